import { describe, expect, test } from 'vitest';
import { fetchBuckets, planBucketScans } from '../../src/run/metrics/bucket-scan.js';
import { fillSeries, withoutOngoingGap } from '../../src/run/metrics/bucket-series.js';
import { WarehouseError } from '../../src/warehouse/index.js';
import { output } from '../plan/compiled.js';
import { answering, oneLine, refusalOf } from '../support/unit.js';
import { anomalyCheck, resultOf, timeOn } from './metric-checks.js';

/** 1 January 2024, a Monday. */
const MONDAY = 19_723;
const _ = undefined;
const grouped = { query: { groups: [output('g')] } };
const times = (count, value) => Array(count).fill(value);
const measuring = (kind, fields = {}) => ({ measures: [{ sql: 'm', kind, ...fields }] });
const bucketed = (fields = {}) => anomalyCheck({ window: {}, ...fields });

describe('a bucket scan', () => {
  const scanOf = (check, others = []) => planBucketScans([check, ...others], true).get(check);
  const fetchWith = (query, check = bucketed(), others = []) =>
    fetchBuckets(check, check.metric.anomaly, check.metric.anomaly.window, scanOf(check, others), query);
  const other = bucketed({ measures: [{ sql: 'n', kind: 'level' }] });
  const age = { measures: [{ sql: 'm', kind: 'level', whenEmpty: 'age' }, { sql: 'n' }] };

  test.each([
    [{}, 'start as dq_1, count(*) as dq_2, m as dq_3, stop as dq_4, left as dq_5 from t group by 1'],
    [
      { ...grouped, where: 'w', window: { bucket: 'hour' } },
      'start as dq_1, "g" as dq_2, count(*) as dq_3, m as dq_4, stop as dq_5, left as dq_6 from t where w group by 1, 2',
    ],
  ])('with %j selects %s', (fields, sql) => {
    expect(oneLine(scanOf(bucketed(fields)).sql)).toBe(`select ${sql} limit 500001`);
  });

  test.each([
    [{}, ['count(*)', 'm']],
    [age, ['count(*)', 'm', expect.stringContaining('max(at)'), 'n']],
    [{ ...age, where: 'w' }, _],
    [grouped, _],
    [{ window: { start: 'other' } }, _],
    [{ window: _ }, _],
  ])('is shared with %j for %j', (fields, aggregates) => {
    const [a, b] = [bucketed(), bucketed(fields)];
    const alone = { checks: [a], aggregates: ['count(*)', 'm'] };
    expect(scanOf(a, [b])).toMatchObject(aggregates ? { checks: [a, b], aggregates } : alone);
  });

  test('gives each check its own columns', async () => {
    const check = bucketed({ ...grouped, ...age });
    const row = ['1970-01-02 03:00:00+05', 'a', 7, '1970-01-03T12:00:00.5', 1, null, '1970-01-05', 0];
    const buckets = (each) =>
      fetchBuckets(each, each.metric.anomaly, each.metric.anomaly.window, scanOf(check), answering([row]));
    expect(await buckets(check)).toEqual({
      ...{ groupColumns: [{ name: 'c1', kind: 'text' }], endHour: 96, clockChangeHours: [] },
      rows: [{ hour: 27, keys: ['a'], rows: 7, newest: 2.5, values: ['1', null] }],
    });
    expect((await fetchWith(answering([['1970-01-01', 1, 2, 3, '1970-01-02', 0]]), bucketed(), [other])).rows).toEqual([
      { hour: 0, keys: [], rows: 1, values: ['2'] },
    ]);
    expect(await fetchWith(answering([]))).toEqual({ groupColumns: [], rows: [], clockChangeHours: [] });
  });

  test.each([[null], ['x2024-01-01'], ['24-01-01'], ['2024-1-01'], ['2024-01-1']])(
    'refuses the time %s',
    async (time) => {
      expect(await refusalOf(() => fetchWith(answering([[time, 1, 1, '2024-01-01', 0]])))).toEqual({
        code: 'cannot_judge',
        message: 'Expected the start of a bucket, but the warehouse sent something else.',
      });
    },
  );

  test('takes 500,000 rows and no more', async () => {
    // The array is sparse, so that there is little to read.
    const rowsOf = (length) => async () => ({ columns: [], rows: Array(length) });
    expect((await fetchWith(rowsOf(500_000))).rows.length).toBe(500_000);
    expect(await refusalOf(() => fetchWith(rowsOf(500_001)))).toEqual({
      code: 'cannot_judge',
      message: 'This check takes at most 500,000 buckets over all its groups.',
      hint: 'Use fewer groups, a longer bucket or fewer training_days.',
    });
  });

  test.each([
    ...['sql', 'missing', 'denied', 'cost'].map((kind) => [kind, [other], 2]),
    ['sql', [], 1],
    ['timeout', [other], 1],
    [_, [other], 1],
  ])(
    'that fails with %s is tried alone only if another check may be the cause, case %#',
    async (kind, others, tries) => {
      const sent = [];
      const query = async (sql) => {
        if (sent.push(sql) > 2) return { columns: [], rows: [] };
        throw kind ? new WarehouseError(kind, 'No.') : Object.assign(new Error('No.'), { kind: 'sql' });
      };
      expect((await refusalOf(() => fetchWith(query, bucketed(), others))).message).toBe('No.');
      expect(sent.slice(1)).toEqual(tries === 2 ? [scanOf(bucketed()).sql] : []);
    },
  );
});

