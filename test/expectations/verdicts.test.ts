import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { explain } from '../../src/api/explain.js';
import { builtinCheckTypes } from '../../src/check-types/index.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { allEngines, postgresEngine } from '../support/engines.js';
import { CASES, DATA } from './cases.js';

function specOf(cases): string {
  const tables = new Set(['items', 'others', 'no_rows', ...cases.map(({ table }) => table)]);
  const models = [...tables].map((name) => {
    const tests = cases.flatMap(({ table, test, given }, at) =>
      table === name ? `dbt_expectations.${test}: {name: c${at}, ${given}}` : [],
    );
    return `  - name: ${name}\n    tests: [${tests.join(', ')}]\n`;
  });
  return `models:\n${models.join('')}`;
}

async function run(sandbox, cases, options = {}) {
  const projectDir = projectOf(sandbox, specOf(cases));
  const report = await check({ projectDir, strict: false, samples: 0, measureFailures: false, ...options });
  expect(report.errors).toEqual([]);
  const results = cases.map((_, at) => report.results.find(({ name }) => name === `c${at}`));
  return { ...report, results };
}

async function expectCounts(sandbox, cases, options = {}) {
  const { results } = await run(sandbox, cases, options);
  const line = ({ test, given }, failures, blind) => `${test} ${given}: ${failures} + ${blind ?? 0}`;
  expect(
    results.map(({ status, message, failures, blind_spot }, at) =>
      line(cases[at], status === 'error' ? message : failures, blind_spot?.failures),
    ),
  ).toEqual(cases.map((each) => line(each, each.failures, each.blind)));
}

/** MySQL's default collation ignores letter case, and a date in ClickHouse's sandbox is a `Date32`. */
function onEngine(engine: string, each) {
  if (engine === 'mysql' && each.given.includes('column_name: word'))
    return { ...each, failures: 0, blind: each.failures };
  return engine === 'clickhouse' ? { ...each, given: each.given.replace('type: date', 'type: date32') } : each;
}

/** The package's regular expressions differ between engines, and so do the check types. */
function regexCases(engine: string) {
  const matching = (given, failures) => ({
    table: 'items',
    test: 'expect_column_values_to_match_regex',
    given: `column_name: code, ${given}`,
    failures,
  });
  const ignoresRaw = ['redshift', 'databricks'].includes(engine);
  return [
    matching('regex: ".", row_condition: code is null', engine === 'postgres' ? 1 : 0),
    matching('regex: "^a", flags: i, row_condition: id < 3', engine === 'databricks' ? 2 : 1),
    matching(String.raw`regex: '\d{2}', is_raw: true, row_condition: id < 3`, ignoresRaw ? 2 : 1),
    matching(`regex: "t's|' or '", row_condition: id < 4`, 2),
  ];
}

/** Twelve hours behind UTC, so a time of 30 hours ago is 18 hours old, and one of 6 hours ago is in the future. */
const IN_FAR_WEST = { vars: '{"dbt_date:time_zone": Etc/GMT+12}' };
const CLOCK_CASES = [
  [30, 19, 0],
  [30, 17, 1],
  [6, 19, 1],
].map(([hoursAgo, interval, failures]) => ({
  table: 'items',
  test: 'expect_row_values_to_have_recent_data',
  given: `column_name: "{{ dbt.dateadd('hour', -${hoursAgo}, dbt.current_timestamp()) }}", datepart: hour, interval: ${interval}`,
  failures,
}));

it('has a case for each check type', () => {
  const types = [...builtinCheckTypes().values()].filter((type) => type.package === 'dbt_expectations');
  expect(new Set(CASES.map(({ test }) => test))).toEqual(new Set(types.map(({ name }) => name)));
});

describe.each(allEngines)('$name', (engine) => {
  const sandbox = useSandbox(engine, DATA);

  it("gives the package's counts, with nothing installed", () =>
    expectCounts(
      sandbox(),
      [...CASES.map((each) => onEngine(engine.name, each)), ...regexCases(engine.name), ...CLOCK_CASES],
      IN_FAR_WEST,
    ));

  it('does not pass aggregates that differ and are no numbers', async () => {
    const given = `expression: max(day_of), compare_expression: min(day_of), compare_model: "ref('items')"`;
    const { results } = await run(sandbox(), [
      { table: 'items', test: 'expect_table_aggregation_to_equal_other_table', given },
    ]);
    expect(results[0].status).not.toBe('pass');
  });
});

