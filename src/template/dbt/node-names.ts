import { DqError } from '../../support/errors.js';
import { updateDict } from '../jinja/collection-methods.js';
import { deeper } from '../jinja/execute.js';
import { valueOfJson } from '../jinja/json.js';
import { touch } from '../jinja/limits.js';
import { asDict, asText, byName, callValue, defineFunction, REQUIRED, RecordObject } from '../jinja/native.js';
import { parseTemplate } from '../jinja/parser.js';
import { render } from '../jinja/render.js';
import {
  type Call,
  Deferred,
  TemplateFunction,
  TemplateObject,
  toText,
  Undefined,
  type Value,
} from '../jinja/values.js';
import { adapterOf, apiOf } from './adapter.js';
import { CONSTANT_NAMES, envVar, HOST_NAMES, logTo, varFunction } from './base-names.js';
import type { Environment } from './environment.js';
import type { RelationTarget } from './host.js';
import { optionalText } from './relation.js';
import { storedResult } from './table.js';

type Maker = (environment: Environment) => Value;

/** What `ref()` and `source()` give at parse time, before any relation is known. */
function placeholder({ host }: Environment, name: string): RelationTarget {
  const [database, schema] = [host.target?.database, host.target?.schema].map((part) =>
    part ? String(part) : undefined,
  );
  return { relation: { database, schema, name } };
}

const ref: Maker = (environment) =>
  new TemplateFunction('ref', async ({ args, kwargs, location }) => {
    const [name, packageName] = args.map(asText).reverse();
    if (name === undefined || args.length > 2) {
      throw new DqError('ref() takes the name of a model, or of a package and a model.');
    }
    const call = {
      name,
      package: packageName,
      version: optionalText(kwargs.get('version') ?? kwargs.get('v')),
      location,
    };
    const { host, node, options, recording } = environment;
    recording.refs.push(call);
    const target = options.execute ? await host.ref(call, node) : placeholder(environment, name);
    return environment.relation(target).with({ mustExist: true });
  });

const source: Maker = (environment) =>
  defineFunction('source', { source_name: REQUIRED, table_name: REQUIRED }, async (args, { location }) => {
    const call = { source: asText(args.source_name), table: asText(args.table_name), location };
    const { host, node, options, recording } = environment;
    recording.sources.push(call);
    return environment.relation(options.execute ? await host.source(call, node) : placeholder(environment, call.table));
  });

const config: Maker = (environment) => {
  const record = (entries: Iterable<readonly [Value, Value]>, { location }: Call): string => {
    const values = new Map([...entries].map(([key, value]) => [toText(key), value]));
    touch(environment.recording.configs.push({ values, location }));
    return '';
  };
  const meta = (): ReadonlyMap<Value, Value> => asDict(environment.config().get('meta') ?? new Map());
  const readers = (prefix: string, from: () => ReadonlyMap<Value, Value>): TemplateFunction[] => [
    defineFunction(
      `${prefix}get`,
      { name: REQUIRED, default: null, validator: null },
      (args) => from().get(args.name) ?? args.default,
    ),
    defineFunction(`${prefix}require`, { name: REQUIRED, validator: null }, ({ name }) => {
      if (from().has(name) || !environment.options.execute) return from().get(name) ?? null;
      throw new DqError(`The config "${toText(name)}" is required, and "${environment.node.name}" does not set it.`);
    }),
  ];
  const members = byName(
    ...readers('', () => environment.config()),
    ...readers('meta_', meta),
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

const exceptions: Maker = ({ host }) => {
  const raising = (name: string): TemplateFunction =>
    defineFunction(name, { msg: REQUIRED, node: null }, ({ msg }) => {
      throw new DqError(toText(msg).trim());
    });
  const raisers = ['compiler_error', 'database_error', 'dependency_error', 'fail_fast_error', 'not_implemented'];
  return new RecordObject(
    'exceptions',
    byName(
      ...raisers.map((kind) => raising(`raise_${kind}`)),
      defineFunction('warn', { msg: REQUIRED, node: null }, ({ msg }) => logTo(host, 'warn', msg)),
    ),
  );
};

/** `builtins` and `context`: the names of the context as an object. Packages keep state of their own in `context`. */
class Names extends TemplateObject {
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

const targetField =
  (field: string): Maker =>
  ({ host, node }) =>
    new Deferred(async () => {
      const relation = (await node.self?.())?.relation;
      return (field === 'schema' ? relation?.schema : relation?.database) ?? valueOfJson(host.target?.[field] ?? null);
    });

const MAKERS: Readonly<Record<string, Maker>> = {
  ref,
  source,
  config,
  exceptions,
  adapter: adapterOf,
  api: apiOf,
  schema: targetField('schema'),
  database: targetField('database'),
  execute: ({ options }) => options.execute,
  selected_resources: () => [],
  env_var: ({ host }) => envVar(host, false),
  var: ({ host, node, scope, options }) =>
    varFunction(
      (name) => host.variable?.(name, node.package),
      () => scope,
      options.execute,
    ),
  builtins: (environment) => new Names((name) => NODE_NAMES.get(name)?.(environment)),
  context: (environment) =>
    new Names(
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
      return asDict(valueOfJson({ name, package_name, ...(await fields?.()) })).set('config', environment.config());
    }),
  graph: ({ host, options }) =>
    new Deferred(() => (options.execute && host.graph ? host.graph() : valueOfJson({ nodes: {}, sources: {} }))),
  doc: ({ host }) =>
    new TemplateFunction('doc', ({ args }) => {
      const [name = '', packageName] = args.map(asText).reverse();
      const text = host.doc?.(name, packageName);
      if (text === undefined) throw new DqError(`There is no docs block "${name}".`);
      return text;
    }),
  render: ({ scope }) =>
    defineFunction('render', { string: REQUIRED }, ({ string }, { location, run }) => {
      touch(toText(string).length * 4);
      return render(parseTemplate(toText(string), location), scope, deeper(run));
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
        throw error instanceof DqError ? new DqError(toText(message), { cause: error }) : error;
      }
    }),
};

/** How each name of a node's context is made. */
export const NODE_NAMES: ReadonlyMap<string, Maker> = new Map([
  ...Object.entries(CONSTANT_NAMES).map(([name, value]): [string, Maker] => [name, () => value]),
  ...Object.entries(HOST_NAMES).map(([name, make]): [string, Maker] => [name, ({ host }) => make(host)]),
  ...Object.entries(MAKERS),
]);
