import { describe, expect, test } from 'vitest';
import { compile } from '../../src/api/compile.js';
import { splitInterval } from '../../src/time/index.js';
import { judge, projectOf, useSandbox } from '../checks/harness.js';
import { testEngines } from '../support/engines.js';

const NOON = '2025-03-01T12:00Z';
const seconds = (time) => Date.parse(`2025-03-01T${time}Z`) / 1000;
const outcome = ({ status, failures, message }) => `${status} ${failures ?? message}`;
const recency = (interval, datepart, more = {}) => ({ recency: { field: 'seen', interval, datepart, ...more } });
const steps = (interval, datepart) => ({ sequential_values: { column_name: 'seen', interval, datepart } });

describe.each(testEngines)('on $name', (engine) => {
  const sandbox = useSandbox(engine, 'create table unused (id integer)');
  const isMysql = engine.name === 'mysql';
  const ZONED = isMysql ? 'timestamp(6) null' : 'timestamptz';
  const PLAIN = isMysql ? 'datetime(6)' : 'timestamp';
  const TEXT = 'varchar(40)';
  let tables = 0;

  /** Each case is a type, the values of a column `seen`, and what its model says. Gives the results, case by case. */
  async function run(cases, { asOf = NOON, timezone = 'UTC', ...options } = {}) {
    const models = [];
    for (const [type, values, model] of cases) {
      const name = `t${++tables}_`;
      const rows = values.map(
        (value) => `(${typeof value === 'string' ? `'${value}'` : value}, '2025-03-01 11:45:00')`,
      );
      const allowZeros = isMysql ? 'ignore ' : '';
      await sandbox().run(`create table ${name} (seen ${type}, loaded ${PLAIN})`);
      await sandbox().run(`insert ${allowZeros}into ${name} values ${rows}`);
      const tests = model.tests?.map((one, at) => {
        const [[type, args]] = Object.entries(one);
        return { [type]: { ...args, name: `${name}${at}` } };
      });
      models.push({ name, ...model, tests });
    }
    const zoned = { ...sandbox(), fields: { ...sandbox().fields, timezone } };
    const results = await judge(zoned, { models }, { freshness: true, asOf: new Date(asOf), ...options });
    return models.map(({ name }) => results.filter(({ table }) => table === name));
  }
  const statuses = async (...args) => (await run(...args)).map((results) => results.map(({ status }) => status).join());

  const lag = (interval) => ({ lag: { start_field: 'seen', end_field: 'loaded', interval } });
  const EVERY_CHECK = {
    loaded_at_field: 'seen',
    freshness: { error_after: { count: 1, period: 'hour' } },
    tests: [recency(30, 'minute'), recency(29, 'minute'), lag(75), lag(74), steps(1, 'hour'), steps(59, 'minute')],
  };

  const epochs = (scale) => [seconds('11:30'), seconds('10:30')].map((value) => BigInt(value) * scale);
  const FORMS = [
    [PLAIN, ['2025-03-01 11:30:00', '2025-03-01 10:30:00']],
    [ZONED, ['2025-03-01 11:30:00', '2025-03-01 10:30:00', null]],
    [TEXT, ['2025-03-01T03:30:00-08:00', '2025-03-01T19:30+0900', '']],
    [TEXT, ['2025-03-01 11:30:00.000000000 UTC', '2025-03-01T16:00:00+05:30']],
    [TEXT, ['2025-03-01 11:30', '2025/03/01 10:30:00.0']],
    [TEXT, [' 2025-03-01 11:30:00', '2025-02-28T23:30:00-11']],
    // The stand-in's translation repeats each argument, and this deeply nested SQL takes it half a minute.
    ...(engine.name === 'snowflake' ? [] : [[TEXT, epochs(1000n).map(String)]]),
    ['integer', epochs(1n)],
    ['double precision', epochs(1n)],
    ['bigint', epochs(1000n)],
    ['bigint', epochs(1_000_000n)],
    ['bigint', epochs(1_000_000_000n)],
    ['bigint', [20250301113000, 20250301103000]],
  ];

  test.each(FORMS)('10:30 and 11:30 are read from %s (%#)', async (type, values) => {
    const [[freshness, ...others]] = await run([[type, values, EVERY_CHECK]]);
    expect(freshness.age_seconds ?? freshness.message).toBe(1800);
    expect(others.map(outcome)).toEqual(['pass 0', 'fail 1', 'pass 0', 'fail 1', 'pass 0', 'fail 1']);
  });

  test('what could be misread is refused by every check, and no value is shown', async () => {
    const refused = [
      [TEXT, ['2025-03-01 11:30:00', 'now'], '1 of 2 values not written like'],
      [TEXT, ['01/03/2025 11:30'], 'not written like'],
      [TEXT, ['Sat, 01 Mar 2025 11:30:00 GMT'], 'not written like'],
      [TEXT, ['2025-03-01 11:30:00', '0000-00-00 00:00:00'], 'not written like'],
      [TEXT, ['2025-03-01 11:30:00', '2025-02-30 11:30:00'], ''],
      ['bigint', [seconds('11:30'), seconds('11:30') * 1000], 'mixes seconds since 1970 and milliseconds'],
      ['bigint', [1, 2], 'no clear unit'],
      ['bigint', [seconds('11:30'), 9e17], 'out of range'],
      ['time', ['11:30:00'], 'its type is'],
      ...(isMysql ? [] : [['double precision', [seconds('11:30'), 'NaN'], 'out of range']]),
    ];
    const results = await run(refused.map(([type, values]) => [type, values, EVERY_CHECK]));
    for (const [at, [, values, cause]] of refused.entries()) {
      expect(results[at].map(outcome)).toEqual(Array(7).fill(expect.stringMatching(`^error .*${cause}`)));
      if (cause) expect(results[at][0].message).not.toContain(String(values.at(-1)).padEnd(3, '#'));
    }
  });

  test('a filter, groups, an expression and a query are read alike', async () => {
    const bounds = { error_after: { count: 1, period: 'hour' } };
    const values = ['2025-03-01T12:00:00+09:00', 'junk'];
    const where = "seen <> 'junk'";
    const groups = { group_by_columns: ['loaded'] };
    const found = await statuses([
      [TEXT, values, { tests: [recency(9, 'hour', { where }), recency(8, 'hour', { where, ...groups })] }],
      [TEXT, values, { loaded_at_field: "nullif(seen, 'junk')", freshness: { ...bounds, ...groups } }],
      [TEXT, values, { loaded_at_query: 'select min(seen) from {{ this }}', freshness: bounds }],
      ['bigint', [seconds('11:30')], { loaded_at_query: 'select max(seen) from {{ this }}', freshness: bounds }],
      [
        'integer',
        [20250227, 20250228],
        { tests: [steps(1, 'day'), recency(1, 'day', { ignore_time_component: true })] },
      ],
    ]);
    expect(found).toEqual(['pass,fail', 'fail', 'fail', 'pass', 'pass,pass']);
  });

  test('infinite times and zero dates are never recent, in time or in step', async () => {
    const model = {
      ...EVERY_CHECK,
      tests: [recency(1, 'hour'), recency(1, 'day', { ignore_time_component: true }), lag(1e6)],
    };
    const odd = isMysql ? ['0000-00-00 00:00:00'] : ['infinity', '-infinity'];
    // Snowflake has neither.
    for (const value of engine.name === 'snowflake' ? ['9999-12-31 00:00:00'] : odd) {
      const late = engine.name === 'snowflake' ? 'pass' : 'fail';
      const found = await statuses([
        [PLAIN, [value, '2025-03-01 11:30:00'], model],
        [ZONED, [value, '2025-01-01 11:30:00'], model],
        [PLAIN, [value], model],
        [PLAIN, [value, '2025-03-01 11:30:00'], { tests: [steps(1, 'day')] }],
      ]);
      expect(found).toEqual([`pass,pass,pass,${late}`, `fail,fail,fail,${late}`, `fail,fail,fail,${late}`, 'fail']);
    }
  });

  test('a bound that is a date reads its column as times', async () => {
    const max_value = '2025-03-01T12:30:00+01:00';
    const tests = [max_value, '2025-03-01T11:29:59.9999Z'].flatMap((bound) => [
      { accepted_range: { column_name: 'seen', max_value: bound } },
      { aggregate_range: { column_name: 'seen', aggregate: 'max', max_value: bound } },
    ]);
    const forms = [
      [PLAIN, ['2025-03-01 11:30:00']],
      [TEXT, ['2025-03-01T03:30:00-08:00', '2025-03-01T19:30:00+09:00']],
      ['bigint', [seconds('11:30')]],
    ];
    expect(await statuses(forms.map((form) => [...form, { tests }]))).toEqual(forms.map(() => 'pass,pass,fail,fail'));
  });

  test('a fraction of any part is kept', async () => {
    const spans = [
      [0.25, 'day', '2025-03-01 06:00:00'],
      [0.5, 'week', '2025-02-26 00:00:00'],
      [1.5, 'month', '2025-01-17 12:00:00'],
      [0.5, 'quarter', '2025-01-17 12:00:00'],
      [0.5, 'year', '2024-09-01 12:00:00'],
      [1.5, 'hour', '2025-03-01 10:30:00'],
      [0.5, 'minute', '2025-03-01 11:59:30'],
      [0.25, 'second', '2025-03-01 11:59:59.75'],
      [1.5, 'millisecond', '2025-03-01 11:59:59.9985'],
    ];
    const cases = spans.map(([interval, part, time]) => [
      PLAIN,
      [time],
      { tests: [recency(interval, part), recency(interval * 0.999, part)] },
    ]);
    const quarters = ['2025-03-01 00:00:00', '2025-03-01 06:00:00'];
    const inSteps = { tests: [steps(0.25, 'day'), steps('1 / 4.0', 'day'), steps(0.2, 'day')] };
    expect(await statuses([...cases, [PLAIN, quarters, inSteps], [ZONED, quarters, inSteps]])).toEqual([
      ...spans.map(() => 'pass,fail'),
      'pass,pass,fail',
      'pass,pass,fail',
    ]);
  });

  test("a time without a zone is in the warehouse's, and others are not", async () => {
    const model = { ...EVERY_CHECK, tests: [] };
    const forms = [
      [PLAIN, ['2025-03-01 13:30:00']],
      [TEXT, ['2025-03-01 13:30:00']],
      [TEXT, ['2025-03-01 13:30:00', '2025-03-01T01:00:00Z']],
      [TEXT, ['2025-03-01T11:30:00Z']],
      [ZONED, ['2025-03-01 11:30:00']],
      ['bigint', [seconds('11:30')]],
    ];
    const results = await run(
      forms.map((form) => [...form, model]),
      { timezone: '+02:00' },
    );
    expect(results.map(([{ age_seconds }]) => age_seconds)).toEqual(forms.map(() => 1800));
  });

  // MySQL knows a zone by name only if its zone tables were loaded.
  test.skipIf(isMysql)('the hour that the clocks skip is no anomaly', async () => {
    const hours = Array.from({ length: 250 }, (_, at) => new Date(Date.UTC(2025, 2, 20, at)).toISOString());
    const values = hours.flatMap((hour) => Array(24).fill(hour.slice(0, 19).replace('T', ' ')));
    const tests = [{ anomaly: { time_column: 'seen', bucket: 'hour', detection_buckets: 12 } }];
    const cases = [values, values.filter((value) => !value.startsWith('2025-03-30 05'))].map((rows) => [
      ZONED,
      rows,
      { tests },
    ]);
    expect(await statuses(cases, { timezone: 'Europe/Berlin', asOf: '2025-03-30T09:30Z' })).toEqual(['pass', 'fail']);
  });

  test.skipIf(isMysql)('hours are elapsed time when the clocks change, and days follow the calendar', async () => {
    const timezone = 'Europe/Berlin';
    const threeHours = { tests: [recency(3, 'hour'), recency(0.125, 'day')] };
    const spring = [
      [ZONED, ['2025-03-30 00:30:00'], threeHours],
      [PLAIN, ['2025-03-30 01:30:00'], threeHours],
      [ZONED, ['2025-03-29 03:30:00'], { tests: [recency(1, 'day'), recency(24, 'hour')] }],
      [ZONED, ['2025-03-29 23:00:00', '2025-03-30 22:00:00'], { tests: [steps(1, 'day'), steps(24, 'hour')] }],
      [ZONED, ['2025-03-30 00:00:00', '2025-03-30 01:00:00'], { tests: [steps(1, 'hour')] }],
    ];
    expect(await statuses(spring, { timezone, asOf: '2025-03-30T03:00Z' })).toEqual([
      'pass,pass',
      'pass,pass',
      'fail,pass',
      'pass,fail',
      'pass',
    ]);
    const notAfter = (time) => ({ accepted_range: { column_name: 'seen', max_value: `2025-10-26T${time}Z` } });
    // At 01:30 UTC it is half past two for the second time.
    const autumn = [
      [ZONED, ['2025-10-26 00:45:00'], { tests: ['00:30', '01:15'].map(notAfter) }],
      [ZONED, ['2025-10-26 00:15:00'], { tests: [recency(1, 'hour'), recency(75, 'minute')] }],
      [ZONED, ['2025-10-25 23:00:00', '2025-10-26 01:00:00'], { tests: [steps(1, 'hour'), steps(2, 'hour')] }],
      [ZONED, ['2025-10-26 00:15:00'], { ...EVERY_CHECK, tests: [] }],
    ];
    expect(await statuses(autumn, { timezone, asOf: '2025-10-26T01:30Z' })).toEqual([
      'fail,pass',
      'fail,pass',
      'fail,pass',
      'fail',
    ]);
  });

  test("without --as-of the clock is the warehouse's", async () => {
    const now = Math.floor(Date.now() / 1000);
    await sandbox().run('create table clock (seen bigint)');
    await sandbox().run(`insert into clock values (${now - 3600})`);
    const tests = [90, 30].map((minutes) => recency(minutes, 'minute', { name: `in_${minutes}` }));
    const zoned = { ...sandbox(), fields: { ...sandbox().fields, timezone: '-05:00' } };
    expect((await judge(zoned, { models: [{ name: 'clock', tests }] })).map(outcome)).toEqual(['pass 0', 'fail 1']);
  });
});

test('an interval is split into whole parts', () => {
  const split = (...args) => splitInterval(...args).map(({ amount, part }) => `${amount} ${part}`);
  expect(split('month', '1.1')).toEqual(['1 month', '3 day']);
  expect(split('week', '-0.5')).toEqual(['-3 day', '-43200 second']);
  expect(split('second', '2.5')).toEqual(['2 second', '500000 microsecond']);
});

test('dq compile writes a check of times without connecting', async () => {
  const nowhere = { fields: { type: 'duckdb', path: 'absent.duckdb' } };
  const projectDir = projectOf(nowhere, { models: [{ name: 't', tests: [recency(1, 'day')] }] });
  expect(await compile({ projectDir })).toMatchObject({ problems: [], queries: [{ sql: expect.any(String) }] });
});
