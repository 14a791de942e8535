import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { tempProject } from '../support/cli.js';
import { DBT, load, model, namesOf, verdicts } from './projects.js';

const DUCKDB = { 'dbt_project.yml': 'name: shop', 'dq.yml': 'warehouses: {ci: {type: duckdb, files: data}}' };
const macro = (signature, body) => `{% macro ${signature} %}${body}{% endmacro %}`;

test('tests are found in every folder that dbt reads, and in no other', async () => {
  const names = await namesOf({
    ...DBT,
    ...Object.fromEntries([...'abcde'].map((name) => [`models/${name}.sql`, 'select 1'])),
    'analyses/a.yml': model('a'),
    'functions/b.yml': model('b'),
    'functions/build.yml': '- not a property file',
    'models/.generated/c.yml': model('c'),
    'models/.d.yml': model('d'),
    'checks/.old/e.yml': model('e'),
    'tests/node_modules/deep.sql': 'select 1',
  });
  expect(names.sort()).toEqual(['deep', 'not_null_a_id', 'not_null_b_id', 'not_null_c_id']);
});

test('what would stop dbt, or change its verdict, is named', async () => {
  const files = {
    ...DBT,
    'dbt_project.yml': `${DBT['dbt_project.yml']}\nrequire-dbt-version: ">=1.0.0,<1.5.0"`,
    'models/a.sql': "select * from {{ ref('gone') }}",
    'models/a.yml': 'models: [{name: a, data_tests: [{dbt_utils.recency: {field: at, datepart: day, interval: 1}}]}]',
    'macros/m.sql': macro('postgres__dateadd(a, b, c)', '1') + macro('get_limit_subquery_sql(sql, limit)', '1'),
  };
  const notices = (await load(files)).notices.join('\n');
  for (const text of ['require-dbt-version', 'disabled: gone', 'postgres__dateadd', 'get_limit_subquery_sql']) {
    expect(notices).toContain(text);
  }
  expect((await load(files, { env: { DBT_VERSION_CHECK: 'false' } })).notices.join()).not.toContain('require-dbt');
});

test("dbt's rarer names are defined, and those that dq lacks are errors when used", async () => {
  const failsIf = (condition) => `select 1 as one where {{ 'true' if ${condition} else 'false' }}`;
  expect(
    await verdicts({
      ...DUCKDB,
      'data/t.csv': 'id\n1',
      'tests/defined.sql': failsIf('adapter.config is defined and write is defined and env.name == target.name'),
      'tests/values.sql': failsIf(
        "pre_hooks == [] and sql is none and diff_of_two_dicts({'A': ['x', 'y']}, {'a': ['X']}) == {'A': ['y']}",
      ),
      'tests/used.sql': failsIf('adapter.config.vars is defined'),
    }),
  ).toEqual({ defined: 'fail 1', values: 'fail 1', used: expect.stringMatching(/^error .*adapter\.config\.vars/) });
});

test('the model of a unit test is materialized as unit', async () => {
  expect(
    await verdicts({
      ...DUCKDB,
      'data/t.csv': 'id\n1',
      'models/m.sql': "{{ config(materialized='table') }} select '{{ config.get('materialized') }}' as kind",
      'models/m.yml': 'unit_tests: [{name: u, model: m, given: [], expect: {rows: [{kind: unit}]}}]',
    }),
  ).toEqual({ u: 'pass 0' });
});

describe("a project's freshness macros", () => {
  const collect = (newest) =>
    macro(
      'collect_freshness(source, loaded_at_field, filter)',
      `{% call statement('f', fetch_result=True) %}select ${newest}, timestamp '2024-01-02 01:00:00' from {{ source }}
      {% endcall %}{{ return(load_result('f')) }}`,
    );
  const clock = (time) => macro('duckdb__current_timestamp()', `timestamp '${time}'`);
  const FIELD = 'loaded_at_field: loaded';
  const QUERY = 'loaded_at_query: "select max(loaded) from {{ this }}"';
  const FILTERED = ', filter: id = 1';

  test.each([
    ['collect_freshness', { 'macros/m.sql': collect('max({{ loaded_at_field }})') }, FIELD, '', 'pass 3600'],
    ['a stale time', { 'macros/m.sql': collect('min(loaded)') }, FIELD, '', 'fail 90000'],
    ['no time', { 'macros/m.sql': collect('max(loaded) filter (false)') }, FIELD, '', 'fail undefined'],
    ['a number', { 'macros/m.sql': collect('max(id)') }, FIELD, '', 'error undefined'],
    ['the clock', { 'macros/m.sql': clock('2024-01-02 00:01:00') }, FIELD, '', 'pass 60'],
    ['the clock, with a filter', { 'macros/m.sql': clock('2024-01-02 00:01:00') }, FIELD, FILTERED, 'fail 86460'],
    ['the clock, with a query', { 'macros/m.sql': clock('2024-01-02 00:01:00') }, QUERY, '', 'pass 60'],
    ['a clock far behind', { 'macros/m.sql': clock('2023-12-31 00:00:00') }, FIELD, '', 'pass -172800'],
    [
      "a package's macro",
      {
        'packages.yml': 'packages: [{local: dbt_packages/pk}]',
        'dbt_packages/pk/dbt_project.yml': 'name: pk',
        'dbt_packages/pk/macros/m.sql': collect('max(loaded)'),
      },
      FIELD,
      '',
      'pass 3600',
    ],
  ])('%s', async (_, files, time, more, expected) => {
    const projectDir = tempProject({
      ...DUCKDB,
      ...files,
      'data/t.csv': 'id,loaded\n1,2024-01-01 00:00:00\n2,2024-01-02 00:00:00',
      'models/s.yml': `sources: [{name: s, schema: main, tables: [{name: t, ${time}, freshness: {error_after: {count: 2, period: hour}${more}}}]}]`,
    });
    const { results } = await check({ projectDir, env: {}, freshness: 'only' });
    expect(results.map(({ status, age_seconds }) => `${status} ${age_seconds}`)).toEqual([expected]);
  });
});
