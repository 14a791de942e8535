import { describe, expect, it } from 'vitest';
import { testEngines } from '../support/engines.js';
import { judge, judgeOne, judgeTogether, useSandbox } from './harness.js';

const rows = Array.from({ length: 100 }, (_, i) => {
  const [region, email] = [i < 60 ? 'north' : 'south', i < 7 ? 'null' : `'u${i}@example.com'`];
  return `(${i < 90 ? i : 0}, '${region}', ${email}, '${i % 10 === 0 ? 'lost' : 'paid'}', ${i % 4})`;
});
const DATA = `
  create table orders (id integer, region varchar(9), email varchar(30), status varchar(9), qty integer);
  insert into orders values ${rows.join(', ')};
  create table copies as select * from orders where id <> 65;
  create table known (id integer);
  insert into known values (0), (1), (2);`;

const lowerKeys = (record) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key.toLowerCase(), value]));

describe.each(testEngines)('on $name', (engine) => {
  const sandbox = useSandbox(engine, DATA);
  const run = (test, options) => judgeOne(sandbox(), 'orders', test, options);
  const together = (tests) =>
    judgeTogether(
      sandbox,
      tests.map((test) => ['orders', test]),
    ).bind(undefined, 'orders');

  const thresholds = [
    ['error_if: "> 7", warn_if: "> 7"', 'pass'],
    ['error_if: "> 7"', 'warn'],
    ['error_if: ">= 7"', 'fail'],
    ['severity: warn', 'warn'],
    ['error_if: "> 7%", warn_if: "> 7%"', 'pass'],
    ['error_if: "> 7%", warn_if: ">= 7%"', 'warn'],
    ['error_if: "> 6.99%"', 'fail'],
    ['error_if: "between 5% and 8%"', 'fail'],
    [`error_if: "> 11%", where: "region = 'north'"`, 'fail'],
    ['error_if: "in (6, 7)"', 'fail'],
    ['error_if: "> 3 * 3", warn_if: "> 2 * 3"', 'warn'],
  ];
  const withThreshold = together(thresholds.map(([config]) => `not_null: {column_name: email, ${config}}`));
  it.each(thresholds)('judges 7 NULLs in 100 rows with %s as %s, and keeps the count', async (config, status) => {
    expect(await withThreshold(`not_null: {column_name: email, ${config}}`)).toMatchObject({ status, failures: 7 });
  });

  it('takes a share of the failing rows, not of the values', async () => {
    const result = await run('accepted_values: {column_name: status, values: [paid], error_if: "> 5%"}');
    expect(result).toMatchObject({ status: 'fail', failures: 1 });
    expect(result.found).toBe('1 failing value in 10 rows, 10% of 100 rows (error_if: > 5%)');
  });

  it('fails a warning with warnError', async () => {
    expect((await run('not_null: {column_name: email, severity: warn}', { warnError: true })).status).toBe('fail');
  });

  const calculations = [
    ['unique: {column_name: id, fail_calc: sum(n_records)}', 11],
    ['unique: {column_name: id, fail_calc: "max(unique_field) + 3"}', 3],
    ['unique: {column_name: email, fail_calc: sum(n_records)}', 0],
    ['accepted_values: {column_name: status, values: [paid], fail_calc: "count(value_field) + sum(n_records)"}', 11],
    [`relationships: {column_name: qty, to: "ref('known')", field: id, fail_calc: count(distinct from_field)}`, 1],
    [`equal_rowcount: {compare_model: "ref('known')", fail_calc: "max(count_b)"}`, 3],
    ['not_null: {column_name: email, fail_calc: "sum(qty)"}', 9],
  ];
  const calculated = together(calculations.map(([test]) => test));
  it.each(calculations)("gives fail_calc dbt's columns: %s", async (test, failures) => {
    expect(await calculated(test)).toMatchObject({ status: failures > 0 ? 'fail' : 'pass', failures });
  });

  it("lets limit bound the samples when strict, and the count too under dbt's rules", async () => {
    const test = 'not_null: {column_name: email, limit: 2}';
    const strict = await run(test);
    expect([strict.failures, strict.samples.length]).toEqual([7, 2]);
    expect(await run(test, { strict: false })).toMatchObject({
      status: 'fail',
      failures: 2,
      failures_before_limit: 7,
      blind_spot: undefined,
    });
    expect(await run('not_null: {column_name: email, limit: 2, error_if: "> 5"}', { strict: false })).toMatchObject({
      status: 'warn',
      blind_spot: { failures: 7, counted: false },
    });
  });

  const groupings = [
    ['not_null: {column_name: email', { north: 7 }],
    ['unique: {column_name: id', { south: 1 }],
    ['unique_combination_of_columns: {combination_of_columns: [id, status]', { south: 1 }],
    ['accepted_values: {column_name: status, values: [paid]', { north: 1, south: 1 }],
    ['not_accepted_values: {column_name: id, values: [61, 62]', { south: 2 }],
    ['accepted_range: {column_name: id, max_value: 79', { south: 10 }],
    ['expression_is_true: {expression: id <> 3', { north: 1 }],
    ["not_empty_string: {column_name: \"replace(region, 'south', '')\"", { south: 40 }],
    ['at_least_one: {column_name: "case when id > 70 then 1 end"', { north: 1 }],
    ['not_constant: {column_name: "case when id > 70 then 1 else 0 end"', { north: 1 }],
    ['not_null_proportion: {column_name: email, at_least: 0.9', { north: 1 }],
    [`recency: {field: "case when id > 70 then current_timestamp end", datepart: day, interval: 1`, { north: 1 }],
    ['sequential_values: {column_name: id', { south: 10 }],
    ['mutually_exclusive_ranges: {lower_bound_column: id, upper_bound_column: id + 1', { south: 9 }],
    [`relationships: {column_name: qty, to: "ref('known')", field: id`, { north: 15, south: 10 }],
    [`relationships_where: {column_name: qty, to: "ref('known')", field: id, from_condition: id > 70`, { south: 5 }],
    [`relationships: {column_name: id, to: "ref('orders')", field: id, compare_where: id <> 5`, { north: 1 }],
    [`equal_rowcount: {compare_model: "ref('copies')"`, { south: 1 }],
    [`fewer_rows_than: {compare_model: "ref('orders')", where: id <> 65`, { north: 1 }],
    [`cardinality_equality: {column_name: status, to: "ref('copies')", field: status`, { south: 2 }],
    [`equality: {compare_model: "ref('copies')"`, { south: 1 }],
  ];
  const grouped = together(groupings.map(([test]) => `${test}, group_by_columns: region}`));
  it.each(groupings)('names the failing groups for %s}', async (test, expected) => {
    const result = await grouped(`${test}, group_by_columns: region}`);
    expect([result.status, result.message]).toEqual(['fail', undefined]);
    expect(Object.fromEntries(result.groups.map(({ group, failures }) => [lowerKeys(group).region, failures]))).toEqual(
      expected,
    );
    expect(result.groups_at_fault).toBe(Object.keys(expected).length);
  });

  it('counts exactly when more fail than are listed', async () => {
    const result = await run('not_constant: {column_name: qty, group_by_columns: [id]}');
    expect([result.failures, result.groups_at_fault, result.groups.length, result.samples.length]).toEqual([
      89, 89, 50, 5,
    ]);
    expect((await run(`relationships: {column_name: id, to: "ref('known')", field: id}`)).failures).toBe(87);
  });

  it('shows the rows that are bad', async () => {
    expect((await run('expression_is_true: {expression: id <> 11}')).samples.map(lowerKeys)).toEqual([
      { id: 11, region: 'north', email: 'u11@example.com', status: 'paid', qty: 3 },
    ]);
    expect((await run('unique: {column_name: id}')).samples.map(lowerKeys)).toEqual([{ id: 0, n_records: 11 }]);
  });

  it('keeps a filter as a guard, and a comment within its own check', async () => {
    const results = await judge(sandbox(), {
      models: [
        {
          name: 'orders',
          tests: [
            { expression_is_true: { expression: '12 / qty >= 4 -- at most three', where: 'qty <> 0 -- no gifts' } },
            { expression_is_true: { expression: 'qty < 3 -- or so', where: 'qty <> 0 -- no gifts' } },
          ],
        },
      ],
    });
    expect(results.map(({ failures }) => failures)).toEqual([0, 25]);
  });

  it('keeps an SQL error from affecting the other checks of the scan, and suggests the column', async () => {
    const tests = ['id', 'emial', 'email', 'status'].map((column_name) => ({ not_null: { column_name } }));
    const results = await judge(sandbox(), { models: [{ name: 'orders', tests }] });
    expect(results.map(({ status }) => status)).toEqual(['pass', 'error', 'fail', 'pass']);
    expect(results[1].hint.toLowerCase()).toBe('did you mean "email"?');
  });

  it('hides a column wherever its values could show', async () => {
    const tests = [
      { expression_is_true: { expression: 'id <> 11' } },
      {
        not_accepted_values: {
          column_name: 'upper(email)',
          values: ["upper(concat('u11', '@example.com'))"],
          quote: false,
        },
      },
      { not_constant: { column_name: 'id', group_by_columns: ['email'] } },
      { equality: { compare_model: "ref('copies')" } },
    ];
    const columns = [{ name: 'email', meta: { dq: { hide_values: true } } }];
    const results = await judge(sandbox(), { models: [{ name: 'orders', columns, tests }, { name: 'copies' }] });
    expect(results.map(({ samples }) => samples.length > 0)).toEqual([true, true, true, true]);
    expect(JSON.stringify(results)).not.toMatch(/\d@example/i);
    expect(lowerKeys(results[0].samples[0])).toMatchObject({ id: 11, email: '*****' });
  });

  it('shows no value at all with no samples', async () => {
    const result = await run('not_constant: {column_name: id, group_by_columns: email}', { samples: 0 });
    expect(result).toMatchObject({ status: 'fail', failures: 93 });
    expect(JSON.stringify(result)).not.toContain('@example');
  });

  it("runs users' own check types of each shape, with filters and groups", async () => {
    const results = await judge(
      sandbox(),
      `
check_types:
  - name: below
    arguments: {column_name: column, most: number}
    row: {fails: "{{ column_name }} > {{ most }}"}
  - name: mean_below
    arguments: {column_name: column, most: {type: number, default: 40}}
    aggregate:
      measures: {total: "sum({{ column_name }})", rows: "count(*)"}
      fails: "total > rows * {{ most }}"
      blind_spot: {when: "rows = 0", reason: the table is empty}
  - name: no_zero
    arguments: {column_name: column}
    query: "select * from {{ model }} where {{ column_name }} = 0;"
  - name: typo
    row: {fails: "{{ colum }} is null"}
models:
  - name: orders
    tests:
      - below: {column_name: qty, most: 2, where: id > 79}
      - mean_below: {column_name: id}
      - mean_below: {column_name: id, group_by_columns: region}
      - mean_below: {column_name: id, group_by_columns: region, where: id < 0, name: of_nothing}
      - no_zero: {column_name: id, group_by_columns: region, where: qty > 0}
      - typo
`,
    );
    expect(results.map(({ failures }) => failures)).toEqual([2, 1, 1, 1, 8, null]);
    expect(results[4].groups.map(({ group }) => lowerKeys(group))).toEqual([{ region: 'south' }]);
    expect(results[5].message).toMatch(/spec\.yml:\d+: .*colum/);
  });
});
