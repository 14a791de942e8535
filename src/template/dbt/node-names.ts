/**
 * The names that dbt gives the templates of a model, test or hook: `ref`, `source`, `config`, `this`, `adapter`,
 * `graph` and so on. `DbtContext` builds each one when it is first read.
 */

import { DqError } from '../../support/index.js';
import {
  asDict,
  asText,
  byName,
  type Call,
  callValue,
  chargeWork,
  Deferred,
  defineFunction,
  enterCall,
  parseTemplate,
  REQUIRED,
  RecordObject,
  render,
  TemplateFunction,
  TemplateObject,
  templateError,
  toText,
  Undefined,
  updateDict,
  type Value,
  valueOfJson,
} from '../jinja/index.js';
import { createAdapter, createApi } from './adapter.js';
import { storedResult } from './agate-table.js';
import { CONSTANT_NAMES, envVarFunction, HOST_NAMES, logMessage, varFunction } from './base-names.js';
import type { Environment } from './environment.js';
import type { RelationTarget } from './host.js';
import { toOptionalText } from './relation.js';
import { unsupportedFunctions } from './unsupported.js';

/** Builds the value of one name for a context. */
type NameBuilder = (environment: Environment) => Value;

/** What `ref()` and `source()` return at parse time, before any relation is known. */
function placeholder({ host }: Environment, name: string): RelationTarget {
  const database = host.target?.database ? String(host.target.database) : undefined;
  const schema = host.target?.schema ? String(host.target.schema) : undefined;
  return { relation: { database, schema, name } };
}

const ref: NameBuilder = (environment) =>
  new TemplateFunction('ref', async ({ args, kwargs, location }) => {
    const [name, packageName] = args.map(asText).reverse();
    if (name === undefined || args.length > 2) {
      throw templateError('ref() takes the name of a model, or of a package and a model.');
    }
    const call = {
      name,
      package: packageName,
      version: toOptionalText(kwargs.get('version') ?? kwargs.get('v')),
      location,
    };
    const { host, node, options, recording } = environment;
    recording.refs.push(call);
    const target = options.execute ? await host.ref(call, node) : placeholder(environment, name);
    return environment.relation(target).with({ mustExist: true });
  });

const source: NameBuilder = (environment) =>
  defineFunction('source', { source_name: REQUIRED, table_name: REQUIRED }, async (args, { location }) => {
    const call = { source: asText(args.source_name), table: asText(args.table_name), location };
    const { host, node, options, recording } = environment;
    recording.sources.push(call);
    return environment.relation(options.execute ? await host.source(call, node) : placeholder(environment, call.table));
  });

/** `config(…)` records settings, and its methods read them. */
const config: NameBuilder = (environment) => {
  const record = (entries: Iterable<readonly [Value, Value]>, { location }: Call): string => {
    const values = new Map([...entries].map(([key, value]) => [toText(key), value]));
    chargeWork(environment.recording.configs.push({ values, location }));
    return '';
  };
  const meta = (): ReadonlyMap<Value, Value> => asDict(environment.config().get('meta') ?? new Map());
  const defineGetters = (prefix: string, from: () => ReadonlyMap<Value, Value>): TemplateFunction[] => [
    defineFunction(
      `${prefix}get`,
      { name: REQUIRED, default: null, validator: null },
      (args) => from().get(args.name) ?? args.default,
    ),
    defineFunction(`${prefix}require`, { name: REQUIRED, validator: null }, ({ name }) => {
      if (from().has(name) || !environment.options.execute) return from().get(name) ?? null;
      throw templateError(`The config "${toText(name)}" is required, and "${environment.node.name}" does not set it.`);
    }),
  ];
  const members = byName(
    ...defineGetters('', () => environment.config()),
    ...defineGetters('meta_', meta),
    defineFunction('set', { name: REQUIRED, value: REQUIRED }, ({ name, value }, call) =>
      record([[name, value]], call),
    ),
    defineFunction('persist_relation_docs', {}, () => false),
    defineFunction('persist_column_docs', {}, () => false),
  );
  return new TemplateFunction(
    'config',
    (call) => record(updateDict(new Map(), call), call),
    new Map(Object.entries(members)),
  );
};

const UNSUPPORTED_EXCEPTIONS = [
  ...['missing_config', 'missing_materialization', 'missing_relation', 'relation_wrong_type', 'column_type_missing'],
  ...['raise_ambiguous_alias', 'raise_ambiguous_catalog_match', 'raise_cache_inconsistent', 'raise_contract_error'],
  ...['raise_dataclass_not_dict', 'raise_dep_not_found', 'raise_duplicate_patch_name', 'raise_duplicate_resource_name'],
  ...['raise_invalid_property_yml_version', 'warn_snapshot_timestamp_data_types'],
];

const exceptions: NameBuilder = (environment) => {
  const { host } = environment;
  const defineRaise = (name: string): TemplateFunction =>
    defineFunction(name, { msg: REQUIRED, node: null }, ({ msg }) => {
      throw templateError(toText(msg).trim());
    });
  const errorKinds = ['compiler_error', 'database_error', 'dependency_error', 'fail_fast_error', 'not_implemented'];
  return new RecordObject('exceptions', {
    ...unsupportedFunctions(environment, 'exceptions.', UNSUPPORTED_EXCEPTIONS),
    ...byName(
      ...errorKinds.map((kind) => defineRaise(`raise_${kind}`)),
      defineFunction('warn', { msg: REQUIRED, node: null }, ({ msg }) => {
        if (host.warnIsError)
          throw new DqError(`warn_error makes this warning an error: ${toText(msg)}`, { code: 'template_error' });
        return logMessage(host, 'warn', msg);
      }),
    ),
  });
};

