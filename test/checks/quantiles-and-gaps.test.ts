import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { tempProject } from '../support/cli.js';
import { allEngines } from '../support/engines.js';
import { dialectOf } from '../support/sandbox.js';
import { judge, projectOf, useSandbox } from './harness.js';

// 2024-03-01 is a Friday. In New York, the clocks skip 02:00 on 2024-03-10 and repeat 01:00 on 2024-11-03.
const DATA = `
  create table sales (id integer, shop varchar(9), price decimal(8,2), sold_on date, sold_at timestamp null);
  insert into sales values
    (1, 'a', 1.10, '2024-03-01', '2024-03-01 22:59:59'),
    (2, 'a', 2.20, '2024-03-04', '2024-03-01 23:00:00'),
    (3, 'a', 2.20, '2024-03-04', '2024-03-04 00:30:00'),
    (4, 'a', 9.00, '2024-03-07', '2024-03-04 03:00:00'),
    (5, null, -4.00, '2000-12-29', null),
    (6, null, null, '2001-01-02', null),
    (7, 'c', null, null, null);`;

const exactly = (value) => ({ min_value: value, max_value: value });
const median = (more) => ['aggregate_range', { column_name: 'price', aggregate: 'median', ...more }];
const percentile = (which, more) => median({ aggregate: 'percentile', percentile: which, ...more });
const days = (more) => ['no_gaps', { column_name: 'sold_on', where: 'id < 5', ...more }];
const hours = (more) => ['no_gaps', { column_name: 'sold_at', datepart: 'hour', ...more }];

const CASES = [
  [median(exactly(2.2)), 0],
  [median({ max_value: 2.19 }), 1],
  [median({ ...exactly(1.65), where: 'id < 3' }), 0],
  [median({ ...exactly(2.5), column_name: 'id', where: 'id < 5' }), 0],
  [median({ ...exactly(2.2), group_by_columns: 'shop' }), 2],
  [median({ min_value: 0, where: 'id > 5' }), 1],
  [median({ min_value: 0, where: 'id > 9' }), 1],
  [median({ min_value: 0, where: 'id > 9', group_by_columns: 'shop' }), 1],
  [median({ min_value: '2024-01-01', column_name: 'sold_on' }), /needs numbers/],
  [percentile(95, exactly(7.64)), 0],
  [percentile(95, { max_value: 7.6399 }), 1],
  [percentile(0, exactly(-4)), 0],
  [percentile(100, exactly(9)), 0],
  [percentile(10, { ...exactly(1.6), column_name: 'id' }), 0],
  [median({ aggregate: 'quantile', quantile: 0.001, column_name: 'id', ...exactly(1.006) }), 0],
  [percentile(0.95, { max_value: 1 }), /^A percentile .* near the lowest value/],
  [percentile(101, { max_value: 1 }), /from 0 to 100/],
  [median({ percentile: 95, max_value: 1 }), /need each other/],
  [days({}), 4],
  [days({ weekdays_only: true }), 2],
  [days({ weekdays_only: true, exclude_days: ['03-05', '2024-03-06', '2024-03-02'] }), 0],
  [days({ exclude_days: ['2024-03-04', '2023-03-05'] }), 4],
  [days({ start: '2024-02-28', end: '2024-03-04' }), 4],
  [days({ start: '2024-03-04', end: '2024-03-04' }), 0],
  [days({ start: '2024-03-02', end: '2024-03-03', weekdays_only: true }), 0],
  [days({ start: '2024-03-09', weekdays_only: true }), 1],
  [days({ start: '3 days ago', end: 'now' }), 2],
  [days({ start: '2025-01-01' }), 1],
  [days({ start: '2024-03-07', end: '2024-03-01' }), 1],
  [days({ where: 'id > 9' }), 1],
  [days({ where: 'id > 9', start: '2024-01-01', end: '2024-01-31' }), 31],
  [days({ where: 'id > 9', group_by_columns: 'shop' }), 1],
  [days({ where: 'id > 0', group_by_columns: 'shop', weekdays_only: true }), 2 + 1 + 1],
  [days({ where: 'id > 0', group_by_columns: 'shop', start: '2024-03-03', end: '2024-03-04' }), 1 + 2 + 2],
  [days({ datepart: 'week', end: '2024-03-10' }), 0],
  [days({ datepart: 'week', end: '2024-03-11' }), 1],
  [days({ datepart: 'month', where: 'id > 0' }), 23 * 12 + 1],
  [days({ column_name: 'sold_at' }), 2],
  [days({ error_if: '> 1%' }), /no percentage/],
  [days({ exclude_days: ['02-30'] }), /is not a day/],
  [days({ end: 'tomorrow' }), /cannot start or end/],
  [hours({ where: 'id < 3' }), 0],
  [hours({}), 48 + 2],
  [hours({ weekdays_only: true }), 2],
  [hours({ exclude_days: ['03-02'], start: '2024-03-01 20:10:00' }), 2 + 24 + 2],
];

function specOf(table, cases) {
  return {
    models: [{ name: table, tests: cases.map(([[type, given]], at) => ({ [type]: { ...given, name: `c${at}` } })) }],
  };
}

function expectOutcomes(results, cases) {
  expect(results.map(({ failures, message }, at) => [cases[at][0], failures ?? message])).toEqual(
    cases.map(([test, wanted]) => [test, wanted instanceof RegExp ? expect.stringMatching(wanted) : wanted]),
  );
}

