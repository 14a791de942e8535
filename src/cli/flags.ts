import type { Options } from 'yargs';
import { parseIsoDate } from '../support/iso-date.js';

type Given = string | string[];

/** yargs makes a list of a repeated flag. The last one wins. */
function last(given: Given): string {
  return [given].flat().at(-1) ?? '';
}

export const textFlag = { type: 'string', requiresArg: true, coerce: last } as const;

/** A flag that may be repeated, and takes one value each time. */
export const repeatedFlag = {
  type: 'string',
  requiresArg: true,
  coerce: (given: Given): string[] => [given].flat(),
} as const;

/** yargs would read a bad number as NaN and carry on. */
function numberFlag(name: string, wanted: string, accepts: (number: number) => boolean): Parsed<number> {
  return parsedFlag(name, wanted, (text) => (text.trim() !== '' && accepts(Number(text)) ? Number(text) : undefined));
}

interface Parsed<Value> {
  readonly type: 'string';
  readonly requiresArg: true;
  readonly coerce: (given: Given) => Value;
}

export function parsedFlag<Value>(
  name: string,
  wanted: string,
  parse: (text: string) => Value | undefined,
): Parsed<Value> {
  const coerce = (given: Given): Value => {
    const value = parse(last(given));
    if (value === undefined) throw new Error(`--${name} takes ${wanted}, not "${last(given)}".`);
    return value;
  };
  return { ...textFlag, coerce };
}

export function countFlag(name: string, least: number): Parsed<number> {
  return numberFlag(
    name,
    `a whole number, ${least} or more`,
    (number) => Number.isSafeInteger(number) && number >= least,
  );
}

/** Up to the 24 days that a timer can count. */
export function secondsFlag(name: string, { orZero } = { orZero: false }): Parsed<number> {
  const accepts = (number: number): boolean => (orZero ? number >= 0 : number > 0) && number <= 2_000_000;
  return numberFlag(name, `a number of seconds${orZero ? '' : ' above 0'}`, accepts);
}

export function choiceFlag<Choice extends string>(name: string, choices: readonly Choice[]): Parsed<Choice> {
  return parsedFlag(name, `one of ${choices.join(', ')}`, (text) => choices.find((choice) => choice === text));
}

export function grouped<Flags extends Record<string, Options>>(group: string, flags: Flags): Flags {
  return Object.fromEntries(Object.entries(flags).map(([name, flag]) => [name, { ...flag, group }])) as Flags;
}

export const pathsFlag = {
  paths: { type: 'string', array: true, describe: 'Spec files or folders; by default, all of the project' },
} as const;

export const projectFlags = grouped('Project:', {
  'project-dir': { ...textFlag, describe: 'The folder with dq.yml or dbt_project.yml' },
  'profiles-dir': { ...textFlag, describe: "The folder with dbt's profiles.yml" },
  profile: { ...textFlag, describe: 'The dbt profile to use' },
  target: { ...repeatedFlag, alias: 't', describe: 'A dbt target or a warehouse of dq.yml; repeat it to check each' },
  url: { ...textFlag, describe: 'Check this database, as in postgres://user@host/db' },
  files: { ...textFlag, describe: 'Check the CSV, Parquet and JSON files in this folder' },
  vars: { ...textFlag, describe: 'Values for var(), as YAML: "{day: 2024-01-31}"' },
  manifest: { ...textFlag, describe: "Take relations and the graph from dbt's manifest.json" },
  threads: { ...countFlag('threads', 1), describe: 'Connections to each warehouse' },
  strict: { type: 'boolean', describe: "Fail on what dbt lets through; --no-strict gives dbt's verdicts" },
} as const);

export const selectionFlags = grouped('Selection:', {
  select: {
    type: 'string',
    array: true,
    requiresArg: true,
    alias: ['s', 'models', 'm'],
    describe: "Checks to take, in dbt's syntax",
  },
  exclude: { type: 'string', array: true, requiresArg: true, describe: 'Checks to leave out' },
  selector: { ...textFlag, describe: 'A selector of selectors.yml' },
  'indirect-selection': {
    ...choiceFlag('indirect-selection', ['eager', 'cautious', 'buildable', 'empty']),
    describe: 'When a check of several tables is taken: eager, cautious, buildable or empty',
  },
  freshness: {
    type: 'boolean',
    describe: "Take the sources' freshness too",
  },
} as const);

export const asOfFlag = {
  'as-of': {
    ...parsedFlag('as-of', 'a time such as 2024-01-31T06:00:00Z', parseIsoDate),
    describe: 'Judge as if it were this time (UTC unless it names a zone)',
  },
} as const;

export const planFlags = grouped('Queries:', {
  optimize: { type: 'boolean', describe: 'Share scans; --no-optimize sends one plain query a check' },
  proofs: { type: 'boolean', describe: 'Trust enforced constraints; --no-proofs scans all the same' },
  samples: { ...countFlag('samples', 0), describe: 'Bad rows to show for each check (5); 0 shows no values at all' },
  ...asOfFlag,
} as const);

export const runFlags = grouped('Run:', {
  'warn-error': { type: 'boolean', describe: 'Make every warning a failure' },
  'fail-fast': { type: 'boolean', alias: 'x', describe: 'Stop at the first failure, and cancel the rest' },
  'query-timeout': { ...secondsFlag('query-timeout'), describe: 'Seconds that one statement may take' },
  timeout: { ...secondsFlag('timeout'), describe: 'Seconds that the whole run may take' },
  'store-failures': { type: 'boolean', describe: 'Write failing rows to tables, where dbt does' },
  'failures-dir': { ...textFlag, describe: "Write each check's failing rows to a CSV file in this folder" },
  hooks: { type: 'boolean', describe: 'Also run the hooks of dbt_project.yml' },
} as const);

export const gateFlags = grouped('Gate:', {
  baseline: { ...textFlag, describe: 'An earlier --json report: only what is new or worse than there fails' },
  'baseline-keys': {
    type: 'boolean',
    describe: 'Store and compare a digest of the failing keys, so that other rows are new; give it to both runs',
  },
  'fail-on-removed': {
    type: 'boolean',
    describe: 'Fail if a check has been removed or weakened since --baseline or --changed-since',
  },
  'changed-since': { ...textFlag, describe: 'Run only the checks that changes since this git ref could affect' },
  'rerun-failed': { ...textFlag, describe: 'Run only what did not pass in this earlier --json report' },
} as const);

export const monitorFlags = grouped('Monitor:', {
  wait: {
    ...secondsFlag('wait', { orZero: true }),
    describe: 'Rerun what has not passed until it does, for up to these seconds',
  },
  'poke-interval': { ...secondsFlag('poke-interval'), implies: 'wait', describe: 'Seconds between tries (60)' },
  history: { ...textFlag, describe: "Keep each run's report in this folder, for anomalies, trends and alerts" },
  'history-days': { ...countFlag('history-days', 1), describe: 'Delete runs older than this from the history (90)' },
  'slack-webhook': {
    ...repeatedFlag,
    describe: 'Tell this Slack-compatible URL of failures and recoveries (or DQ_SLACK_WEBHOOK)',
  },
  webhook: { ...repeatedFlag, describe: 'The same, as plain JSON (or DQ_WEBHOOK)' },
} as const);
