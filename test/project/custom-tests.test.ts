import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { withWarehouses } from '../../src/run/warehouses.js';
import { tempProject } from '../support/cli.js';
import { duckdbTestEngine } from '../support/duckdb-sandbox.js';
import { postgresEngine, serverEngines } from '../support/engines.js';
import { sandboxOf } from '../support/fixtures.js';
import type { Sandbox } from '../support/sandbox.js';
import { DBT, DQ, load, model, problemsIn, resolved, verdicts } from './projects.js';

const settingsOf = ({ fields }, more = '') => ({
  'dq.yml': `name: shop\nwarehouses: {main: ${JSON.stringify(fields)}}\n${more}`,
});

describe.each([...serverEngines, duckdbTestEngine])('on $name', (engine) => {
  let sandbox: Sandbox;
  beforeAll(async () => {
    sandbox = await engine.createSandbox();
    await sandbox.run('create table t (id integer); insert into t values (1), (2), (3), (3), (null)');
  });
  afterAll(() => sandbox.drop());

  test('macros work as tests, in arguments and in where', async () => {
    const found = await verdicts({
      ...settingsOf(sandbox),
      'macros/m.sql': `
{% test above(model, column_name, n=1) %}{{ config(severity='warn') }}select * from {{ model }} where {{ column_name }} > {{ n }}{% endtest %}
{% macro test_old(model, column_name) %}with bad as (select * from {{ model }} where id > 1) select count(*) as n from bad{% endmacro %}
{% macro low() %}{{ return(run_query('select id from ' ~ ref('t') ~ ' where id < 3').columns[0].values() | list if execute else none) }}{% endmacro %}`,
      'tests/old_pass.sql': "select count(*) from {{ ref('t') }} where id > 9",
      'tests/having.sql': "select count(*) from {{ ref('t') }} having count(*) > 2",
      'tests/query.sql': "select * from {{ ref('odd') }}",
      'checks/odd.sql': "select id from {{ ref('t') }} where id in (1, 3);",
      'checks/t.yml': model(
        't',
        `
          - above: {name: macro_config}
          - above: {name: own_config, n: 2, severity: error}
          - above: {name: filtered, where: "id in (select id from {{ ref('odd') }})"}
          - old: {name: old}
          - accepted_values: {name: queried, values: "{{ low() }}"}
          - not_null: {name: inlined, where: "id is null and exists (select 1 from {{ ref('odd') }} o, {{ ref('odd') }} where o.id = 1)"}
          - relationships: {name: to_query, to: "ref('odd')", field: id}`,
      ),
    });
    expect(found).toEqual({
      ...{ macro_config: 'warn 3', own_config: 'fail 2', filtered: 'warn 2', old: 'fail 3', queried: 'fail 1' },
      ...{ inlined: 'fail 1', to_query: 'fail 1', old_pass: 'pass 0', having: 'fail 1', query: 'fail 3' },
    });
  });

  test("a project's own get_where_subquery and ref reach the built-in checks", async () => {
    const found = await verdicts({
      ...settingsOf(sandbox),
      'macros/m.sql': `
{% macro get_where_subquery(relation) %}(select * from {{ relation }} where {{ config.get('where') | replace('__low__', 'id < 3') }}) q{% endmacro %}
{% macro ref(name) %}{{ return(builtins.ref('t')) }}{% endmacro %}`,
      'checks/t.yml': model(
        'elsewhere',
        '[{unique: {name: low, where: __low__}}, {unique: {name: high, where: not (__low__)}}]',
      ),
    });
    expect(found).toEqual({ low: 'pass 0', high: 'fail 1' });
  });
});

test("a project's macro overrides a built-in check, and an installed dbt_utils does not", async () => {
  const checks = await resolved({
    ...DBT,
    'dbt_packages/dbt_utils/dbt_project.yml': 'name: dbt_utils',
    'dbt_packages/dbt_utils/macros/m.sql': '{% test not_constant(model, column_name) %}select 0{% endtest %}',
    'macros/m.sql': `{% test unique(model, column_name) %}select 1{% endtest %}
{% macro postgres__test_accepted_values(model, column_name, values, quote) %}select {{ quote }}, {{ values }}{% endmacro %}`,
    'models/a.sql': 'select 1',
    'models/a.yml': model(
      'a',
      '[unique, dbt.unique, dbt_utils.not_constant, not_constant, {accepted_values: {values: [NO, 007, 7]}}]',
    ),
  });
  expect(Object.values(checks).map(({ body }) => body.sql ?? body.kind)).toEqual([
    'select 1',
    'typed',
    'typed',
    'typed',
    "select True, ['NO', '007', 7]",
  ]);
});

test("a custom test's arguments are checked, and its own parameters are not taken for dq's", async () => {
  const files = (tests) => ({
    ...DQ,
    'macros/m.sql': `{% test mine(model, column_name, strict=false, factor=1) %}select {{ strict }}{% endtest %}
{% test open(model) %}select {{ kwargs.get('x') }}{% endtest %}
{% test broken(model) %}{% if %}{% endtest %}`,
    'checks/a.yml': model('a', tests),
  });
  expect(
    await problemsIn(
      files('[{mine: {factr: 2}}, {open: {severty: warn, x: 1}}, {open: {config: {group_by_columns: g}}}]'),
    ),
  ).toEqual([
    expect.stringContaining('Did you mean "factor"?'),
    expect.stringContaining('Did you mean "severity"?'),
    expect.stringContaining('no argument "group_by_columns"'),
  ]);
  const { mine, broken } = await resolved(files('[{mine: {name: mine, strict: yes}}, {broken: {name: broken}}]'));
  expect([mine.body.sql, broken.location.line]).toEqual(['select True', 3]);
});