describe.each(allEngines)('quantiles and gaps in a series, on $name', (engine) => {
  const sandbox = useSandbox(engine, DATA);
  const dialect = dialectOf(engine.name);

  it('count what fails', async () => {
    const options = { asOf: new Date('2024-03-10T12:00:00Z'), samples: 0, measureFailures: false };
    expectOutcomes(await judge(sandbox(), specOf('sales', CASES), options), CASES);
  });

  it('show the missing stretches and the measure, unless the column is hidden', async () => {
    const cases = [
      days({}),
      hours({ weekdays_only: true }),
      days({ hide_values: ['sold_on'] }),
      median({ max_value: 1 }),
      median({ max_value: 1, hide_values: ['price'] }),
    ];
    const { results } = await check({
      projectDir: projectOf(
        sandbox(),
        specOf(
          'sales',
          cases.map((test) => [test]),
        ),
      ),
    });
    const shown = results.map(({ samples }) => samples.map((row) => Object.values(row).join(' | ')).sort());
    expect(shown.slice(0, 3)).toEqual([
      ['2024-03-02 | 2024-03-03 | 2', '2024-03-05 | 2024-03-06 | 2'],
      ['2024-03-04 01:00 | 2024-03-04 02:00 | 2'],
      ['***** | ***** | 2', '***** | ***** | 2'],
    ]);
    expect(results[0].found).toBe('4 missing days');
    expect([Number(shown[3][0]), shown[4][0]]).toEqual([2.2, '*****']);
  });

  it.skipIf(!dialect.nanKinds.includes('float'))(
    'does not pass the median of floats with a NaN among them',
    async () => {
      const floats = (text) =>
        `case when id = 1 then ${dialect.toFloat(`'${text}'`)} else ${dialect.toFloat('id')} end`;
      const cases = [
        [median({ column_name: floats('NaN'), min_value: 0 }), 1],
        [median({ column_name: floats('9'), ...exactly(5) }), 0],
      ];
      expectOutcomes(await judge(sandbox(), specOf('sales', cases)), cases);
    },
  );

  // MySQL knows named zones only once its tables of them are loaded, and dq cannot set the zone on Databricks.
  it.skipIf(['mysql', 'databricks'].includes(engine.name))(
    'allows for clock changes, and for zones that are off the hour',
    async () => {
      const { fromText } = dialect.functions.time;
      const series = (clocks, read) =>
        `case id ${clocks.map((clock, at) => `when ${at + 1} then ${read(`'2024-${clock}:00'`)}`).join(' ')} end`;
      const zoned = (...clocks) => hours({ column_name: series(clocks, (sql) => fromText(sql, "'+00:00'")) });
      const local = (...clocks) => hours({ column_name: series(clocks, dialect.toTimestamp) });
      const byZone = {
        'America/New_York': [
          [zoned('03-10 06:10', '03-10 07:10'), 0],
          [local('03-10 01:10', '03-10 03:10'), 0],
          [zoned('11-03 04:10', '11-03 05:10', '11-03 06:10', '11-03 07:10'), 0],
          [zoned('11-03 04:10', '11-03 05:10', '11-03 07:10'), 1],
          // ClickHouse has no time without a zone.
          [local('11-03 00:10', '11-03 01:10', '11-03 02:10'), engine.name === 'clickhouse' ? 1 : 0],
        ],
        'Asia/Kolkata': [[zoned('03-01 00:20', '03-01 01:40'), 1]],
      };
      for (const [timezone, cases] of Object.entries(byZone)) {
        const inZone = { ...sandbox(), fields: { ...sandbox().fields, timezone } };
        expectOutcomes(await judge(inZone, specOf('sales', cases), { samples: 0 }), cases);
      }
    },
  );
});

describe.each(allEngines.filter(({ name }) => name === 'duckdb'))('the median of 32-bit floats, on $name', (engine) => {
  const sandbox = useSandbox(engine, 'create table sales (price float); insert into sales values (0.1), (0.1), (0.3)');

  it('equals the bound that it prints as', async () => {
    const cases = [
      [median(exactly(0.1)), 0],
      [median({ max_value: 0.0999999 }), 1],
    ];
    expectOutcomes(await judge(sandbox(), specOf('sales', cases)), cases);
  });
});

describe('a baseline', () => {
  it('excuses the same gap and a median that is no further off, and nothing else', async () => {
    const spec = specOf('sales', [[['no_gaps', { column_name: 'sold_on' }]], [median({ max_value: 1 })]]);
    const run = (rows, baseline?) =>
      check({
        baseline,
        projectDir: tempProject({
          'dq.yml': JSON.stringify({ warehouses: { main: { type: 'duckdb', files: 'data' } } }),
          'data/sales.csv': `sold_on,price\n${rows.map(([day, price]) => `2024-03-0${day},${price}\n`).join('')}`,
          'checks/spec.yml': JSON.stringify(spec),
        }),
      });
    const priced = (price, ...dates) => dates.map((day) => [day, price]);
    const baseline = join(tempProject({}), 'baseline.json');
    writeFileSync(baseline, JSON.stringify(await run(priced(5, 1, 3, 4))));
    const statuses = async (rows) => (await run(rows, baseline)).results.map(({ status }) => status);
    expect(await statuses(priced(4, 1, 3, 4, 5))).toEqual(['warn', 'warn']);
    expect(await statuses(priced(6, 1, 2, 4))).toEqual(['fail', 'fail']);
  });
});
