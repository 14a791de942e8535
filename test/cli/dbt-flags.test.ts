import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { tempProject } from '../support/cli.js';

const SPEC = `
sources:
  - name: raw
    schema: main
    loaded_at_field: at
    freshness: {warn_after: {count: 1, period: hour}}
    tables: [{name: orders, columns: [{name: id, data_tests: [{not_null: {config: {severity: warn}}}]}]}]`;

/** Runs a dbt project whose one test warns. */
function run({ flags = '{}', files = {}, env = {}, ...options }) {
  const projectDir = tempProject({
    'dbt_project.yml': `name: shop\nflags: ${flags}`,
    'dq.yml': 'warehouses: {ci: {type: duckdb, files: data}}',
    'data/orders.csv': 'id,at\n,2024-01-01 00:00:00\n1,2024-01-01 00:00:00\n',
    'models/raw.yml': SPEC,
    ...files,
  });
  return check({ projectDir, env: { HOME: projectDir, ...env }, ...options });
}

const options = (text) => ({ dbtOptions: { warn_error_options: text } });
const asDbt = (which, more = {}) => ({ dbtOptions: { which, ...more } });
const ALL_WARNINGS = 'require_all_warnings_handled_by_warn_error: true';
const STALE = { 'models/old.yml': 'models: [{name: gone, columns: [{name: id, data_tests: [unique]}]}]' };

test.each([
  ['no setting', 0, {}],
  ['the project flag', 1, { flags: '{warn_error: true}' }],
  ['a variable over the flag', 0, { flags: '{warn_error: true}', env: { DBT_WARN_ERROR: 'false' } }],
  ['the newer variable over the older', 1, { env: { DBT_WARN_ERROR: 'false', DBT_ENGINE_WARN_ERROR: '1' } }],
  ['the option over a variable', 0, { env: { DBT_WARN_ERROR: 'true' }, warnError: false }],
  ['config in profiles.yml', 1, { files: { 'profiles.yml': 'config: {warn_error: true}' } }],
  ['user_settings.yml', 1, { files: { '.dbt/user_settings.yml': 'flags: {warn_error: true}' } }],
  ['a value that is no boolean', 2, { flags: '{warn_error: maybe}' }],
  ['the event by name', 1, { env: { DBT_WARN_ERROR_OPTIONS: '{"include": ["LogTestResult"]}' } }],
  ['another event', 0, options('{error: [NothingToDo]}')],
  ['all but the event', 0, options('{include: "*", exclude: [LogTestResult]}')],
  ['the event silenced', 0, options('{error: all, silence: [LogTestResult]}')],
  ['a misspelt key', 2, options('{errors: all}')],
  [
    'both settings, under a dbt command',
    2,
    { flags: '{warn_error: true}', ...asDbt('test', { warn_error_options: '{error: all}' }) },
  ],
  [
    'a selector that matches nothing',
    2,
    { select: ['source:raw', 'nope'], ...options('{error: [NoNodesForSelectionCriteria]}') },
  ],
  ['an empty selection', 2, { select: ['nope'], ...asDbt('test') }],
  ['an empty selection, silenced', 0, { select: ['nope'], ...options('{silence: [NothingToDo]}') }],
  ['no test of the resource type', 2, { env: { DBT_EXCLUDE_RESOURCE_TYPES: 'unit_test test' } }],
  [
    'exceptions.warn()',
    2,
    {
      files: { 'tests/t.sql': "{{ exceptions.warn('old') }} select 1 where false" },
      ...options('{error: [JinjaLogWarning]}'),
    },
  ],
  ["freshness under dbt's command", 0, { freshness: 'only', ...asDbt('freshness', { warn_error: true }) }],
  ['freshness with all warnings handled', 1, { freshness: 'only', flags: `{warn_error: true, ${ALL_WARNINGS}}` }],
  ["freshness under dq's --warn-error", 1, { freshness: 'only', warnError: true }],
  ['a lost test', 2, { files: STALE, lostTests: 'warn', ...options('{error: [NoNodeForYamlKey]}') }],
])('warn_error: %s gives exit code %i', async (_, exitCode, given) => {
  expect((await run(given)).exit_code).toBe(exitCode);
});

test('names the settings that it does not know or does not act on, and no others', async () => {
  const { notices, exit_code } = await run({
    flags: '{warn_eror: true, partial_parse: false, allow_jinja_file_extensions: true, use_catalogs_v2: false}',
    files: { 'profiles.yml': `shop: {outputs: {ci: {user: "{{ env_var('DBT_USER') }}"}}}` },
    env: { DBT_ENGINE_NOVELTY: 'on', DBT_USER: 'me', DBT_LOG_PATH: 'logs', DBT_STORE_FAILURES: '1' },
    ...options('{error: [UnusedResourceConfigPath]}'),
  });
  expect(notices).toEqual([
    expect.stringContaining('DBT_STORE_FAILURES is true, but'),
    expect.stringContaining('allow_jinja_file_extensions is true, but'),
    expect.stringContaining('UnusedResourceConfigPath, which dq does not look for'),
    expect.stringMatching(/"warn_eror".*Did you mean "warn_error"/),
    expect.stringContaining('named DBT_ENGINE_NOVELTY.'),
  ]);
  expect(exit_code).toBe(0);
});

describe('stale YAML', () => {
  const files = { ...STALE, 'tests/t.sql': "select * from {{ ref('removed') }}" };

  test('lost_tests: warn lists each lost test and carries on', async () => {
    const dq = 'warehouses: {ci: {type: duckdb, files: data}}\nlost_tests: warn';
    const report = await run({ files: { ...files, 'dq.yml': dq } });
    expect(report.notices).toEqual([expect.stringContaining('old.yml:1'), expect.stringContaining('t.sql:1')]);
    expect([report.exit_code, report.results.length]).toEqual([0, 1]);
    expect((await run({ files: { ...files, 'dq.yml': dq }, lostTests: 'error' })).exit_code).toBe(2);
  });

  test.each([
    '{accepted_values: {name: bad}}',
    '{accepted_values: {name: bad, values: [1], colour: red}}',
    '{relationships: {name: bad, field: id}}',
    '{unique: {name: bad, config: {error_if: ""}}}',
    '{unique: {name: bad, config: {limit: many}}}',
  ])('%s is an error of that test alone', async (malformed) => {
    const spec = { 'models/raw.yml': SPEC.replace('data_tests: [', `data_tests: [${malformed}, `) };
    const report = await run({ files: spec });
    expect([report.errors, report.results.map(({ status }) => status)]).toEqual([[], ['error', 'warn']]);
    expect((await run({ files: spec, exclude: ['bad'] })).exit_code).toBe(0);
  });
});

test('a path that does not exist has the code project_not_found', async () => {
  const report = await check({ paths: ['nope.yml'], files: tempProject({}) });
  expect(report.errors.map(({ code }) => code)).toEqual(['project_not_found']);
});