/** `builtins` and `context`: the names of the context as an object. Packages keep state of their own in `context`. */
class NamesObject extends TemplateObject {
  readonly typeName = 'context';

  constructor(
    private readonly find: (name: string) => Value | undefined,
    private readonly define?: (name: string, value: Value) => void,
  ) {
    super();
  }

  attribute(name: string): Value | undefined {
    const { find, define } = this;
    if (name === 'update' && define) {
      return new TemplateFunction(name, (call) => {
        for (const [key, value] of updateDict(new Map(), call)) define(toText(key), value);
        return null;
      });
    }
    if (name !== 'get' && name !== 'setdefault') return find(name);
    return defineFunction(name, { key: REQUIRED, default: null }, (args) => {
      const found = find(toText(args.key));
      if (found !== undefined) return found;
      if (name === 'setdefault') define?.(toText(args.key), args.default);
      return args.default;
    });
  }
}

/** `schema` or `database`: the node's own, or else the target's. */
const targetField =
  (field: string): NameBuilder =>
  ({ host, node }) =>
    new Deferred(async () => {
      const relation = (await node.self?.())?.relation;
      return (
        (field === 'schema' ? relation?.schema : relation?.database) ??
        asDict(valueOfJson(host.target ?? {})).get(field) ??
        null
      );
    });

const BUILDERS: Readonly<Record<string, NameBuilder>> = {
  ref,
  source,
  config,
  exceptions,
  adapter: createAdapter,
  api: createApi,
  schema: targetField('schema'),
  database: targetField('database'),
  execute: ({ options }) => options.execute,
  selected_resources: ({ host }) => new Deferred(() => [...(host.selectedResources?.() ?? [])]),
  env_var: ({ host }) => envVarFunction(host, false),
  var: ({ host, node, scope, options }) =>
    varFunction(
      (name) => host.variable?.(name, node.package),
      () => scope,
      options.execute,
    ),
  builtins: (environment) => new NamesObject((name) => NODE_NAMES.get(name)?.(environment)),
  context: (environment) =>
    new NamesObject(
      (name) => environment.scope.lookup(name),
      (name, value) => environment.define(name, value),
    ),
  dbt_metadata_envs: ({ host }) =>
    new Map(
      Object.entries(host.env).flatMap(([name, value = '']) =>
        name.startsWith('DBT_ENV_CUSTOM_ENV_') ? [[name.slice('DBT_ENV_CUSTOM_ENV_'.length), value] as const] : [],
      ),
    ),
  this: (environment) =>
    new Deferred(async () => {
      const { node, options } = environment;
      const target = (await node.self?.()) ?? (options.execute ? undefined : placeholder(environment, node.name));
      return target
        ? environment.relation({ ...target, inline: undefined })
        : new Undefined('"this" is not known here.');
    }),
  model: (environment) =>
    new Deferred(async () => {
      const { name, package: package_name, fields } = environment.node;
      const model = asDict(valueOfJson({ name, package_name, ...(await fields?.()) }));
      const settings = asDict(model.get('config') ?? environment.config());
      // What `config()` calls set is already there, unless the template is being parsed.
      const calls = environment.options.execute ? [] : environment.recording.configs;
      for (const [key, value] of calls.flatMap(({ values }) => [...values])) settings.set(key, value);
      return model.set('config', settings);
    }),
  graph: ({ host, options }) =>
    new Deferred(() => (options.execute && host.graph ? host.graph() : valueOfJson({ nodes: {}, sources: {} }))),
  doc: ({ host }) =>
    new TemplateFunction('doc', ({ args }) => {
      const [name = '', packageName] = args.map(asText).reverse();
      const text = host.doc?.(name, packageName);
      if (text === undefined) throw templateError(`There is no docs block "${name}".`);
      return text;
    }),
  render: ({ scope }) =>
    defineFunction('render', { string: REQUIRED }, ({ string }, { location, run }) => {
      chargeWork(toText(string).length * 4);
      return render(parseTemplate(toText(string), location), scope, enterCall(run));
    }),
  load_result: ({ results }) =>
    defineFunction('load_result', { name: REQUIRED }, ({ name }) => results.get(toText(name)) ?? null),
  store_result: ({ results }) =>
    defineFunction('store_result', { name: REQUIRED, response: REQUIRED, agate_table: null }, (args) => {
      results.set(toText(args.name), storedResult(args.response, args.agate_table));
      return '';
    }),
  try_or_compiler_error: () =>
    new TemplateFunction('try_or_compiler_error', async (call) => {
      const [message = '', callee = null, ...args] = call.args;
      try {
        return await callValue(callee, call, args, call.kwargs);
      } catch (error) {
        throw error instanceof DqError ? templateError(toText(message), { cause: error }) : error;
      }
    }),
};

/** Every name of a node's context, with the function that builds it. */
export const NODE_NAMES: ReadonlyMap<string, NameBuilder> = new Map([
  ...Object.entries(CONSTANT_NAMES).map(([name, value]): [string, NameBuilder] => [name, () => value]),
  ...Object.entries(HOST_NAMES).map(([name, make]): [string, NameBuilder] => [name, ({ host }) => make(host)]),
  ...Object.entries(BUILDERS),
]);
