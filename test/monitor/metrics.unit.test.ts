import { describe, expect, test } from 'vitest';
import { expectedRange } from '../../src/run/metrics/forecast.js';
import { listMetadataNotices } from '../../src/run/metrics/freshness.js';
import { metricQuery, runMetricCheck } from '../../src/run/metrics/metric-check.js';
import { compiled, output, sourceNamed } from '../plan/compiled.js';
import { answering, refusalOf } from '../support/unit.js';

const DAY = 86_400;
const grouped = { query: { groups: [output('g')] } };

async function run(kind, settings, answers, { options = {}, ...fields } = {}) {
  const metric = { kind, setting: (name) => settings[name]?.toString(), sql: (names) => names.join() };
  const query = answering(...answers);
  const result = await runMetricCheck(compiled({ ...fields, metric }), metric, query, { projectDir: '/p', ...options });
  return { ...result, sent: query.sent };
}

describe('freshness', () => {
  const bounds = { warn_after_seconds: 60, error_after_seconds: 120 };
  const judge = (answers, fields = {}, settings = bounds) => run('age', settings, answers, fields);
  const reason = 'the only recent rows are dated over a day ahead';

  test.each([
    [0, 'pass', 'the newest row is 0 seconds old', 0],
    [60, 'pass', 'the newest row is 1 minute old', 60],
    [60.6, 'warn', 'the newest row is 1 minute old', 61],
    [120, 'warn', 'the newest row is 2 minutes old', 120],
    [121, 'fail', 'the newest row is 2 minutes 1 second old', 121],
    [-DAY, 'pass', 'the newest row is dated 1 day ahead', -DAY],
    [null, 'fail', 'no row has a usable time', undefined],
  ])('at an age of %s gives %s', async (age, status, found, age_seconds) => {
    const result = await judge([[[age]]]);
    expect(result).toMatchObject({
      ...{ status, found, age_seconds, failures: Number(status !== 'pass'), blind_spot: undefined, message: undefined },
      ...{
        expected: 'all is well: no older than 1 minute (warn) and 2 minutes (fail)',
        sent: ['age_seconds limit 100001'],
      },
    });
    expect(result.samples).toBeUndefined();
  });

  test('takes either bound alone, and the severity', async () => {
    const only = (name, age) => judge([[[age]]], {}, { [name]: 60 });
    expect(await only('warn_after_seconds', null)).toMatchObject({
      status: 'warn',
      expected: 'all is well: no older than 1 minute (warn)',
    });
    expect(await only('error_after_seconds', 60)).toMatchObject({
      status: 'pass',
      expected: 'all is well: no older than 1 minute (fail)',
    });
    expect((await judge([[[121]]], { config: { severity: 'warn' } })).status).toBe('warn');
  });

  test.each([
    [false, -DAY - 1, 121, 'pass', { failures: 1, reason, counted: false }],
    [true, -DAY - 1, 121, 'fail', { failures: 1, reason, counted: true }],
    [true, -DAY - 1, 60, 'pass', undefined],
  ])('with strict %s, and ages of %d and %d, gives %s', async (strict, ahead, past, status, blind_spot) => {
    const answers = [
      [
        ['a', ahead],
        ['b', 5],
      ],
      [
        ['a', ahead, past],
        ['b', 5, 5],
      ],
    ];
    const sent = ['age_seconds limit 100001', 'age_seconds,past_age_seconds limit 100001'];
    expect(await judge(answers, { ...grouped, config: { strict } })).toMatchObject({ status, blind_spot, sent });
  });

  test('names a time that is infinitely far ahead', async () => {
    expect((await judge([[[-Infinity]], [[-Infinity, 5]]])).found).toBe('the newest row is dated infinitely far ahead');
  });

  test('lists stale groups, oldest first', async () => {
    const rows = [
      ['a', 61],
      ['b', 5],
      ['c', null],
      ['d', 180],
    ];
    expect(await judge([rows], { ...grouped, options: { samples: 2 } })).toMatchObject({
      ...{
        status: 'fail',
        failures: 3,
        groups_at_fault: 3,
        found: '3 stale groups; in the worst, no row has a usable time',
      },
      samples: [
        { g: 'c', age: null },
        { g: 'd', age: '3 minutes' },
      ],
      groups: ['c', 'd', 'a'].map((g) => ({ group: { g }, failures: 1 })),
    });
    expect((await judge([rows], { ...grouped, options: { samples: 0 } })).groups).toBeUndefined();
    expect((await judge([Array.from({ length: 51 }, (_, g) => [g, 999])], grouped)).groups).toHaveLength(50);
    expect((await judge([[['b', 5]]], grouped)).found).toBe('the newest row is 5 seconds old');
    expect(await judge([[]], grouped)).toMatchObject({ status: 'fail', failures: 1, samples: [{ age: null }] });
  });

  test.each([
    [[1_002_003, 5e6], '1970-01-01T00:00:01.002003Z'],
    [[-1], '1969-12-31T23:59:59.999999Z'],
    [[Date.parse('0001-01-01T00:00Z') * 1000], '0001-01-01T00:00:00.000000Z'],
    [[Date.parse('9999-01-01T00:00Z') * 1000], '9999-01-01T00:00:00.000000Z'],
    [[-7e16], undefined],
    [[3e17], undefined],
    [[5, null], undefined],
  ])('with the newest rows at %j has max_loaded_at %s', async (times, max_loaded_at) => {
    const query = { ...grouped.query, shows: [output('other'), output('epoch_microseconds')] };
    const sent = ['age_seconds,epoch_microseconds limit 100001'];
    expect(await judge([times.map((time, g) => [g, 1, time])], { query })).toMatchObject({ max_loaded_at, sent });
  });

  test.each([
    [undefined, 'pass', '30 seconds ago'],
    [new Date(200_000), 'fail', '3 minutes 10 seconds ago'],
    [new Date(10_000), 'pass', '0 seconds ago'],
    [new Date(0), 'pass', '10 seconds ahead'],
  ])('from metadata, as of %s, gives %s', async (asOf, status, text) => {
    const source = sourceNamed('t');
    source.table.lastModified = { modifiedAt: 10_000_000n, readAt: 40_000_000n };
    const result = await judge([], { source, options: { asOf } });
    expect(result).toMatchObject({
      status,
      found: `the table was last modified ${text}`,
      max_loaded_at: '1970-01-01T00:00:10.000000Z',
    });
    expect(result.message).toMatch(/^The age comes from the warehouse's metadata .* look fresh\.$/);
    const notices = status === 'pass' ? [`1 freshness check passed on metadata alone. ${result.message}`] : [];
    expect(listMetadataNotices([result, { status: 'pass' }])).toEqual(notices);
  });
});

describe('an anomaly check', () => {
  const asOf = new Date(100 * DAY * 1000);
  const on = (day) => new Date(day * DAY * 1000).toISOString();
  const runOn = (day, measurements, fields = {}) => ({
    started_at: on(day),
    results: [{ id: 'test.p.c', warehouse: 'w', measurements, ...fields }],
  });
  /** One run a day, up to yesterday. */
  const daily = (list) => list.map((measurements, index) => runOn(100 - list.length + index, measurements));
  const steady = (value, length = 3) => daily(Array(length).fill([{ value }]));
  const judge = (runs, rows, settings = {}, { options = {}, ...fields } = {}) =>
    run('history', { sensitivity: 4, ...settings }, [rows], {
      ...fields,
      options: { asOf, earlierRuns: runs && (async () => runs), ...options },
    });

  // A constant series may move by 0.5% for each unit of sensitivity.
  test.each([
    [100, {}, [98, 102], [97.9, 102.1], '98 to 102'],
    [100, { sensitivity: 10 }, [95, 105], [94, 106], '95 to 105'],
    [100, { tolerance: 7 }, [93, 107], [92, 108], '93 to 107'],
    [100, { direction: 'up' }, [0, 102], [103], 'at most 102'],
    [100, { direction: 'down' }, [98, 999], [97], 'at least 98'],
    [2, {}, [1, 3], [4], '1 to 3'],
    [1, {}, [1], [0, 2], '0.98 to 1.02'],
    [1.111, {}, [1.1], [2], '1.089 to 1.133'],
    [-12_345, {}, [-12_345], [0], '-12,592 to -12,098'],
  ])('after a steady %d, with %j, passes %j and fails %j', async (value, settings, usual, unusual, range) => {
    for (const now of [...usual, ...unusual]) {
      const failures = Number(unusual.includes(now));
      const result = await judge(steady(value), [[now]], settings);
      expect(result).toMatchObject({ status: failures ? 'fail' : 'pass', failures, expected: `all is well: ${range}` });
      expect([result.found.replace(',', ''), result.samples, result.sent]).toEqual([
        String(now),
        undefined,
        ['value limit 1001'],
      ]);
    }
  });

  test('is skipped with too little history', async () => {
    const message = (has, needs) => `Too little history to judge: ${has} of the ${needs} earlier runs that it needs.`;
    const skipped = { status: 'skipped', failures: null, measurements: [{ value: 5 }], expected: 'all is well' };
    expect(await judge(undefined, [[5]])).toMatchObject({
      ...skipped,
      message: message(0, 3),
      hint: 'Keep a history with --history DIR.',
    });
    expect(await judge(steady(5, 4), [[5]], { min_history: 5 })).toMatchObject({
      ...skipped,
      message: message(4, 5),
      hint: undefined,
    });
    expect((await judge(undefined, [[5]])).samples).toBeUndefined();
  });

  const five = [{ value: 5 }];
  test.each([
    [runOn(1, five), true],
    [runOn(100, five), false],
    [{ ...runOn(101, five), as_of: on(1) }, true],
    [runOn(1, five, { warehouse: 'v' }), false],
    [runOn(1, five, { id: 'test.renamed.c' }), true],
    [runOn(1, five, { id: 'test.p.d' }), false],
    [runOn(1, five, { id: 'tes.p.tc' }), false],
    [runOn(1, undefined), false],
    [
      { started_at: on(1), results: [...runOn(1, [], { id: 'test.package.c' }).results, ...runOn(1, five).results] },
      true,
    ],
  ])('counts %j as history: %s', async (third, counts) => {
    expect((await judge([...steady(5, 2), third], [[5]])).status).toBe(counts ? 'pass' : 'skipped');
  });

  test('orders its history by time, and follows a trend', async () => {
    const runs = daily([70, 80, 90].map((value) => [{ value }])).reverse();
    expect((await judge(runs, [[100]])).expected).toBe('all is well: 98 to 102');
  });

  test('fails when the value is gone', async () => {
    expect(await judge(steady(5), [[null]])).toMatchObject({
      status: 'fail',
      found: 'no value',
      expected: 'all is well',
      measurements: [],
    });
  });

  const measure = async (rows) => (await judge([], rows, {}, grouped)).measurements;
  test.each([
    ['xxx', true],
    ['..xxx', true],
    ['.xx', false],
    ['xxx......', true],
    ['xxx.......', false],
    ['..xxxx.xxxxx', true],
    ['xxxx.xxxx', false],
  ])('misses a group that earlier runs had as %s: %s', async (pattern, isMissed) => {
    const [a, b] = await measure([
      ['a', 100],
      ['b', 100],
    ]);
    const runs = daily([...pattern].map((mark) => (mark === 'x' ? [a, b] : [a])));
    expect(await judge(runs.reverse(), [['a', 100]], {}, grouped)).toMatchObject({
      failures: Number(isMissed),
      found: `0 of 1 group out of range${isMissed ? ', 1 vanished' : ''}`,
    });
  });

  test('describes each group, and takes a share of those that it judged', async () => {
    const earlier = await measure([
      ['a', 100],
      ['b', 100],
      ['c', 100],
    ]);
    expect(earlier[0]).toEqual({ key: expect.stringMatching(/^[0-9a-f]{16}$/), group: { g: 'a' }, value: 100 });
    const now = (fields) =>
      judge(
        daily(Array(3).fill(earlier)),
        [
          ['a', 100],
          ['b', 50],
          ['d', 1],
        ],
        {},
        { ...grouped, ...fields },
      );
    expect(await now({ config: { errorIf: 'between 66% and 67%' } })).toMatchObject({
      status: 'fail',
      found: '1 of 2 groups out of range, 1 vanished, 1 too new to judge',
      samples: [
        { g: 'c', value: null, expected: 'to be there' },
        { g: 'b', value: 50, expected: '98 to 102' },
      ],
    });
    const { measurements } = await now({ options: { samples: 0 } });
    expect(measurements.map(({ group, value }) => [group, value])).toEqual(
      [100, 50, 1].map((value) => [undefined, value]),
    );
  });

  const finite = 'Measure numbers, and leave NaN and infinite values out with "where".';
  const many = (length) => Array.from({ length }, (_, g) => [g, null]);
  test.each([
    [[['NaN']], {}, 'cannot_judge', 'The measure is not a finite number.', finite],
    [[['a', 'x']], grouped, 'cannot_judge', 'The measure is not a finite number in some group.', finite],
    [
      many(1001),
      grouped,
      'cannot_judge',
      'This check takes at most 1,000 groups.',
      'Group by fewer or coarser columns.',
    ],
    [
      [[1], [2]],
      {},
      'invalid_argument',
      'The measure is not one value for the table.',
      'Make it an aggregate, such as sum(amount).',
    ],
    [[[1]], { config: { failCalc: 'n' } }, 'invalid_setting', 'custom takes no fail_calc.', undefined],
  ])('is refused, case %#', async (rows, fields, code, message, hint) => {
    expect(await refusalOf(() => judge([], rows, {}, fields))).toEqual({ code, message, hint });
  });

  test('takes 1,000 groups', async () => {
    expect(await measure(many(1000))).toEqual([]);
  });
});

test.each([
  ['age', 'age_seconds'],
  ['history', 'value'],
])('the first query of a check of %s selects %s', (kind, sql) => {
  const check = compiled({ metric: { kind, sql: (names) => names.join() } });
  expect([check, compiled()].map(metricQuery)).toEqual([
    { sql, purpose: 'measure', checks: [check], cost: 0 },
    undefined,
  ]);
});

describe('a forecast', () => {
  const series = (length, valueOn, step = 1) =>
    Array.from({ length }, (_, index) => ({ day: 700 + index * step, value: valueOn(index) }));
  const middleOf = (history, day) => expectedRange(history, day, 0).low;
  const weekly = (index) => (index % 7 === 0 ? -10 : -100);
  const hourly = (length, valueOn) => series(length, valueOn, 1 / 24);

  test.each([
    ['a line', series(5, (index) => 3 * index - 4), 710, 26],
    ['a doubling', series(6, (index) => 2 ** index), 706, 64],
    ['a line of positive values', series(6, (index) => 10 + 10 * index), 706, 70],
    ['a line with one incident', series(9, (index) => (index === 4 ? 500 : index)), 709, 9],
    ['a weekday, after two weeks', series(14, weekly), 714, -10],
    ['another weekday', series(15, weekly), 715, -100],
    ['a weekday with a trend', series(21, (index) => weekly(index) - index), 721, -31],
    ['no weekday before two weeks', series(13, weekly), 714, -100],
    ['no weekday from a run of the same day', series(14, weekly), 713.5, -100],
    ['a weekday that was never seen', series(21, () => -5).filter(({ day }) => day % 7 !== 0), 721, -5],
    ['the same time of day', series(56, (index) => -(index % 4), 0.25), 714.5, -2],
    ['the later of two runs that are as near', series(28, (index) => -1 - (index % 2), 0.5), 714.25, -2],
    ['the old level, three runs after a step', hourly(40, (index) => (index < 37 ? 0 : 9)), 702, 0],
    ['the new level, four runs after a step', hourly(40, (index) => (index < 36 ? 0 : 9)), 702, 9],
    ['no trend from runs minutes apart', series(3, (index) => index, 1 / 1440), 701, 1],
    ['no trend from too few pairs', [0, 0.001, 0.002, 0.003, 0.0215].map((day, value) => ({ day, value })), 9, 2],
    ['only the last 56 points', hourly(200, (index) => (index < 144 ? -index : 0)), 710, 0],
  ])('follows %s', (_, history, day, expected) => {
    expect(middleOf(history, day)).toBeCloseTo(expected, 6);
  });

  // Minutes apart there is no trend, so each point is missed by its distance from the median of the others.
  test.each([
    [[-2, -1, 1, 2], 0, (2.5 / 0.6745) * (1 + 4 / 4)],
    [[0, 0, 0, 0, 10], 0, (4 / 1.44) * (1 + 4 / 5)],
  ])('of %j is centred on %d, with a spread from its residuals', (values, middle, spread) => {
    const { low, high } = expectedRange(
      series(values.length, (index) => values[index], 1 / 1440),
      701,
      3,
    );
    expect(low).toBeCloseTo(middle - 3 * spread, 6);
    expect(high).toBeCloseTo(middle + 3 * spread, 6);
  });
});
