/** The ways in which Redshift differs from Postgres without an error, each with data built to show it. */
import { describe, expect, it } from 'vitest';
import { check } from '../../../src/api/check.js';
import { judge, judgeTogether, useSandbox } from '../../checks/harness.js';
import { runDq, tempProject } from '../../support/cli.js';
import { redshiftEngine } from '../../support/engines.js';
import type { RedshiftSandbox } from '../../support/redshift-sandbox.js';
import { dialectOf } from '../../support/sandbox.js';
import { dbtProject, outcomeOf, resultsOf } from '../../unit-tests/project.js';

const sandbox = useSandbox(
  redshiftEngine,
  String.raw`
create collation case_blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
create table odd (n integer, padded varchar(9), blank varchar(9), path varchar(20), cased varchar(9) collate case_blind,
  long varchar(400), digits varchar(9), doc super);
insert into odd values
  (0, 'a', '', 'c:\new', 'ab', repeat('x', 300), '9', json_parse('"ab"')),
  (0, 'a ', ' ', 'end\', 'AB', 'x', '100', json_parse('{"a": 1}')),
  (1, 'b', E'\t', E'c:\new', null, null, null, null);

create table parents (id integer primary key);
create table children (id integer, code integer unique, parent_id integer references parents, free integer);
create view child_view as select * from children;
-- Postgres does not check or fill an index that is not ready.
update pg_index set indisready = false where indexrelid = 'children_code_key'::regclass;
insert into parents values (1);
insert into children values (1, 7, 1, 1), (2, 7, 2, 2);
do $$ begin create table "Mixed" ("Id" integer); end $$;
create table mixed (id integer);`,
) as () => RedshiftSandbox;

const firstRow = async (sql) => (await sandbox().open().query(sql)).rows[0];

describe('the stand-in', () => {
  it('ignores trailing blanks, cuts averages, reads escapes and folds quoted names', async () => {
    const sql = `select count(distinct "PADDED"), avg(n), length('\\n'), cast('a' as text) = 'a ' from ${sandbox().schema}.odd`;
    expect(await firstRow(sql)).toEqual(['2', '0', '1', 'true']);
  });

  it.each([
    'select count(*) filter (where true)',
    "select string_agg('a', ',')",
    'select * from generate_series(1, 2)',
    'select inet_server_addr()',
    'select distinct on (1) 1',
    "select getdate() + interval '1 month'",
    'select current_schema() from svv_tables',
  ])('refuses %s', async (sql) => {
    await expect(firstRow(sql)).rejects.toThrow(/Redshift does not support/);
  });
});

describe('a check', () => {
  const CASES = [
    ['counts a padded copy as a duplicate', 'unique: {column_name: padded}', 1],
    ['tells a blank from empty text', 'not_empty_string: {column_name: blank, trim_whitespace: false}', 1],
    ['finds text of only blanks and tabs', 'not_empty_string: {column_name: blank}', 3],
    ['counts trailing blanks in a length', 'text_length: {column_name: padded, max_value: 1}', 1],
    ['counts trailing blanks in a pattern', "matches_regex: {column_name: padded, pattern: '[ab]'}", 1],
    ['keeps the fraction of a mean', 'aggregate_range: {column_name: n, aggregate: mean, max_value: 0.3333333}', 1],
    ['keeps backslashes in values', String.raw`accepted_values: {column_name: path, values: ['c:\new', 'end\']}`, 1],
    ['keeps backslashes in a pattern', String.raw`matches_regex: {column_name: digits, pattern: '\d'}`, 1],
    ['lets a pattern match empty text', String.raw`matches_regex: {column_name: blank, pattern: '\s*'}`, 0],
    ['lets a pattern refuse empty text', String.raw`matches_regex: {column_name: blank, pattern: '\s+'}`, 1],
    ['compares by a case-insensitive collation', 'unique: {column_name: cased}', 1],
    ['counts case in a pattern, whatever the collation', 'matches_regex: {column_name: cased, pattern: ab}', 1],
    ['does not cut long text short', 'text_length: {column_name: long, max_value: 256}', 1],
    ['reads text as a number beside one', 'accepted_range: {column_name: digits, max_value: 10}', 1],
    ['sees an object in a SUPER column', 'matches_regex: {column_name: doc, pattern: ab}', 1],
  ] as const;
  const checks = CASES.map(([, test]) => ['odd', test] as const);
  const resultOf = judgeTogether(sandbox, checks);

  it.each(CASES)('%s', async (_, test, failures) => {
    expect(await resultOf('odd', test)).toMatchObject({ status: failures ? 'fail' : 'pass', failures });
  });

  it('across warehouses counts trailing blanks and case', async () => {
    const { canonical } = dialectOf('redshift');
    const distinct = (column) => `count(distinct ${canonical.bytewise(canonical.text(column))})`;
    const sql = `select ${distinct('padded')}, ${distinct('cased')} from ${sandbox().schema}.odd`;
    expect(await firstRow(sql)).toEqual(['3', '2']);
  });
});

