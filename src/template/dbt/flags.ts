/** dbt's `flags` and `invocation_args_dict`: two views of the options that the command was given. */

import { asDict, type LazyFields, TemplateObject, unavailableField, type Value, valueOfJson } from '../jinja/index.js';
import type { SettingsHost } from './host.js';

/** dbt's defaults. */
const DEFAULTS: LazyFields = {
  ...{ WHICH: 'test', FULL_REFRESH: false, STORE_FAILURES: false, FAIL_FAST: false, DEFER: false, FAVOR_STATE: false },
  ...{ SELECT: [], EXCLUDE: [], RESOURCE_TYPES: [], EXCLUDE_RESOURCE_TYPES: [], INDIRECT_SELECTION: 'eager', VARS: {} },
  ...{ DEBUG: false, QUIET: false, PRINT: true, USE_COLORS: true, PRINTER_WIDTH: 80, LOG_FORMAT: 'default' },
  ...{ LOG_LEVEL: 'info', LOG_CACHE_EVENTS: false, WRITE_JSON: true, PARTIAL_PARSE: true, STATIC_PARSER: true },
  ...{ VERSION_CHECK: true, USE_EXPERIMENTAL_PARSER: false, CACHE_SELECTED_ONLY: false, INTROSPECT: true },
  ...{ POPULATE_CACHE: true, SEND_ANONYMOUS_USAGE_STATS: false },
  WARN_ERROR_OPTIONS: { error: [], warn: [], silence: [] },
  LOG_PATH: unavailableField('the log_path', 'it writes no log file'),
  ...Object.fromEntries(
    ['invocation_command', 'profiles_dir', 'project_dir'].map((name) => [
      name.toUpperCase(),
      unavailableField(`the ${name}`, 'this command does not record it'),
    ]),
  ),
};

/** The options that `flags` shows. One that is not set is None. */
const FLAG_NAMES = new Set([
  ...['WHICH', 'FULL_REFRESH', 'STORE_FAILURES', 'EMPTY', 'FAIL_FAST', 'WARN_ERROR', 'WARN_ERROR_OPTIONS', 'DEBUG'],
  ...['QUIET', 'NO_PRINT', 'USE_COLORS', 'PRINTER_WIDTH', 'LOG_FORMAT', 'LOG_CACHE_EVENTS', 'INDIRECT_SELECTION'],
  ...['PROFILES_DIR', 'TARGET_PATH', 'LOG_PATH', 'WRITE_JSON', 'PARTIAL_PARSE', 'STATIC_PARSER', 'VERSION_CHECK'],
  ...['USE_EXPERIMENTAL_PARSER', 'SEND_ANONYMOUS_USAGE_STATS', 'CACHE_SELECTED_ONLY', 'INTROSPECT'],
  'INVOCATION_COMMAND',
]);

/** The switches that `invocation_args_dict` has only while they are on. */
const LEFT_OUT_WHILE_OFF = new Set([
  ...['FULL_REFRESH', 'STORE_FAILURES', 'FAIL_FAST', 'DEBUG', 'WARN_ERROR'],
  ...['LOG_CACHE_EVENTS', 'USE_EXPERIMENTAL_PARSER'],
]);

class FlagsObject extends TemplateObject {
  readonly typeName = 'flags';

  constructor(private readonly options: ReadonlyMap<Value, Value>) {
    super();
  }

  attribute(name: string): Value | undefined {
    return FLAG_NAMES.has(name) ? (this.options.get(name) ?? null) : undefined;
  }
}

export function createFlags(host: SettingsHost): Value {
  return new FlagsObject(asDict(valueOfJson({ ...DEFAULTS, ...host.flags })));
}

/** As in dbt, it leaves out the options that are not set. */
export function createInvocationArgs(host: SettingsHost): Value {
  const options = Object.entries({ ...DEFAULTS, ...host.flags }).filter(
    ([name, value]) => value !== null && !(value === false && LEFT_OUT_WHILE_OFF.has(name)),
  );
  return valueOfJson(Object.fromEntries(options.map(([name, value]) => [name.toLowerCase(), value])));
}
