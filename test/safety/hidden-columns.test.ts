import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { profile } from '../../src/profile/named-table.js';
import { withoutQuotedValues } from '../../src/run/masking.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { testEngines } from '../support/engines.js';

const DATA = `create table accounts (id integer, token varchar(40), plan varchar(10));
  insert into accounts values (-1, 'tok-Zq1x', 'gold')`;
const ACCOUNTS = { name: 'accounts', columns: [{ name: 'token', hide_values: true }] };

/** Queries that put the token under another name, with `§` for the table. */
const EVERYWHERE = [
  'select id, token as other from §',
  'select id, upper(token) other from §',
  'select id, concat(token, plan) from §',
  'with a as (select id, token as b from §), c as (select id, b as d from a) select * from c',
  'with a (id, b, c) as (select * from §) select * from a',
  "select 1 as id, 'a' as b, 'c' as d union all select * from §",
  'select id, plan from § union all select id, token from §',
  'select id, (select max(token) from §) as other from §',
];
const OWN = {
  postgres: [
    'select id, to_jsonb(a) as other from § a',
    'select id, row_to_json(a.*) as other from § a',
    'select id, a::text from § a',
    'select id, a from § a',
    'select id, a.to_jsonb as other from § a',
    'select id, row(a.*)::text as other from § as a',
    'select id, kv.value from § a, lateral jsonb_each_text(to_jsonb(a)) kv',
    'select id, b from § a (id, b)',
    'select id, j from § a, lateral (select to_json(a) as j) x',
    'select min(id) as id, mode() within group (order by id) as m, json_agg(a) as other from § a',
    'select id, to_json(s) as other from (select * from §) s',
  ],
  duckdb: [
    'select id, a as other from § a',
    'select id, struct_pack(*columns(*)) as other from §',
    "select id, columns('tok.*') as other from §",
    'select id, #2 as other from §',
    'select id, (a).to_json() as other from § a',
    'select * from (select * from § a, § b)',
    'from § a select id, to_json(a) as other',
    'select * replace (token as plan) from §',
  ],
  bigquery: [
    'select id, a as other from § a',
    'select id, to_json_string(accounts) as other from §',
    'select id, array(select as struct * from §) as other from §',
    'select id, s.* from (select id, struct(token) as t, struct(token as z) as s from §)',
    'select id, x.z from (select id, [struct(token as z)] as list from §) a, a.list x',
    'select * except (list) from (select id, [token] as list from §) a, a.list as other',
  ],
  snowflake: [],
  mysql: [],
};

