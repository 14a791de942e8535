import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { compile } from '../../src/api/compile.js';
import { explain } from '../../src/api/explain.js';
import { judge, projectOf, useSandbox } from '../checks/harness.js';
import { allEngines, postgresEngine } from '../support/engines.js';

const specOf = (name, tests) => ({ models: [{ name, tests }] });

describe.each(allEngines)('on $name', (engine) => {
  const rows = Array.from({ length: 300 }, (_, at) => `(${at}, ${at % 2 ? 'null' : at}, ${at % 3})`);
  const sandbox = useSandbox(
    engine,
    `create table keyed (id integer not null primary key, code integer unique, kind integer); insert into keyed values ${rows};`,
  );
  const enforcesKeys = !['snowflake', 'bigquery', 'databricks', 'redshift', 'clickhouse'].includes(engine.name);

  it('row and aggregate checks share one scan, and without the planner take one query each', async () => {
    const tests = [
      { not_null: { column_name: 'kind' } },
      { accepted_values: { column_name: 'kind', values: [0, 1, 2] } },
      { expression_is_true: { expression: 'id >= kind' } },
      { not_constant: { column_name: 'kind' } },
      { not_null_proportion: { column_name: 'code', at_least: 0.5 } },
      { at_least_one: { column_name: 'code' } },
    ];
    const projectDir = projectOf(sandbox(), specOf('keyed', tests));
    const [{ queries }] = (await explain({ projectDir })).plans;
    expect(queries.map(({ checks }) => checks.length)).toEqual([6]);
    expect(queries[0].sql.match(/(count|isNotNull)\(.code.\)/gi)).toHaveLength(1);
    // Postgres takes one more, to look for row-level security, and BigQuery and ClickHouse to read the columns.
    const sent = ['postgres', 'bigquery', 'clickhouse'].includes(engine.name) ? 7 : 6;
    expect(await check({ projectDir, optimize: false })).toMatchObject({ exit_code: 0, queries: sent });
  });

  it.each([0, 1e9])('finds one repeated text beside a NULL, with tables large from %d rows', async (largeTableRows) => {
    const name = `words_${largeTableRows}`;
    await sandbox().run(
      `create table ${name} (once varchar(9), twice varchar(9), gaps varchar(9));
       insert into ${name} values ('a', 'a', 'a'), ('b', 'a', null), (null, null, null)`,
    );
    const tests = ['once', 'twice', 'gaps'].flatMap((column_name) => [
      { unique: { column_name } },
      { unique_combination_of_columns: { combination_of_columns: [column_name] } },
      { not_null: { column_name } },
    ]);
    const results = await judge(sandbox(), specOf(name, tests), { largeTableRows });
    expect(results.map(({ failures }) => failures)).toEqual([0, 0, 1, 1, 1, 1, 0, 1, 2]);
  });

  it('a constraint proves only what it enforces, and only while proofs are on', async () => {
    const spec = specOf('keyed', [
      { not_null: { column_name: 'id' } },
      { unique: { column_name: 'code' } },
      { unique_combination_of_columns: { combination_of_columns: ['id', 'kind'] } },
      { unique_combination_of_columns: { combination_of_columns: ['code', 'kind'] } },
      { not_null: { name: 'filtered', column_name: 'id', where: 'nonsense = 1' } },
    ]);
    const results = await judge(sandbox(), spec);
    expect(results.map(({ status }) => status)).toEqual(['pass', 'pass', 'pass', 'fail', 'error']);
    expect(results.map(({ proved_by }) => proved_by !== undefined)).toEqual([
      !['redshift', 'databricks', 'clickhouse'].includes(engine.name),
      enforcesKeys,
      enforcesKeys,
      false,
      false,
    ]);
    expect((await judge(sandbox(), spec, { proofs: false })).filter(({ proved_by }) => proved_by)).toEqual([]);
  });

  it('counts exactly when a large table has too many candidate rows to list', async () => {
    const tests = [
      { not_null: { column_name: 'code' } },
      { accepted_range: { column_name: 'id', max_value: 297 } },
      { expression_is_true: { expression: '300 / kind > 150', where: 'kind <> 0' } },
    ];
    const results = await judge(sandbox(), specOf('keyed', tests), { largeTableRows: 0 });
    expect(results.map(({ failures, samples }) => [failures, samples.length])).toEqual([
      [150, 5],
      [2, 2],
      [100, 5],
    ]);
  });
});