describe('a declared key', () => {
  const orphans = { relationships: { column_name: 'parent_id', to: "ref('parents')", field: 'id' } };

  it.each([
    ['children', 'code'],
    ['children', '"CODE"'],
    ['child_view', 'code'],
  ])('of %s proves nothing, and %s is hidden from the planner', async (name, column_name) => {
    const { statements } = sandbox().standIn;
    statements.length = 0;
    const tests = [{ unique: { column_name } }, orphans];
    const results = await judge(sandbox(), { models: [{ name, tests }, { name: 'parents' }] });
    expect(results.map(({ failures }) => failures)).toEqual([1, 1]);
    const sql = statements.join('\n').toLowerCase();
    expect(sql).toContain('case when "code" is not null then "code" end');
    expect(sql).toContain('case when "id" is not null then "id" end as dq_key');
    expect(sql).not.toMatch(/(group by|distinct) "code"|dq_key = "parent_id"/);
  });

  it('is reported by the catalog, for its own columns only', async () => {
    const { schema } = sandbox();
    const [table] = await sandbox()
      .open()
      .describe([{ schema, name: 'children' }]);
    expect(table?.columns.map(({ inUnenforcedKey }) => inUnenforcedKey)).toEqual([false, true, true, false]);
    expect(table).toMatchObject({
      enforcedKeys: [],
      foreignKeys: [{ columns: ['parent_id'], parent: { schema, name: 'parents' }, parentColumns: ['id'] }],
    });
  });
});

describe('the catalog', () => {
  it.each([
    [false, 'mixed', 'id'],
    [true, 'Mixed', 'Id'],
  ])('with case-sensitive names %s, reads "Mixed" as %s', async (isOn, name, column) => {
    const warehouse = sandbox().openWith({ settings: { enable_case_sensitive_identifier: isOn } });
    const [table] = await warehouse.describe([{ schema: sandbox().schema, name: 'Mixed' }]);
    expect(table).toMatchObject({ relation: { name }, columns: [{ name: column }] });
  });

  it('finds a table by the search path, or in another database', async () => {
    const { schema } = sandbox();
    const found = await sandbox()
      .openWith({ search_path: `public, ${schema}` })
      .describe([{ name: 'parents' }, { database: 'shared', schema, name: 'children' }, { schema, name: 'no\\' }]);
    expect(found[0]?.relation.schema).toBe(schema);
    expect(found[1]).toMatchObject({ relation: { database: 'shared' }, kind: 'table' });
    expect(found[1]?.columns.map(({ inUnenforcedKey }) => inUnenforcedKey)).toEqual([true, true, true, true]);
    expect(found[2]).toBeUndefined();
  });
});

it("does not cut a unit test's text at 256 bytes", async () => {
  const given = [{ input: "ref('odd')", rows: [{ long: 'x'.repeat(300) }] }];
  const tests = [256, 300].map((n) => ({ name: `n${n}`, model: 'm', given, expect: { rows: [{ n }] } }));
  const files = { 'models/odd.sql': 'select 1', 'models/m.sql': "select length(long) as n from {{ ref('odd') }}" };
  const { n256, n300 } = await resultsOf(dbtProject(sandbox(), tests, files));
  expect([n256, n300].map(outcomeOf)).toEqual(['fail', 'pass']);
});

it('dispatches to a macro for Postgres before the default one, as dbt does', async () => {
  const macro = (prefix, rows) => `{% macro ${prefix}__rows() %}select 1 limit ${rows}{% endmacro %}`;
  const projectDir = tempProject({
    'dbt_project.yml': 'name: shop\nprofile: shop\n',
    'profiles.yml': JSON.stringify({ shop: { target: 'main', outputs: { main: sandbox().fields } } }),
    'macros/rows.sql': macro('default', 0) + macro('postgres', 1),
    'tests/dispatched.sql': "{{ adapter.dispatch('rows')() }}",
  });
  expect((await check({ projectDir, profilesDir: projectDir })).results).toMatchObject([{ status: 'fail' }]);
});

it('leaves a Redshift output alone while another target or dialect is chosen, even if it cannot sign in', async () => {
  const outputs = { prod: { type: 'redshift', method: 'browser_identity_center' }, local: { type: 'duckdb' } };
  const cwd = tempProject({
    'dbt_project.yml': 'name: shop\nprofile: shop\n',
    'profiles.yml': JSON.stringify({ shop: { target: 'prod', outputs } }),
    'tests/none.sql': 'select 1 where false',
  });
  expect(await runDq(['check', '--profiles-dir', '.', '--target', 'local'], { cwd })).toMatchObject({ code: 0 });
  expect(await runDq(['compile', '--profiles-dir', '.', '--dialect', 'postgres'], { cwd })).toMatchObject({ code: 0 });
});