test("a user's check type works like a built-in one", async () => {
  const found = await verdicts({
    'dq.yml': 'warehouses: {main: {type: duckdb, files: data}}',
    'data/t.csv': 'id\n1\n2\n3\n',
    'checks/types.yml':
      'check_types:\n  - {name: even, arguments: {column_name: column}, row: {fails: "{{ column_name }} % 2 = 1"}}',
    'checks/t.yml': model('t', '[even]'),
  });
  expect(found).toEqual({ even_t_id: 'fail 2' });
});

test('a singular test takes config from its spec, and must render to SQL', async () => {
  const files = {
    ...DBT,
    'tests/a.sql': "{{ config(error_if='>5') }} select 1",
    'tests/empty.sql': '-- nothing',
    'tests/fixtures/rows.sql': 'select 1',
    'tests/d.md': '{% docs why %}Because.{% enddocs %}',
    'tests/s.yml': `data_tests:\n  - {name: a, description: "{{ doc('why') }}", config: {severity: warn, error_if: ">1"}}`,
  };
  const { a, ...rest } = await resolved(files);
  expect([a.config.severity, a.config.errorIf.text]).toEqual(['warn', '>5']);
  expect(await a.config.failuresRelation()).toEqual({ database: 'db', schema: 'dev_dbt_test__audit', name: 'a' });
  expect(rest).toEqual({ empty: expect.objectContaining({ message: 'This test renders to no SQL.' }) });
  expect((await load(files)).checks[0].description).toBe('Because.');
  expect(await problemsIn({ ...DBT, 'tests/a.sql': "\n{{ config(severty='warn') }}" })).toEqual([
    expect.stringMatching(/^tests\/a.sql:2:.*"severity"/),
  ]);
});

describe('hooks and operations', () => {
  const files = (sandbox) => ({
    ...settingsOf(
      sandbox,
      `on-run-start: "begin; create table {{ target.schema }}.log (line text); insert into {{ target.schema }}.log values ('a;b'); commit;"
on_run_end:
  - "{% for r in results %}insert into {{ target.schema }}.log values ('{{ r.node.name }} {{ r.status }} {{ r.failures }}');{% endfor %}"`,
    ),
    'dbt_project.yml': `name: shop\non-run-end: ["insert into {{ target.schema }}.log values ('dbt')"]`,
    'macros/m.sql':
      "{% macro make(name) %}{% do run_query('create table ' ~ target.schema ~ '.' ~ name ~ ' (id int)') %}{% endmacro %}",
    'tests/one.sql': 'select 1',
  });

  test.each([
    [false, ['a;b', 'one fail 1']],
    [true, ['a;b', 'dbt', 'one fail 1']],
  ])("dq.yml's always run, and with --hooks=%s dbt's", async (hooks, lines) => {
    const sandbox = await sandboxOf(postgresEngine);
    const report = await check({ projectDir: tempProject(files(sandbox)), env: {}, hooks });
    expect(report.notices).toHaveLength(hooks ? 0 : 1);
    expect((await sandbox.select('select line from log order by line')).flat()).toEqual(lines);
  });

  test('a hook that fails is a problem at its line', async () => {
    const projectDir = tempProject({
      'dq.yml': 'warehouses: {main: {type: duckdb}}\non-run-start: select nothing',
      'tests/a.sql': 'select 1 where false',
    });
    const { errors: problems, exit_code: exitCode } = await check({ projectDir, env: {} });
    expect([exitCode, JSON.stringify(problems)]).toEqual([
      2,
      expect.stringMatching(/on-run-start hook failed on main.*"line":2/),
    ]);
  });

  test('a hook that would roll back sends nothing', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    const hook = 'on-run-start: "begin; create table {{ target.schema }}.kept (id int); rollback"';
    const projectDir = tempProject({ ...settingsOf(sandbox, hook), 'tests/one.sql': 'select 1' });
    expect(JSON.stringify((await check({ projectDir, env: {} })).errors)).toContain('none can be rolled back');
    expect(await sandbox.select(`select 1 from pg_tables where schemaname = '${sandbox.schema}'`)).toEqual([]);
  });

  test('an operation writes only when it is allowed to, and inline text is rendered', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    const project = await load(files(sandbox));
    const run = (name, allowWrites) =>
      withWarehouses(project.warehouses, { allowWrites }, (runtime) =>
        project.runOperation({ name: 'make', args: `{name: ${name}}`, allowWrites }, runtime),
      );
    await expect(run('refused', false)).rejects.toThrow(/read-only/);
    await run('made', true);
    expect(await sandbox.select(`select tablename from pg_tables where schemaname = '${sandbox.schema}'`)).toEqual([
      ['made'],
    ]);
    expect(
      await project.renderInline(
        '{{ target.name }} {{ graph.nodes.values() | map(attribute="resource_type") | unique | join(" ") }}',
        {},
      ),
    ).toBe('main test operation');
  });
});
