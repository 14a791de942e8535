/**
 * The names that every dbt template has, even in a settings file: `env_var`, `var`, `target`, `log`, `tojson`,
 * `modules` and so on. node-names.ts adds those of models, tests and hooks.
 */

import { createHash, randomUUID } from 'node:crypto';
import { dump } from 'js-yaml';
import { DqError, redact, registerSecret } from '../../support/index.js';
import { parseYaml, toJson } from '../../yaml/index.js';
import {
  asText,
  byName,
  chargeWork,
  Deferred,
  defineFunction,
  dumpJson,
  elementsOf,
  enterCall,
  hasTemplate,
  isTruthy,
  iterate,
  jsonOfValue,
  loadJson,
  parseTemplate,
  REQUIRED,
  RecordObject,
  render,
  returnFunction,
  type Scope,
  SetObject,
  scopeOf,
  TemplateFunction,
  templateError,
  toText,
  Undefined,
  type Value,
  valueOfJson,
} from '../jinja/index.js';
import { ITERTOOLS, Moment, UTC, zip } from '../python/index.js';
import { createFlags, createInvocationArgs } from './flags.js';
import type { LogSink, SettingsHost } from './host.js';

/** The release of dbt-core whose behaviour dq follows, which packages test for. */
export const DBT_VERSION = '1.10.23';
/** Marks a `default` that was not given, since None is a valid default. */
const NO_DEFAULT = new Undefined();

/** The result of `convert`, or `fallback` if it has none or throws a `DqError`. */
function orDefault(fallback: Value, convert: () => Value | undefined): Value {
  try {
    const value = convert();
    return value === undefined ? fallback : value;
  } catch (error) {
    if (error instanceof DqError) return fallback;
    throw error;
  }
}

/** Names that are the same in every context. */
export const CONSTANT_NAMES: Readonly<Record<string, Value>> = {
  dbt_version: DBT_VERSION,
  invocation_id: randomUUID(),
  thread_id: 'MainThread',
  run_started_at: Moment.now(UTC),
  modules: new Deferred(async () => {
    const [{ RE }, { DATETIME }, { PYTZ }] = await Promise.all([
      import('../python/re.js'),
      import('../python/datetime.js'),
      import('../python/pytz.js'),
    ]);
    return new RecordObject('modules', { re: RE, datetime: DATETIME, itertools: ITERTOOLS, pytz: PYTZ });
  }),
  ...byName(
    returnFunction,
    defineFunction('tojson', { value: REQUIRED, default: null, sort_keys: false }, (args) =>
      dumpJson(args.value, { sortKeys: isTruthy(args.sort_keys) }),
    ),
    defineFunction('fromjson', { string: REQUIRED, default: null }, (args) => {
      const text = asText(args.string);
      return orDefault(args.default, () => loadJson(text));
    }),
    defineFunction('toyaml', { value: REQUIRED, default: null, sort_keys: false }, (args) =>
      dump(jsonOfValue(args.value), { sortKeys: isTruthy(args.sort_keys), seqNoIndent: true }),
    ),
    defineFunction('fromyaml', { value: REQUIRED, default: null }, (args, { location }) => {
      const text = asText(args.value);
      chargeWork(text.length * 4);
      return orDefault(args.default, () => {
        const node = parseYaml(text, location.file, { onRepeatedKey: () => undefined });
        return node ? valueOfJson(toJson(node)) : null;
      });
    }),
    defineFunction('set', { value: REQUIRED, default: null }, (args) =>
      elementsOf(args.value) ? new SetObject(iterate(args.value)) : args.default,
    ),
    defineFunction('set_strict', { value: REQUIRED }, ({ value }) => new SetObject(iterate(value))),
    new TemplateFunction('zip', ({ args, kwargs }) =>
      args.every(elementsOf) ? zip(args, Math.min) : (kwargs.get('default') ?? null),
    ),
    new TemplateFunction('zip_strict', ({ args }) => zip(args, Math.min)),
    defineFunction('local_md5', { value: REQUIRED }, ({ value }) => {
      chargeWork(asText(value).length / 8);
      return createHash('md5').update(asText(value)).digest('hex');
    }),
  ),
};

