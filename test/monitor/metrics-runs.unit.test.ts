import { describe, expect, test } from 'vitest';
import { compiled, output } from '../plan/compiled.js';
import { anomalyCheck, resultOf, runOn, timeOn } from './metric-checks.js';

const grouped = { query: { groups: [output('g')] } };
const times = (count, value) => Array(count).fill(value);
/** Now is noon on day 200, which is 20 July 1970. */
const after = (runs) => ({ asOf: new Date(timeOn(200.5)), earlierRuns: runs && (async () => runs) });
/** One run a day, up to yesterday. */
const daily = (list) => list.map((measurements, index) => runOn(200.5 - list.length + index, measurements));
const series = (...values) => daily(values.map((value) => (value === null ? [] : [{ value }])));
const judge = (runs, rows, fields = {}) => resultOf(anomalyCheck(fields), [rows], after(runs));
const measuring = (kind, fields = {}) => ({ measures: [{ sql: 'm', kind, ...fields }] });

describe('an anomaly check that learns from runs', () => {
  test.each([[{ 0.1: 1, 0.45: 100, 0.9: 1 }], [{ 0.25: 1, 0.75: 100 }], [{ 0.4: 100, 0.7: 1 }]])(
    'takes from each day of %j the run nearest to this time',
    async (values) => {
      const runs = [197, 198, 199].flatMap((day) =>
        Object.entries(values).map(([time, value]) => runOn(day + Number(time), [{ value }])),
      );
      expect((await judge(runs, [[100]])).status).toBe('pass');
    },
  );

  test.each([
    [[...series(5, 5), runOn(200.1, [{ value: 5 }])], {}, 2],
    [series(...times(99, 5)), {}, 98],
    [series(...times(9, 5)), { trainingDays: 4 }, 4],
  ])('counts the earlier days that it may use, case %#', async (runs, rules, days) => {
    expect((await judge(runs, [[5]], { rules: { ...rules, minHistory: 99 } })).message).toContain(
      `: ${days} of the 99`,
    );
  });

  const isNull = 'The measure is NULL, and has had no regular value to compare with.';
  const today = { rules: { excludeDays: ['07-20'] } };
  test.each([
    ['a NULL as ever', series(null, null, null), [[null]], {}, 'skipped', isNull],
    ['a NULL on a listed day', series(5, 5, 5), [[null]], today, 'skipped', isNull],
    ['a NULL for weeks', series(5, 5, 5, ...times(20, null)), [[null]], {}, 'fail', 'no value'],
    ['no groups as ever', [], [], grouped, 'skipped', 'There are no rows to measure.'],
    [
      'a sum that turns negative',
      series(0, 0, 0),
      [[-500]],
      { ...measuring('total'), rules: { direction: 'down' } },
      'fail',
      '-500',
    ],
  ])('judges %s', async (_, runs, rows, fields, status, text) => {
    const result = await judge(runs, rows, fields);
    expect([result.status, result.found ?? result.message]).toEqual([status, text]);
  });

  test('says that zero is excluded, and gives no hint once it has judged', async () => {
    const result = await judge(series(0, 0, 0), [[0]], { rules: { failsOnZero: true } });
    expect([result.status, result.expected, result.hint]).toEqual(['fail', 'all is well: more than 0', undefined]);
  });

  test('remembers groups for as long as all are gone', async () => {
    const { measurements, sent } = await judge([], [['a', 5]], { ...grouped, where: 'w' });
    expect(sent).toEqual(['select "g", m from t where w group by 1 limit 1001']);
    const runs = daily([...times(3, measurements), ...times(20, [])]);
    expect((await judge(runs, [], grouped)).samples).toEqual([{ g: 'a', value: null, expected: 'to be there' }]);
  });

  // The history holds only zeros, of which the first were out of range.
  const zeros = daily([[{ value: 0, low: 90, high: 110 }], ...times(9, [{ value: 0, low: 0, high: 1 }])]);
  test.each([
    ['a count', zeros, 0, measuring('count'), 'fail'],
    ['a sum', zeros, 0, measuring('total'), 'fail'],
    ['a count of faults', zeros, 0, measuring('count', { countsFaults: true }), 'pass'],
    ['a share', zeros, 0, measuring('share'), 'pass'],
    ['a mean', zeros, 0, measuring('level'), 'pass'],
    ['a count on a listed day', zeros, 0, { ...measuring('count'), ...today }, 'skipped'],
    ['a count that is back', zeros, 1, measuring('count'), 'pass'],
    ['a count that has had other values', [runOn(150, [{ value: 1 }]), ...zeros], 0, measuring('count'), 'pass'],
    ['a count that was always 0', zeros.slice(1), 0, measuring('count'), 'pass'],
  ])('after a long time at zero, judges %s', async (_, runs, value, fields, status) => {
    const result = await judge(runs, [[value]], fields);
    expect(result.status).toBe(status);
    expect(result.expected === 'all is well: 90 to 110').toBe(status === 'fail');
  });

  const named = { measures: ['m', 'n'].map((name) => ({ name, sql: name, kind: 'level' })) };
  test('tells named measures apart, and misses one however long it is gone', async () => {
    const { measurements } = await judge([], [[100, 2000]], named);
    const runs = daily(times(3, measurements));
    expect(await judge(runs, [[100, 100]], named)).toMatchObject({
      found: '1 of 2 metrics out of range',
      samples: [{ metric: 'n', value: 100, expected: '1,960 to 2,041' }],
    });
    const later = daily([...times(3, measurements), ...times(20, measurements.slice(0, 1))]);
    expect((await judge(later, [[100, null]], named)).found).toBe('0 of 1 metric out of range, 1 vanished');
  });

  test('stores a hidden value only if the user wrote the measure out', async () => {
    const config = { hiddenColumns: ['m'] };
    expect(await judge([], [[876, 5]], { ...named, config })).toMatchObject({
      message: 'Its column is hidden, so it needs a timestamp column.',
      measurements: [{ group: { metric: 'n' }, value: 5 }],
    });
    expect((await judge([], [[876]], { config })).measurements).toEqual([{ value: 876 }]);
  });
});

