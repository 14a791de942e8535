/**
 * Protects `check()` from its caller: rejects options of the wrong type, and wraps callbacks so that they cannot throw.
 */
import type { Check } from '../project/index.js';
import { type CheckResult, STATUSES } from '../results/index.js';
import { DqError, messageOf, Problems, redact } from '../support/index.js';
import type { CheckOptions } from './check-options.js';

interface Rule {
  readonly names: readonly (keyof CheckOptions)[];
  readonly expected: string;
  accepts(value: unknown): boolean;
}

/** The 24 days that a timer can count. */
const MAX_SECONDS = 2_147_483;

const RULES: readonly Rule[] = [
  {
    names: [
      ...(['projectDir', 'profilesDir', 'profile', 'url', 'files', 'vars', 'manifest', 'dialect', 'selector'] as const),
      ...(['schema', 'state', 'deferState', 'targetPath'] as const),
      ...(['baseline', 'rerunFailed', 'changedSince', 'history', 'failuresDir', 'cache'] as const),
    ],
    expected: 'text',
    accepts: (value) => typeof value === 'string',
  },
  {
    names: ['paths', 'targets', 'select', 'exclude', 'webhooks', 'slackWebhooks', 'teamsWebhooks'],
    expected: 'a list of texts',
    accepts: (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
  },
  {
    names: [
      'strict',
      'defer',
      'favorState',
      'warnError',
      'failFast',
      'hooks',
      'storeFailures',
      'optimize',
      'proofs',
      'failOnRemoved',
      'baselineKeys',
      'wholeRows',
      'why',
    ],
    expected: 'true or false',
    accepts: (value) => typeof value === 'boolean',
  },
  {
    names: ['threads', 'samples'],
    expected: 'a whole number, 0 or more',
    accepts: (value) => typeof value === 'number' && Number.isSafeInteger(value) && value >= 0,
  },
  {
    names: ['historyDays', 'cacheDays', 'largeTableRows', 'maxBytes', 'waitSeconds', 'pokeIntervalSeconds'],
    expected: 'a number, 0 or more',
    accepts: (value) => typeof value === 'number' && value >= 0,
  },
  {
    names: ['timeoutSeconds', 'queryTimeoutSeconds'],
    expected: `a number of seconds from 0 to ${MAX_SECONDS}`,
    accepts: (value) => typeof value === 'number' && value >= 0 && value <= MAX_SECONDS,
  },
  { names: ['asOf'], expected: 'a valid Date', accepts: (value) => value instanceof Date && !Number.isNaN(+value) },
  { names: ['signal'], expected: 'an AbortSignal', accepts: (value) => value instanceof AbortSignal },
  { names: ['lostTests'], expected: '"error" or "warn"', accepts: (value) => value === 'error' || value === 'warn' },
  { names: ['env', 'dbtOptions'], expected: 'an object', accepts: (value) => typeof value === 'object' },
  {
    names: ['onStart', 'onWarehouses', 'onQuery', 'onResult', 'review', 'log', 'trace'],
    expected: 'a function',
    accepts: (value) => typeof value === 'function',
  },
];

/** Returns the options without those that are null. Throws one problem for each option of the wrong type. */
export function validateOptions(options: CheckOptions): CheckOptions {
  const problems = new Problems();
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new DqError('check() takes an object of options.', { code: 'invalid_option' });
  }
  const given: CheckOptions = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== null));
  for (const { names, expected, accepts } of RULES) {
    for (const name of names) {
      if (given[name] === undefined || accepts(given[name])) continue;
      problems.add(`The option "${name}" must be ${expected}.`, undefined, undefined, 'invalid_option');
    }
  }
  problems.throwIfAny();
  return given;
}

/** The options with callbacks that record their errors in `problems`, so that one cannot leave queries running. */
export function guardCallbacks(options: CheckOptions, problems: Problems): CheckOptions {
  const failureMessage = (name: string, error: unknown): string => `The callback "${name}" failed: ${messageOf(error)}`;
  const guard = <Value>(name: string, callback?: (value: Value) => void): typeof callback =>
    callback &&
    ((value) => {
      const record = (error: unknown): void =>
        problems.add(failureMessage(name, error), undefined, undefined, 'invalid_option');
      try {
        Promise.resolve(callback(value)).catch(record);
      } catch (error) {
        record(error);
      }
    });
  const review = (result: CheckResult, check: Check): CheckResult => {
    try {
      const reviewed = options.review?.(result, check) ?? result;
      if (STATUSES.includes(reviewed.status)) return reviewed;
      Promise.resolve(reviewed).catch(() => undefined);
      throw new Error('it returned something that is not a result.');
    } catch (error) {
      return {
        ...result,
        status: 'error',
        failures: null,
        code: 'invalid_option',
        message: redact(failureMessage('review', error)),
      };
    }
  };
  return {
    ...options,
    log: guard('log', options.log),
    trace: guard('trace', options.trace),
    onWarehouses: guard('onWarehouses', options.onWarehouses),
    onQuery: guard('onQuery', options.onQuery),
    onResult: guard('onResult', options.onResult),
    review: options.review && review,
  };
}
