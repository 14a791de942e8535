import { describe, expect, test } from 'vitest';
import { listMetadataNotices } from '../../src/run/metrics/freshness.js';
import { listMetricQueries } from '../../src/run/metrics/metric-check.js';
import { compiled, output, sourceNamed } from '../plan/compiled.js';
import { refusalOf } from '../support/unit.js';
import { anomalyCheck, resultOf, runOn, timeOn } from './metric-checks.js';

const DAY = 86_400;
const grouped = { query: { groups: [output('g')] } };

function run(settings, answers, { options = {}, ...fields } = {}) {
  const metric = { kind: 'age', setting: (name) => settings[name]?.toString(), sql: (names) => names.join() };
  return resultOf(compiled({ ...fields, metric }), answers, options);
}

describe('freshness', () => {
  const bounds = { warn_after_seconds: 60, error_after_seconds: 120 };
  const judge = (answers, fields = {}, settings = bounds) => run(settings, answers, fields);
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
  /** One run a day, up to yesterday. */
  const daily = (list) => list.map((measurements, index) => runOn(100 - list.length + index, measurements));
  const steady = (value, length = 3) => daily(Array(length).fill([{ value }]));
  const judge = (runs, rows, rules = {}, { options = {}, ...fields } = {}) =>
    resultOf(anomalyCheck({ rules, ...fields }), [rows], { asOf, earlierRuns: runs && (async () => runs), ...options });

  // A constant series may move by about 0.5% for each unit of sensitivity. Unless it has a sign, the margin applies to
  // the square root of the value plus 1% of it: 100 gives 101 * 0.99 ** 2 - 1 to 101 * 1.01 ** 2 - 1.
  test.each([
    [100, {}, [98, 102], [97.9, 102.1], '97.99 to 102'],
    [100, { sensitivity: 10 }, [95.1, 105], [94, 106], '95.01 to 105.1'],
    [100, { tolerance: 7 }, [93, 107], [92, 108], '93 to 107'],
    [100, { direction: 'up' }, [0, 102], [103], 'at most 102'],
    [100, { direction: 'down' }, [98, 999], [97], 'at least 97.99'],
    [2, {}, [1, 3], [4], '1 to 3'],
    [1, {}, [1], [0, 2], '0.9799 to 1.02'],
    [1.111, {}, [1.1], [2], '1.089 to 1.134'],
    [-12_345, {}, [-12_345], [0], '-12,592 to -12,098'],
  ])('after a steady %d, with %j, passes %j and fails %j', async (value, settings, usual, unusual, range) => {
    for (const now of [...usual, ...unusual]) {
      const failures = Number(unusual.includes(now));
      const result = await judge(steady(value), [[now]], settings);
      expect(result).toMatchObject({ status: failures ? 'fail' : 'pass', failures, expected: `all is well: ${range}` });
      expect([result.found.replace(',', ''), result.samples, result.sent]).toEqual([
        String(now),
        undefined,
        ['select m from t limit 1001'],
      ]);
    }
  });

  test('is skipped with too little history', async () => {
    const message = (has, needs) => `Too little history to judge: ${has} of the ${needs} earlier days that it needs.`;
    const skipped = { status: 'skipped', failures: null, measurements: [{ value: 5 }], expected: 'all is well' };
    expect(await judge(undefined, [[5]])).toMatchObject({
      ...skipped,
      message: message(0, 3),
      hint: 'Keep a history with --history DIR. With a time column, it needs none.',
    });
    const withHistory = await judge(steady(5, 4), [[5]], { minHistory: 5 });
    expect(withHistory).toMatchObject({ ...skipped, message: message(4, 5) });
    expect(withHistory.hint).toBeUndefined();
    expect((await judge(undefined, [[5]])).samples).toBeUndefined();
  });

  const five = [{ value: 5 }];
  test.each([
    [runOn(1, five), true],
    [runOn(100, five), false],
    [{ ...runOn(101, five), as_of: timeOn(1) }, true],
    [runOn(1, five, { warehouse: 'v' }), false],
    [runOn(1, five, { id: 'test.renamed.c' }), true],
    [runOn(1, five, { id: 'test.p.d' }), false],
    [runOn(1, five, { id: 'tes.p.tc' }), false],
    [runOn(1, undefined), false],
    [
      {
        started_at: timeOn(1),
        results: [...runOn(1, [], { id: 'test.package.c' }).results, ...runOn(1, five).results],
      },
      true,
    ],
  ])('counts %j as history: %s', async (third, counts) => {
    expect((await judge([...steady(5, 2), third], [[5]])).status).toBe(counts ? 'pass' : 'skipped');
  });

  test('orders its history by time, and follows a trend', async () => {
    const runs = daily([10, 20, 30, 40, 50, 60, 70, 80, 90].map((value) => [{ value }])).reverse();
    expect(await judge(runs, [[100]])).toMatchObject({ status: 'pass' });
    expect(await judge(runs, [[90]])).toMatchObject({ status: 'fail' });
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
      found: '1 of 2 groups out of range, 1 vanished, 1 not judged',
      samples: [
        { g: 'c', value: null, expected: 'to be there' },
        { g: 'b', value: 50, expected: '97.99 to 102' },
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

test('the first queries of metric checks are listed, a shared scan once', () => {
  const age = compiled({ metric: { kind: 'age', sql: (names) => names.join() } });
  const schema = compiled({ metric: { kind: 'history', columns: async () => [] } });
  const [byRuns, a, b] = [anomalyCheck(), anomalyCheck({ window: {} }), anomalyCheck({ window: {} })];
  const step = (sql, ...checks) => ({ sql: expect.stringMatching(sql), purpose: 'measure', checks, cost: 0 });
  expect(listMetricQueries([age, compiled(), schema, byRuns, a, b], true)).toEqual([
    step(/^age_seconds$/, age),
    step(/^select\s+m\s+from t$/, byRuns),
    step(/^select\s+start/, a, b),
  ]);
  expect(listMetricQueries([a, b], false)).toEqual([step(/start/, a), step(/start/, b)]);
});