/** Logs a message with its secrets masked. Returns empty text, which is what the call prints in a template. */
export function logMessage(host: SettingsHost, level: Parameters<LogSink>[0], message: Value): string {
  const text = toText(message);
  // A line counts as many steps, so that a runaway loop cannot flood the terminal for long.
  chargeWork(400 + text.length);
  host.log?.(level, redact(text));
  return '';
}

/** Makes `env_var()`. */
export function envVarFunction(host: SettingsHost, allowSecrets: boolean): TemplateFunction {
  return defineFunction('env_var', { var: REQUIRED, default: NO_DEFAULT }, (args) => {
    const name = asText(args.var);
    const secret = name.startsWith('DBT_ENV_SECRET');
    if (secret && !allowSecrets) {
      throw templateError(`${name} is a secret, and can be read only in the settings of a warehouse or a package.`);
    }
    const value = Object.hasOwn(host.env, name) ? host.env[name] : undefined;
    if (value !== undefined && secret) registerSecret(value);
    if (value !== undefined || args.default !== NO_DEFAULT) return value ?? args.default;
    throw new DqError(`The environment variable ${name} is not set.`, {
      code: 'missing_variable',
      hint: `Set it, or give a default: env_var('${name}', '…').`,
    });
  });
}

/** Makes `var()`. A value that contains Jinja is rendered in `scope`. Unless `required`, a missing variable is None. */
export function varFunction(
  find: (name: string) => Value | undefined,
  scope: () => Scope,
  required: boolean,
): TemplateFunction {
  const { invoke } = defineFunction('var', { var_name: REQUIRED, default: NO_DEFAULT }, (args, call) => {
    const name = asText(args.var_name);
    const value = find(name);
    if (typeof value === 'string' && hasTemplate(value)) {
      chargeWork(value.length * 4);
      return render(parseTemplate(value, call.location), scope(), enterCall(call.run));
    }
    if (value !== undefined) return value;
    if (args.default !== NO_DEFAULT) return args.default;
    if (!required) return null;
    throw new DqError(`The variable "${name}" is not set.`, {
      code: 'missing_variable',
      hint: `Set it under "vars:" or with --vars, or give a default: var('${name}', …).`,
    });
  });
  const has = defineFunction('has_var', { var_name: REQUIRED }, (args) => find(asText(args.var_name)) !== undefined);
  return new TemplateFunction('var', invoke, new Map([[has.name, has]]));
}

/** Names whose values depend on the host, each with the function that builds it. */
export const HOST_NAMES: Readonly<Record<string, (host: SettingsHost) => Value>> = {
  target: (host) => (host.target ? valueOfJson({ ...host.target }) : new Undefined('"target" is not known here.')),
  project_name: (host) => host.projectName ?? new Undefined('"project_name" is not known here.'),
  flags: (host) => new Deferred(() => createFlags(host)),
  invocation_args_dict: (host) => new Deferred(() => createInvocationArgs(host)),
  log: (host) =>
    defineFunction('log', { msg: REQUIRED, info: false }, ({ msg, info }) =>
      logMessage(host, isTruthy(info) ? 'info' : 'debug', msg),
    ),
  print: (host) => defineFunction('print', { msg: REQUIRED }, ({ msg }) => logMessage(host, 'print', msg)),
};

/**
 * The scope of `dq.yml`, `dbt_project.yml`, `profiles.yml` and the plain fields of specs. As in dbt, a
 * `DBT_ENV_SECRET_…` variable is refused unless `allowSecrets` is set, which is for connections and packages.
 */
export function settingsScope(
  host: SettingsHost,
  options: { readonly allowSecrets?: boolean; readonly package?: string } = {},
): Scope {
  const scope: Scope = scopeOf({
    ...CONSTANT_NAMES,
    ...Object.fromEntries(Object.entries(HOST_NAMES).map(([name, make]) => [name, make(host)])),
    env_var: envVarFunction(host, options.allowSecrets ?? false),
    var: varFunction(
      (name) => host.variable?.(name, options.package),
      () => scope,
      true,
    ),
  });
  return scope;
}