describe.each(testEngines)('hidden columns on $name', (engine) => {
  const sandbox = useSandbox(engine, DATA);
  // BigQuery has no list of column names for a CTE.
  const common = EVERYWHERE.filter((sql) => engine.name !== 'bigquery' || !sql.startsWith('with a ('));
  const queries = [...common, ...(OWN[engine.name] ?? [])].map((sql) => sql.replaceAll('§', "{{ ref('accounts') }}"));
  const negative = [{ accepted_range: { column_name: 'id', min_value: 5 } }];
  const run = async (models, files = {}) => {
    const projectDir = projectOf(sandbox(), { models: [ACCOUNTS, ...models] }, files);
    const failuresDir = join(projectDir, 'out');
    const report = await check({ projectDir, failuresDir });
    expect(report.errors).toEqual([]);
    expect(report.results.filter(({ status, samples }) => status !== 'fail' || !samples?.length)).toEqual([]);
    expect(report.results.filter((result) => /Zq1x/i.test(JSON.stringify(result)))).toEqual([]);
    expect(
      readdirSync(failuresDir)
        .map((name) => readFileSync(join(failuresDir, name), 'utf8'))
        .join(),
    ).not.toMatch(/Zq1x/i);
    return report.results.map(({ samples }) => Object.values(samples[0]));
  };

  it('stay hidden in a free query', async () => {
    const files = Object.fromEntries(queries.map((sql, at) => [`tests/t${at}.sql`, sql]));
    expect(await run([], files)).toHaveLength(queries.length);
  });

  it('stay hidden in a model that is a query', async () => {
    expect(await run(queries.map((sql, at) => ({ name: `m${at}`, sql, tests: negative })))).toHaveLength(
      queries.length,
    );
  });

  it('stay hidden in SQL that names the table without ref()', async () => {
    const sql = `select id, token as other from ${sandbox().schema}.accounts`;
    expect(await run([{ name: 'm', sql, tests: negative }], { 'tests/t.sql': sql })).toHaveLength(2);
  });

  it('stay hidden in values, groups, comparisons and profiles of a renamed column', async () => {
    const tests = [
      { accepted_values: { column_name: 'other', values: ['x'] } },
      { not_constant: { column_name: 'id', group_by_columns: ['other'] } },
    ];
    const renamed = { name: 'm', sql: queries[0], tests };
    const compared = {
      name: 'n',
      sql: "select 1 as id, 'x' as other",
      tests: [{ equality: { compare_model: "ref('m')" } }],
    };
    expect(await run([renamed, compared])).toHaveLength(3);
    const profiled = await profile('m', { projectDir: projectOf(sandbox(), { models: [ACCOUNTS, renamed] }) });
    expect(profiled.columns.map(({ withheld }) => withheld)).toEqual([undefined, 'hidden']);
  });

  it('stay hidden under a second name of the table', async () => {
    const sources = [{ name: 's', schema: sandbox().schema, tables: [{ name: 'accounts', tests: negative }] }];
    const files = { 'checks/sources.yml': JSON.stringify({ sources }) };
    const samples = await run([{ name: 'again', identifier: 'accounts', tests: negative }], files);
    expect(samples).toEqual(Array(2).fill([-1, '*****', 'gold']));
  });

  it("stay hidden when a template's query puts them in the SQL", async () => {
    const firstValue = (column) => `{{ (dbt_utils.get_column_values(ref('accounts'), '${column}') or ['x'])[0] }}`;
    const sqlWith = (column) => `select id, '${firstValue(column)}' as other from {{ ref('accounts') }}`;
    const listed = { accepted_values: { column_name: 'plan', values: [firstValue('token')] } };
    const models = [
      { name: 'm', sql: sqlWith('token'), tests: negative },
      { name: 'n', sql: "select * from {{ ref('accounts') }}", tests: [listed] },
    ];
    const samples = await run(models, { 'tests/a.sql': sqlWith('token'), 'tests/b.sql': sqlWith('plan') });
    expect(samples.at(-1)).toEqual([-1, 'gold']);
  });

  it('stay hidden in a fail_calc and in the distance from a bound, and a baseline still compares them', async () => {
    await sandbox().run(
      'create table pins (id integer, pin integer); insert into pins values (0, 987654), (0, 987654)',
    );
    const tests = [
      { accepted_range: { column_name: 'id', min_value: 5, fail_calc: 'max(pin)' } },
      { unique: { column_name: 'pin', fail_calc: 'max(unique_field)' } },
      {
        aggregate_range: {
          column_name: 'id',
          aggregate: 'max',
          min_value: `(select max(pin) from ${sandbox().schema}.pins)`,
        },
      },
      { unique: { name: 'copies', column_name: 'pin', fail_calc: 'sum(n_records)' } },
    ];
    const projectDir = projectOf(sandbox(), { models: [{ name: 'pins', hide_values: ['pin'], tests }] });
    const options = { projectDir, env: { DQ_BASELINE_SECRET: 'a long secret' } };
    const report = await check(options);
    expect(report.results.map(({ failures }) => failures)).toEqual([2, 1, 1, 2]);
    expect(JSON.stringify(report)).not.toMatch(/987,?65/);
    const baseline = join(projectDir, 'main.json');
    writeFileSync(baseline, JSON.stringify(report));
    const statuses = async () => (await check({ ...options, baseline })).results.map(({ status }) => status).join(' ');
    expect(await statuses()).toBe('warn warn warn warn');
    await sandbox().run('delete from pins where 1 = 1; insert into pins values (0, 987655), (0, 987655)');
    expect(await statuses()).toBe('fail fail fail warn');
  });

  it.runIf(engine.name === 'bigquery')('stay hidden when one pair of quotes holds the whole path', async () => {
    const path = `\`${sandbox().fields.project}.${sandbox().schema}.accounts\``;
    const models = [{ name: 'm', sql: `select * from ${path}`, tests: negative }];
    const samples = await run(models, { 'tests/t.sql': `select * from ${path}` });
    expect(samples).toEqual(Array(2).fill([-1, '*****', 'gold']));
  });

  it.runIf(['bigquery', 'duckdb'].includes(engine.name))('stay hidden as a field of a struct', async () => {
    const card = engine.name === 'bigquery' ? 'struct(token as pin)' : 'struct_pack(pin := token)';
    await sandbox().run(`create table cards as select id, ${card} as card from accounts`);
    const samples = await run([
      { name: 'cards', columns: [{ name: 'card.pin', hide_values: true }], tests: negative },
      { name: 'm', sql: "select id, card.* from {{ ref('cards') }}", tests: negative },
    ]);
    expect(samples[0]).toEqual([-1, '*****']);
  });

  it('leave the other columns on show', async () => {
    const files = { 'tests/t.sql': "select a.*, id * 2 as twice from {{ ref('accounts') }} a where a.id < 0" };
    expect(await run([{ name: 'm', sql: queries[0], tests: negative }], files)).toEqual([
      [-1, '*****'],
      [-1, '*****', 'gold', -2],
    ]);
  });

  it.runIf(['postgres', 'duckdb'].includes(engine.name))('stay hidden in an expression of the whole row', async () => {
    const tests = [{ accepted_values: { column_name: 'cast(accounts as text)', values: ['x'] } }];
    const projectDir = projectOf(sandbox(), { models: [{ ...ACCOUNTS, tests }] });
    expect(Object.values((await check({ projectDir })).results[0].samples[0])).toEqual(['*****', 1]);
  });
});

it('masks a whole row in an error, with the quotes and numbers within it', () => {
  const message = 'invalid input for "id": "{"id": 1, "pin": 4711, "token": "x"}" here';
  expect(withoutQuotedValues(message, 'select id')).toBe('invalid input for "id": "*****" here');
});