describe('a check for schema changes', () => {
  const compare = (types, runs, config = {}) => {
    const columns = async () => Object.entries(types).map(([name, type]) => ({ name, type, kind: 'other' }));
    return resultOf(compiled({ config, metric: { kind: 'history', columns } }), [], after(runs));
  };
  const before = { a: 'int', 'b\nc': undefined };

  test.each([
    [undefined, 'Keep a history with --history DIR.'],
    [[], undefined],
    [[runOn(200.5, [])], undefined],
  ])('is skipped with the runs %j', async (runs, hint) => {
    const result = await compare({ a: 'int' }, runs);
    expect(result).toMatchObject({
      ...{ status: 'skipped', failures: null, message: 'There is no earlier run to compare the columns with.', hint },
      measurements: [{ key: 'a\nint', group: { column: 'a' }, value: 1 }],
    });
    expect(result.samples).toBeUndefined();
  });

  test.each([
    [before, '0 changed columns', undefined],
    [{ ...before, a: 'text' }, '1 changed column', [{ column: 'a', expected: 'int', actual: 'text' }]],
    [
      { a: 'int', d: 'date' },
      '2 changed columns',
      [
        { column: 'b\nc', expected: 'other', actual: 'no such column' },
        { column: 'd', expected: 'no such column', actual: 'date' },
      ],
    ],
  ])('compares %j with the last run', async (types, found, samples) => {
    const { measurements } = await compare(before);
    const result = await compare(types, daily([[], [], measurements]));
    expect([result.status, result.found, result.samples]).toEqual([samples ? 'fail' : 'pass', found, samples]);
  });
});