describe('on Postgres', () => {
  const sandbox = useSandbox(
    postgresEngine,
    `create table parted (day integer, n integer) partition by range (day);
    create table early partition of parted for values from (0) to (50);
    create table late partition of parted for values from (50) to (100);
    insert into parted select i % 100, i from generate_series(1, 30000) i;
    create table indexed as select i as day, i as n from generate_series(1, 30000) i;
    create index on indexed (day);
    create table one as select 1 as n;
    create table small as select i / 2 as day from generate_series(2, 10001) i where i < 4000 or i % 2 = 0;
    analyze parted, indexed, one, small`,
  );

  /** The rows that each of a statement's scans had to look at. */
  async function rowsRead(sql) {
    const { rows } = await sandbox().open({ allowWrites: true }).write(`explain (analyze, format json) ${sql}`);
    const read = (node) =>
      (node['Relation Name']
        ? (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops']
        : 0) + (node.Plans ?? []).reduce((total, child) => total + read(child), 0);
    return read(JSON.parse(rows[0][0])[0].Plan);
  }

  it.each([
    ['parted', 15_000],
    ['indexed', 1],
  ])('a filtered check of the %s table reads no more than it would alone', async (table, expected) => {
    const filtered = [
      { not_null: { column_name: 'n' } },
      { expression_is_true: { expression: 'n / 1 > 0' } },
      { unique: { column_name: 'n' } },
      { not_null_proportion: { column_name: 'n', at_least: 1 } },
    ].map((test, at) => {
      const [[type, args]] = Object.entries(test);
      return { [type]: { ...args, name: `filtered_${at}`, where: 'day = 70' } };
    });
    const projectDir = projectOf(sandbox(), specOf(table, [...filtered, { not_null: { column_name: 'day' } }]));
    const isFiltered = ({ name }) => name.startsWith('filtered');
    const alone = (await compile({ projectDir })).queries.filter(({ check }) => isFiltered(check));
    const planned = (await explain({ projectDir })).plans[0].queries.filter(({ checks }) => checks.some(isFiltered));
    expect(planned.flatMap(({ checks }) => checks)).toHaveLength(4);
    for (const { sql } of [...alone, ...planned]) expect(await rowsRead(sql), sql).toBe(expected);
  });

  it.each([
    ['day between 1 and 5000', 25_000],
    ['day between 1 and 5000 and day <> 7', 25_001],
    ['day < 0', 30_000],
  ])('finds the orphans of a small parent where %s', async (compare_where, failures) => {
    const test = { relationships: { column_name: 'n', to: "ref('small')", field: 'day', compare_where } };
    const [result] = await judge(sandbox(), specOf('indexed', [test]));
    expect(result.failures).toBe(failures);
  });

  it('judges a short list of values, which it has Postgres hash', async () => {
    const test = {
      accepted_values: { column_name: 'day', values: [1, 2, 3, 4, 5], error_if: '> 99%', warn_if: '> 99%' },
    };
    expect(await judge(sandbox(), specOf('parted', [test]))).toMatchObject([{ status: 'pass', failures: 95 }]);
  });

  it('splits a scan that would have too many columns', async () => {
    const tests = Array.from({ length: 1800 }, (_, at) => ({ accepted_range: { column_name: 'n', min_value: at } }));
    const report = await check({ projectDir: projectOf(sandbox(), specOf('one', tests)), samples: 0 });
    expect(report.results.filter(({ status }) => status === 'fail')).toHaveLength(1798);
    expect(report.queries).toBe(3);
  });

  it('lets a slow check time out alone', async () => {
    const tests = [
      { not_null: { column_name: 'n' } },
      { expression_is_true: { expression: 'pg_sleep(30) is not null' } },
    ];
    const { results } = await check({ projectDir: projectOf(sandbox(), specOf('one', tests)), queryTimeoutSeconds: 1 });
    expect(results.map(({ status }) => status)).toEqual(['pass', 'error']);
  });
});
