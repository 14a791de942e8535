/** The flags that several commands share, in the groups that the help shows. */
import { dialectNames } from '../engines/index.js';
import {
  bytesFlag,
  choiceFlag,
  countFlag,
  grouped,
  repeatedFlag,
  secondsFlag,
  textFlag,
  timeFlag,
} from './flag-types.js';

export const pathsFlag = {
  paths: { type: 'string', array: true, describe: 'Spec files or folders (default: the whole project)' },
} as const;

export const projectFlags = grouped('Project:', {
  'project-dir': { ...textFlag, describe: 'The folder with dq.yml or dbt_project.yml' },
  'profiles-dir': { ...textFlag, describe: "The folder with dbt's profiles.yml" },
  profile: { ...textFlag, describe: 'The dbt profile to use' },
  target: {
    ...repeatedFlag,
    alias: 't',
    describe: 'A dbt target or a warehouse in dq.yml; repeat the flag to check several',
  },
  schema: { ...textFlag, describe: "Use this schema in place of the target's default one" },
  url: { ...textFlag, describe: 'The database to check, as in postgres://user@host/db' },
  files: { ...textFlag, describe: 'Check the CSV, Parquet and JSON files in this folder' },
  vars: { ...textFlag, describe: 'Values for var(), as YAML: "{day: 2024-01-31}"' },
  manifest: { ...textFlag, describe: 'Read table names and dependencies from this dbt manifest.json' },
  state: { ...textFlag, describe: "The folder with an earlier run's dbt artifacts, for state: selectors and --defer" },
  defer: { type: 'boolean', describe: 'Read a table that the target lacks from where the --state manifest has it' },
  'defer-state': { ...textFlag, describe: 'The folder with the manifest to defer to, if that is not --state' },
  'favor-state': { type: 'boolean', describe: "With --defer, read the manifest's table even if the target has one" },
  'lost-tests': {
    ...choiceFlag('lost-tests', ['error', 'warn']),
    describe: 'error (the default), or warn to carry on when stale YAML loses tests of a dbt project',
  },
  threads: { ...countFlag('threads', 1), describe: 'Connections to each warehouse' },
  strict: {
    type: 'boolean',
    describe: "Count blind spots (bad data that dbt passes) as failures; --no-strict gives dbt's verdicts",
  },
} as const);

export const selectionFlags = grouped('Selection:', {
  select: {
    type: 'string',
    array: true,
    requiresArg: true,
    alias: ['s', 'models', 'model', 'm'],
    describe: "Checks to include, in dbt's syntax",
  },
  exclude: { type: 'string', array: true, requiresArg: true, describe: 'Checks to leave out' },
  selector: { ...textFlag, describe: 'A selector named in selectors.yml' },
  'indirect-selection': {
    ...choiceFlag('indirect-selection', ['eager', 'cautious', 'buildable', 'empty']),
    describe: 'When to include a check that reads several tables: eager, cautious, buildable or empty',
  },
  'resource-type': {
    type: 'string',
    array: true,
    requiresArg: true,
    alias: 'resource-types',
    describe: 'Only these kinds of node, such as test or unit_test',
  },
  'exclude-resource-type': {
    type: 'string',
    array: true,
    requiresArg: true,
    alias: 'exclude-resource-types',
    describe: 'Kinds of node to leave out',
  },
  freshness: {
    type: 'boolean',
    describe: 'Include source freshness checks',
  },
} as const);

export const dialectFlag = {
  dialect: {
    ...choiceFlag('dialect', dialectNames),
    describe: `Write SQL for this engine: ${dialectNames.join(', ')}`,
  },
} as const;

export const asOfFlag = {
  'as-of': {
    ...timeFlag('as-of'),
    describe: 'Use this time as the current time (UTC unless it has a time zone)',
  },
} as const;

export const planFlags = grouped('Queries:', {
  optimize: { type: 'boolean', describe: 'Use shared scans (the default); --no-optimize sends one query per check' },
  proofs: {
    type: 'boolean',
    describe: 'Skip scans that an enforced constraint makes needless (the default); --no-proofs always scans',
  },
  samples: {
    ...countFlag('samples', 0),
    describe: 'Failing rows to show for each check (default: 5); 0 shows no values at all',
  },
  ...asOfFlag,
} as const);

export const cacheFlags = grouped('Cache:', {
  cache: { ...textFlag, describe: 'Keep verdicts in this folder, and reuse those whose data is proved unchanged' },
  'cache-days': { ...countFlag('cache-days', 1), describe: 'Days for which a verdict may be reused (default: 7)' },
} as const);

export const runFlags = grouped('Run:', {
  'warn-error': { type: 'boolean', describe: 'Treat warnings as failures' },
  'warn-error-options': {
    ...textFlag,
    describe: 'Which of dbt\'s warnings are errors, as YAML: "{error: [LogTestResult]}"',
  },
  'fail-fast': { type: 'boolean', alias: 'x', describe: 'Stop at the first failure, and cancel the rest' },
  'query-timeout': { ...secondsFlag('query-timeout'), describe: 'Time limit for each query, in seconds' },
  timeout: { ...secondsFlag('timeout'), describe: 'Time limit for the whole run, in seconds' },
  'max-bytes': { ...bytesFlag('max-bytes'), describe: 'Refuse a run that would bill more than this, such as 50GB' },
  'whole-rows': { type: 'boolean', describe: 'Fetch every column for samples, even where each is billed' },
  why: { type: 'boolean', describe: 'Find what the failing rows share, with up to three more queries a failure' },
  'store-failures': { type: 'boolean', describe: 'Write failing rows to tables, as dbt does' },
  'failures-dir': { ...textFlag, describe: "Write each check's failing rows to a CSV file in this folder" },
  hooks: { type: 'boolean', describe: 'Also run the hooks in dbt_project.yml' },
} as const);

export const gateFlags = grouped('Gate:', {
  baseline: { ...textFlag, describe: 'An earlier --json report; fail only on failures that are new or worse' },
  'baseline-keys': {
    type: 'boolean',
    describe: 'Also compare which rows fail, by a digest of their keys; use it in both runs',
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
    describe: 'Rerun checks until they pass, for up to this many seconds',
  },
  'poke-interval': {
    ...secondsFlag('poke-interval'),
    implies: 'wait',
    describe: 'Seconds between reruns (default: 60)',
  },
  history: { ...textFlag, describe: "Keep each run's report in this folder, for anomalies, trends and alerts" },
  'history-days': { ...countFlag('history-days', 1), describe: 'Days to keep runs in the history (default: 90)' },
  'slack-webhook': {
    ...repeatedFlag,
    describe: 'Send alerts on failures and recoveries to this Slack-compatible URL (or set DQ_SLACK_WEBHOOK)',
  },
  'teams-webhook': {
    ...repeatedFlag,
    describe: 'Send the same alerts to this Microsoft Teams workflow (or set DQ_TEAMS_WEBHOOK)',
  },
  webhook: { ...repeatedFlag, describe: 'Send the same alerts to this URL as plain JSON (or set DQ_WEBHOOK)' },
} as const);