describe('a series of buckets', () => {
  const rows = [
    { hour: 24, keys: [], rows: 2, newest: 1.75, values: ['x', '30000'] },
    { hour: 72, keys: [], rows: 1, newest: 3.5, values: ['x', null] },
  ];
  const span = { hours: 24, firstHour: 0, endHour: 96 };

  test.each([
    [{ kind: 'count' }, [0, 30_000, 0, 0]],
    [{ kind: 'total' }, [0, 30_000, 0, 0]],
    [{ kind: 'share' }, [null, 30_000, null, null]],
    [{ kind: 'level', whenEmpty: 'length' }, [86_400, 30_000, 86_400, 86_400]],
    [{ kind: 'level', whenEmpty: 'age' }, [null, 30_000, 108_000, 43_200]],
  ])('of %j is %j', (measure, values) => {
    expect(fillSeries(rows, measure, 1, span)).toEqual(
      values.map((value, day) => ({ day, rows: [0, 2, 0, 1][day], value })),
    );
  });

  test.each([
    [1, 96, 3600],
    [168, 1, 604_800],
  ])('has a point each %d hours', (hours, length, value) => {
    const points = fillSeries([], { whenEmpty: 'length' }, 0, { ...span, hours });
    expect(points.map((point) => point.value)).toEqual(times(length, value));
  });

  test.each([
    [[], 'The measure is not a finite number.'],
    [['a'], 'The measure is not a finite number in some group.'],
  ])('with the keys %j refuses what is no number', async (keys, message) => {
    expect((await refusalOf(() => fillSeries([{ ...rows[0], keys }], {}, 0, span))).message).toBe(message);
  });

  test.each([
    ['xx', _, 'xx'],
    ['xx.', _, 'xx'],
    ['x..x.x..', _, 'x..x.x..'],
    ['x..x.x...', _, 'x..x.x'],
    ['x..x....', 2, 'x..x....'],
    ['x..x.....', 2, 'x..x'],
  ])('%s without an ongoing gap of factor %s is %s', (pattern, factor, kept) => {
    const points = [...pattern].map((mark) => ({ mark, rows: Number(mark === 'x') }));
    expect(withoutOngoingGap(points, factor).map(({ mark }) => mark)).toEqual([...kept]);
  });
});

