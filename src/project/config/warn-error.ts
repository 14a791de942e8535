/** Reads dbt's `warn_error_options`, which say by event name which warnings are errors and which are silenced. */
import { DqError, didYouMean, isRecord, type Location } from '../../support/index.js';
import type { JsonValue } from '../../yaml/index.js';
import type { WarningAction } from '../model/index.js';

export type WarnErrorOptions = {
  readonly error: 'all' | string[];
  readonly warn: string[];
  readonly silence: string[];
};

/** The warnings of dbt that dq has too. */
const KNOWN_EVENTS = [
  ...['LogTestResult', 'RunResultWarning', 'RunResultWarningMessage', 'LogFreshnessResult', 'JinjaLogWarning'],
  ...['NoNodesForSelectionCriteria', 'NothingToDo', 'NoNodesSelected', 'NoNodeForYamlKey', 'NodeNotFoundOrDisabled'],
  ...['DuplicateYAMLKeysDeprecation', 'CustomKeyInObjectDeprecation', 'UnversionedBreakingChange'],
];
/** Stands for every event whose name ends in `Deprecation`. */
const DEPRECATIONS = 'Deprecations';
const KEYS = ['error', 'include', 'warn', 'exclude', 'silence'];

/** Validates the options, and gives `include` and `exclude` their newer names. `label` says where they were set. */
export function parseWarnErrorOptions(given: JsonValue, label: string, location?: Location): WarnErrorOptions {
  const reject = (problem: string): never => {
    const hint = 'Write it as {error: all, warn: [NothingToDo]} or {error: [LogTestResult]}.';
    throw new DqError(`${label} ${problem}.`, { code: 'invalid_option', location, hint });
  };
  if (!isRecord(given)) return reject('must be a mapping');
  const unknown = Object.keys(given).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) reject(`has the unknown key "${unknown}"`);
  const either = (key: string, older: string): unknown => {
    if (key in given && older in given) reject(`has both "${key}" and "${older}"`);
    return given[key] ?? given[older];
  };
  const names = (value: unknown, key: string): string[] => {
    if (value === undefined || value === null) return [];
    if (Array.isArray(value) && value.every((name) => typeof name === 'string')) return value;
    return reject(`needs a list of event names under "${key}"`);
  };
  const written = either('error', 'include');
  const error = written === 'all' || written === '*' ? 'all' : names(written, 'error');
  const warn = names(either('warn', 'exclude'), 'warn');
  const silence = names(given.silence, 'silence');
  if (error !== 'all' && error.some((name) => name === 'all' || name === '*')) reject('takes "all" without brackets');
  if (warn.length > 0 && error !== 'all' && ![...error, ...silence].includes(DEPRECATIONS)) {
    reject('can have "warn" only if "error" is "all"');
  }
  return { error, warn, silence };
}

/** An event's own name counts before `Deprecations`, and that before `all`. At each level the mildest list wins. */
export function warningActionOf({ error, warn, silence }: WarnErrorOptions, event: string): WarningAction {
  for (const name of event.endsWith('Deprecation') ? [event, DEPRECATIONS] : [event]) {
    if (silence.includes(name)) return 'silence';
    if (warn.includes(name)) return 'allowed';
    if (error !== 'all' && error.includes(name)) return 'error';
  }
  return error === 'all' ? 'error' : 'warn';
}

/** Names the warnings that would stop dbt, and that dq does not look for. */
export function unraisedWarningNotices({ error }: WarnErrorOptions, label: string): string[] {
  if (error === 'all') {
    return [
      `${label} makes errors of dq's warnings. dbt's deprecations and parser warnings are left to \`dbt parse\`.`,
    ];
  }
  return error
    .filter((name) => !KNOWN_EVENTS.includes(name))
    .map((name) =>
      `${label} lists ${name}, which dq does not look for. ${didYouMean(name, KNOWN_EVENTS) ?? ''}`.trim(),
    );
}