describe('on Postgres', () => {
  const sandbox = useSandbox(
    postgresEngine,
    `${DATA}
    create type mood as enum ('calm');
    create domain amount as integer;
    create table odd (mood mood, amount amount, list integer[], span interval day, share real, padded char(4));
    insert into odd (share, padded) values (0.05, 'a'), (0.1, 'a'), ('NaN', 'b');`,
  );
  const on = (table, test, given, failures?, blind?) => ({ table, test: `expect_${test}`, given, failures, blind });

  it('gives the same counts by plain queries', () => expectCounts(sandbox(), CASES, { optimize: false }));

  it('counts the blind spots in strict mode', async () => {
    const blind = CASES.filter((each) => each.blind);
    const { results } = await run(sandbox(), blind, { strict: true });
    expect(results.map(({ failures }) => failures)).toEqual(blind.map((each) => each.failures + each.blind));
  });

  it("spells types as dbt's adapter does, and sorts NaN as the package does", () =>
    expectCounts(sandbox(), [
      on('odd', 'column_values_to_be_of_type', 'column_name: mood, column_type: user-defined', 0),
      on('odd', 'column_values_to_be_of_type', 'column_name: amount, column_type: integer', 0),
      on('odd', 'column_values_to_be_of_type', 'column_name: list, column_type: array', 0),
      on('odd', 'column_values_to_be_of_type', 'column_name: span, column_type: interval', 0),
      on('odd', 'column_values_to_be_of_type', 'column_name: share, column_type: float4', 1),
      on('odd', 'column_values_to_be_of_type', `column_name: '"share"', column_type: date`, 0, 1),
      on('odd', 'column_values_to_be_between', 'column_name: share, min_value: 0', 0, 1),
      on('odd', 'column_mean_to_be_between', 'column_name: share, min_value: 0', 0, 1),
      on('odd', 'column_median_to_be_between', 'column_name: share, max_value: 1', 0),
    ]));

  it("does not give a list the column's type", () =>
    expectCounts(sandbox(), [
      on('odd', 'column_values_to_be_in_set', 'column_name: padded, value_set: ["a ", b]', 2),
      on('odd', 'column_distinct_values_to_contain_set', 'column_name: padded, value_set: ["a ", b]', 1),
      on('odd', 'column_values_to_be_in_set', 'column_name: share, value_set: [0.05, 0.1], quote_values: false', 3),
      on('odd', 'column_values_to_not_be_in_set', 'column_name: share, value_set: [0.1, 7], quote_values: false', 0, 1),
    ]));

  it('takes the time for recent data from --as-of', () => {
    const recent = (hours, failures) =>
      on(
        'items',
        'row_values_to_have_recent_data',
        `column_name: day_of, datepart: hour, interval: ${hours}`,
        failures,
      );
    const asOf = new Date('2024-01-08T10:00:00Z');
    return expectCounts(sandbox(), [recent(22, 0), recent(21, 1)], { ...IN_FAR_WEST, asOf });
  });

  it('reads the catalog once for any number of tests', async () => {
    const exists = (table) => on(table, 'column_to_exist', 'column_name: id');
    const cases = [...Array(510).fill(exists('items')), exists('others')];
    expect((await run(sandbox(), cases)).queries).toBe(1);
  });

  it('does not explain a failing column test as proved', async () => {
    const projectDir = projectOf(sandbox(), specOf([on('items', 'column_to_exist', 'column_name: gone')]));
    expect((await explain({ projectDir })).plans).toMatchObject([{ proofs: [], fromCatalog: [{ failures: 1 }] }]);
  });

  it('judges all column tests from one catalog query, with their samples', async () => {
    const cases = CASES.filter(({ test }) => builtinCheckTypes().get(test).shape.kind === 'catalog');
    const { queries, results } = await run(sandbox(), cases, { samples: 5 });
    expect(queries).toBe(1);
    expect(results.flatMap(({ samples }) => samples ?? [])).toContainEqual({
      column_name: 'code',
      expected: 'date',
      actual: 'character varying',
    });
  });

  it('shares one scan, and shows the real bad rows', async () => {
    const cases = [
      on('items', 'column_values_to_be_between', 'column_name: qty, max_value: 6'),
      on('items', 'column_values_to_not_be_null', 'column_name: id'),
      on('items', 'column_max_to_be_between', 'column_name: qty, max_value: 7'),
      on('items', 'table_row_count_to_equal', 'value: 8'),
    ];
    const { queries, results } = await run(sandbox(), cases, { samples: 5 });
    // The catalog, the scan, and the samples.
    expect(queries).toBe(3);
    expect(results[0].samples).toMatchObject([{ id: 5, qty: 7 }]);
  });

  it('does not pass a column test of a missing table', async () => {
    const { results } = await run(sandbox(), [on('gone', 'table_columns_to_not_contain_set', 'column_list: [a]')]);
    expect(results[0].status).toBe('error');
  });
});