describe('an anomaly check with buckets', () => {
  /** Each list has a value for each bucket, or `[value, rows]`, or nothing for a bucket without rows. */
  function judge(lists, { options, lastBeforeChange = -1, ...fields } = {}) {
    const days = { hour: 1 / 24, day: 1, week: 7 }[fields.window?.bucket ?? 'day'];
    const groups = Array.isArray(lists) ? [[[], lists]] : Object.entries(lists).map(([key, list]) => [[key], list]);
    const start = (at) => timeOn(MONDAY + at * days);
    const length = Math.max(...groups.map(([, list]) => list.length));
    const secondsToEnd = (at) => (length - at) * days * 86_400 + (at <= lastBeforeChange ? 3600 : 0);
    const rows = groups.flatMap(([keys, list]) =>
      list.flatMap((entry, at) => {
        const [value, count = 100] = [entry].flat();
        return entry === _ ? [] : [[start(at), ...keys, count, value, start(length), secondsToEnd(at)]];
      }),
    );
    return resultOf(bucketed({ ...(!Array.isArray(lists) && grouped), ...fields }), [rows], options);
  }
  const usual = times(8, 100);
  const total = measuring('total');
  const fewRows = [2, 1, 4, 2, 3, 1, 2, 5].map((rows) => [5, rows]);
  const noValue = 'The measure has no value in this bucket, as is usual at times.';
  const listed = 'This day is in exclude_days.';
  const three = { window: { judged: 3 } };
  const week = { window: { bucket: 'week' } };
  const hour = { window: { bucket: 'hour' } };
  const outage = [100, 100, ...times(8, _)];
  const zeros = [0, 0, 0, ...times(8, _)];
  const count = measuring('count');
  const nulls = measuring('share', { countsFaults: true });
  /** One load a night, at midnight. */
  const nights = (days) => times(days, [[50, 50], ...times(23, _)]).flat();
  const fewPerHour = Array.from({ length: 24 * 15 }, (_, at) => times(2, 1 + (((at * at * at) % 101) % 5)));
  const signed = Array.from({ length: 15 }, (_, at) => [90, -70, 20, -40, 5][at % 5]);

  test.each([
    ['a usual day', [...usual, 100], {}, 'pass', '100 for 2024-01-09'],
    ['an unusual day', [...usual, 50], {}, 'fail', '50 for 2024-01-09'],
    ['a week', [...usual, 50], week, 'fail', '50 for 2024-02-26'],
    ['an hour', [...times(74, 100), 50], hour, 'fail', '50 for 2024-01-04 02:00'],
    ['no rows at all', [], {}, 'fail', 'no rows in the whole training window'],
    ['an incident before the judged day', [...usual, 50, 100], {}, 'pass', '100 for 2024-01-10'],
    ['the last of two incidents', [...usual, 50, 60, 100], three, 'fail', '60 for 2024-01-10'],
    [
      'the last day that is not left out',
      usual,
      { ...three, rules: { excludeDays: ['01-08'] } },
      'pass',
      '100 for 2024-01-07',
    ],
    [
      'a level that has become normal',
      [...usual, ...times(6, 50)],
      { window: { judged: 6 } },
      'fail',
      '50 for 2024-01-12',
    ],
    [
      'a level within the judged days',
      [...usual, ...times(6, 50)],
      { window: { judged: 6, trainsBeforeJudged: true } },
      'fail',
      '50 for 2024-01-14',
    ],
    ['an empty day of a sum', [...usual, _], total, 'fail', '0 for 2024-01-09'],
    ['an empty day of a mean', [...usual, _], {}, 'fail', 'no value for 2024-01-09'],
    [
      'an empty day, whatever the rules for values',
      [...usual, _],
      { rules: { direction: 'up', tolerance: 999, ignoredBelow: 999 } },
      'fail',
      'no value for 2024-01-09',
    ],
    ['one row a day that stops', [...times(14, [1, 1]), _], count, 'fail', '0 for 2024-01-15'],
    ['it, two days later', [...times(14, [1, 1]), _, _, _], count, 'fail', '0 for 2024-01-17'],
    ['a quiet hour', nights(16), { ...count, ...hour }, 'pass', '0 for 2024-01-16 23:00'],
    ['it, after a missed load', [...nights(15), _, _], { ...count, ...hour }, 'fail', 'no rows since 2024-01-15 01:00'],
    [
      'it, after the next load',
      [...nights(15), ...times(24, _), [50, 50], _],
      { ...count, ...hour },
      'pass',
      '0 for 2024-01-17 01:00',
    ],
    [
      'two empty hours of few rows',
      [...fewPerHour, _, _],
      { ...count, ...hour },
      'skipped',
      expect.stringContaining('too small'),
    ],
    [
      'twelve of them',
      [...fewPerHour, ...times(12, _)],
      { ...count, ...hour },
      'fail',
      'no rows since 2024-01-16 00:00',
    ],
    ['an empty day of a signed sum', [...signed, _], total, 'fail', 'no rows since 2024-01-16'],
    ['a negative sum that stays 0', [...times(8, -50), ...times(9, 0)], total, 'fail', '0 for 2024-01-17'],
    ['a column that stays NULL', [...times(8, 0.1), ...times(9, 1)], nulls, 'fail', '1 for 2024-01-17'],
    ['a column that is mended', [...times(8, 0.4), ...times(9, 0)], nulls, 'pass', '0 for 2024-01-17'],
    ['a NaN that is over', [100, 'NaN', ...usual], {}, 'pass', '100 for 2024-01-10'],
    ['a day of 23 hours', [...usual, 96], { ...count, lastBeforeChange: 8 }, 'pass', '96 for 2024-01-09'],
    ['the day after it', [...usual, 96], { ...count, lastBeforeChange: 7 }, 'fail', '96 for 2024-01-09'],
    [
      'a share over a least percentage',
      [...times(8, 0), 0.5],
      { ...nulls, rules: { ignoredBelow: 5 } },
      'fail',
      '0.5 for 2024-01-09',
    ],
    ['a lasting gap', [...usual, ...times(6, _)], {}, 'fail', 'no value for 2024-01-14'],
    [
      'a lasting gap in seconds',
      [...usual, ...times(6, _)],
      measuring('level', { whenEmpty: 'length' }),
      'fail',
      '86,400 for 2024-01-14',
    ],
    ['only NULLs', [...usual, null], {}, 'fail', 'no value for 2024-01-09'],
    ['only NULLs for days', [...usual, null, null, null], {}, 'fail', 'no value for 2024-01-11'],
    ['only NULLs in few rows', [...times(8, [5, 2]), [null, 2]], {}, 'fail', 'no value for 2024-01-09'],
    ['NULLs after 9 values in 10', [null, ...usual, 100, null], {}, 'fail', 'no value for 2024-01-11'],
    ['NULLs after empty days', [100, _, 100, _, ...usual, null], {}, 'fail', 'no value for 2024-01-13'],
    ['NULLs after 8 values in 9', [null, ...usual, null], {}, 'skipped', noValue],
    ['NULLs as ever', times(8, null), {}, 'skipped', noValue],
    ['an empty day among few rows', [...fewRows, _], {}, 'skipped', noValue],
    ['an empty day among few but steady rows', [...times(8, [5, 2]), _], {}, 'fail', 'no value for 2024-01-09'],
    ['NULLs among few rows and empty days', [[5, 2], _, ...fewRows, [null, 2]], {}, 'skipped', noValue],
    ['an empty day that is left out', [...usual, _], { rules: { excludeDays: ['01-09'] } }, 'skipped', listed],
    [
      'changed clocks',
      times(75, 100),
      { ...hour, lastBeforeChange: 74 },
      'skipped',
      'The clocks changed around this hour.',
    ],
    [
      'the hour before the clocks changed',
      times(75, 100),
      { window: { bucket: 'hour', judged: 2 }, lastBeforeChange: 74 },
      'pass',
      '100 for 2024-01-04 01:00',
    ],
    [
      'an empty hour at a change, among the judged ones',
      [...times(74, 100), _, ...times(5, 100)],
      { ...total, window: { bucket: 'hour', judged: 8 }, lastBeforeChange: 73 },
      'pass',
      '100 for 2024-01-04 07:00',
    ],
    [
      'an outage over a change',
      [...times(74, 100), _, _, ...times(4, 100)],
      { ...total, window: { bucket: 'hour', judged: 8 }, lastBeforeChange: 73 },
      'fail',
      '0 for 2024-01-04 03:00',
    ],
    [
      'a tolerance that allows any fall',
      [...usual, 10],
      { rules: { direction: 'down', tolerance: 100 } },
      'skipped',
      'The measure is too small or too irregular to judge: its range would not exclude this change.',
    ],
    [
      'an outage with too few good days left',
      outage,
      { ...total, rules: { minHistory: 10 } },
      'fail',
      'no rows since 2024-01-03',
    ],
    ['an outage with enough good days', [...usual, ...times(9, _)], total, 'fail', '0 for 2024-01-17'],
    ['seven empty days after zeros', zeros.slice(0, -1), total, 'pass', '0 for 2024-01-10'],
    ['eight empty days after zeros', zeros, total, 'fail', 'no rows since 2024-01-04'],
    [
      'them, on the day after a listed one',
      zeros,
      { ...total, rules: { excludeDays: ['01-10', '01-12'] } },
      'fail',
      'no rows since 2024-01-04',
    ],
    ['them, on a listed day', zeros, { ...total, rules: { excludeDays: ['01-11'] } }, 'skipped', listed],
    [
      'them, in a listed week',
      zeros,
      { ...total, ...week, rules: { excludeDays: ['03-11'] } },
      'skipped',
      'This week has a day in exclude_days.',
    ],
    ['them, if only rises count', zeros, { ...total, rules: { direction: 'up' } }, 'pass', '0 for 2024-01-11'],
    ['them, after a gap half as long', [0, ...times(4, _), ...zeros], total, 'pass', '0 for 2024-01-16'],
  ])('judges %s', async (_name, list, fields, status, text) => {
    const result = await judge(list, fields);
    expect([result.status, result.found ?? result.message]).toEqual([status, text]);
  });

  test.each([
    ['day', 1, 7, true],
    ['day', 1, 8, false],
    ['day', 2, 8, true],
    ['week', 1, 7, true],
    ['week', 1, 8, false],
    ['hour', 1, 168, true],
    ['hour', 1, 169, false],
  ])('by %s, judging %d, remembers a group after %d empty buckets: %s', async (bucket, judged, empty, isKept) => {
    const known = bucket === 'hour' ? 72 : 8;
    const { series } = await judge(
      { a: times(known + empty, 100), b: times(known, 100) },
      { window: { bucket, judged } },
    );
    expect(series.map(({ group }) => group.g).sort()).toEqual(isKept ? ['a', 'b'] : ['a']);
  });

  test('says which regular group it no longer judges', async () => {
    const lists = { a: times(20, 100), b: usual, once: [100] };
    expect(await judge(lists)).toMatchObject({
      status: 'pass',
      message: 'Not judged, after too long without rows: 1 group.',
      hint: expect.stringContaining('Gone: b.'),
    });
    expect((await judge(lists, { options: { samples: 0 } })).hint).toBeUndefined();
  });

  test('lists vanished and unusual groups, and plots those first', async () => {
    const fine = Object.fromEntries([...'edcba'].map((key) => [key, [...usual, 100]]));
    const lists = { y: usual, x: [...usual, 50], ...fine, z: [...times(8, _), 1] };
    const result = await judge(lists);
    expect(result).toMatchObject({ failures: 2, found: '1 of 6 groups out of range, 1 vanished, 1 not judged' });
    expect(result.samples).toEqual([
      { g: 'y', bucket: '2024-01-09', value: null, expected: 'to be there' },
      { g: 'x', bucket: '2024-01-09', value: 50, expected: '97.99 to 102' },
    ]);
    expect(result.series.map(({ group }) => group.g)).toEqual([...'xyabcd']);
    expect(result.vanished).toHaveLength(1);
    expect(result.sql).toContain('start as dq_1');
    expect((await judge(lists, { options: { samples: 0 } })).series).toEqual([]);
  });

  test('plots the last 96 buckets, each judged one with its own range', async () => {
    const { series } = await judge([...times(95, 100), ...times(5, 200)], {
      window: { judged: 5 },
      options: { samples: 0 },
    });
    const point = (time, value, low, high) => ({
      time,
      value,
      low: expect.closeTo(low, 0),
      high: expect.closeTo(high, 0),
    });
    const [{ bucket, points }] = series;
    expect([bucket, points.length]).toEqual(['day', 96]);
    expect([0, 90, 91, 95].map((at) => points[at])).toEqual([
      point('2024-01-05T00:00', 100, 98, 102),
      point('2024-04-04T00:00', 100, 98, 102),
      point('2024-04-05T00:00', 200, 98, 102),
      point('2024-04-09T00:00', 200, 196, 204),
    ]);
  });

  test.each([
    ['level', true],
    ['total', true],
    ['count', false],
    ['share', false],
  ])('masks a %s of a hidden column: %s', async (kind, isMasked) => {
    const fields = { ...measuring(kind), config: { hiddenColumns: ['m'] } };
    const result = await judge([...times(8, 0.125), 876], fields);
    expect(result).toMatchObject({ status: 'fail', found: `${isMasked ? '*****' : 876} for 2024-01-09` });
    expect([result.expected === 'all is well: *****', JSON.stringify(result).includes('876')]).toEqual([
      isMasked,
      !isMasked,
    ]);
  });

  test('masks the numbers of hidden groups, but says which have vanished', async () => {
    const { samples } = await judge({ a: usual, b: [...usual, 5] }, { config: { hiddenColumns: ['m', 'g'] } });
    expect(samples).toEqual([
      { g: '*****', bucket: '2024-01-09', value: null, expected: 'to be there' },
      { g: '*****', bucket: '2024-01-09', value: '*****', expected: '*****' },
    ]);
  });

  test('takes 1,000 groups and no more', async () => {
    const many = (length) => judge(Object.fromEntries(Array.from({ length }, (_, key) => [key, [1]])));
    expect((await many(1000)).status).toBe('skipped');
    expect(await refusalOf(() => many(1001))).toEqual({
      code: 'cannot_judge',
      message: 'This check takes at most 1,000 groups.',
      hint: 'Group by fewer or coarser columns.',
    });
  });
});
