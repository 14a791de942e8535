import { describe, expect, it } from 'vitest';
import { learnExpectation } from '../../src/run/metrics/expectation.js';
import {
  dayOfWeek,
  hourOf,
  isListedDay,
  isUncertainMonthEnd,
  MONTH_TURNS,
  SEASONS,
  timeText,
} from '../../src/run/metrics/forecast/calendar.js';
import { chooseFit } from '../../src/run/metrics/forecast/choose-fit.js';
import { fitModel, trackLevel } from '../../src/run/metrics/forecast/fit.js';
import { learnForecast, spreadOf } from '../../src/run/metrics/forecast/forecast.js';
import { withoutOutages } from '../../src/run/metrics/forecast/outages.js';
import { mean, quantile, robustDeviation } from '../../src/run/metrics/forecast/series.js';
import { MONDAY, randomNumbers } from './anomaly-series.js';

const dayOf = (date) => Date.parse(date) / 86_400_000;
const times = (count, value) =>
  Array.from({ length: count }, (_, at) => (typeof value === 'function' ? value(at) : value));
const pointsOf = (values, rows?) => values.map((value, at) => ({ day: MONDAY + at, value, rows }));
const noisy = (count, shape, noise = 0.03) => {
  const { normal } = randomNumbers(7_654_321);
  return times(count, (at) => shape(at) * (1 + noise * normal()));
};
const weekly = (at) => (at % 7 >= 5 ? 400 : 1000);
/** The range for the day after the values. */
const next = (values, { rows, nextRows = rows, ...settings } = {}) =>
  learnForecast(pointsOf(values, rows), { bucket: 'day', kind: 'total', sensitivity: 4, ...settings })({
    day: MONDAY + values.length,
    rows: nextRows,
  });
const width = ({ low, high }) => high - low;
const near = (actual, wanted, share = 0.04) => expect(Math.abs(actual / wanted - 1)).toBeLessThan(share);

describe('statistics', () => {
  it('interpolate, and ignore outliers', () => {
    expect([0, 0.5, 0.9, 1].map((share) => quantile([10, 2, 1, 4], share))).toEqual([1, 3, expect.closeTo(8.2), 10]);
    expect([quantile([], 0.5), mean([]), mean([1, 2, 6])]).toEqual([0, 0, 3]);
    expect(robustDeviation([-0.6745, 0.1, 900])).toBe(1);
  });

  it('give a spread that allows for a heavy tail and a short history, and not for incidents', () => {
    expect(spreadOf(times(4, 0.6745))).toBeCloseTo(2);
    expect(spreadOf([...times(4, -0.6745), 4.1])).toBeCloseTo(2);
    expect(spreadOf([...times(6, 0.6745), 3.29, 3.29])).toBeCloseTo(3);
  });
});

describe('the calendar', () => {
  it('knows weekdays and hours, also before 1970', () => {
    expect([MONDAY, MONDAY + 6.9, -4].map(dayOfWeek)).toEqual([0, 6, 6]);
    expect(times(24, (hour) => hourOf(MONDAY + hour / 24))).toEqual(times(24, (hour) => hour));
    expect(timeText(MONDAY + 7 / 24)).toBe('2024-01-01T07:00');
  });

  it.each([
    ['2024-02-26', [], false],
    ['2024-02-27', [2], false],
    ['2024-02-28', [1], false],
    ['2024-02-29', [0, 3], false],
    ['2024-03-01', [4], false],
    ['2024-03-29', [2, 3], true],
    ['2024-08-31', [0], true],
    ['2024-03-31', [0], true],
    ['2024-06-27', [], false],
  ])('places %s in its month', (date, turns, isUncertain) => {
    expect(MONTH_TURNS.day.flatMap((isTurn, at) => (isTurn(dayOf(date)) ? [at] : []))).toEqual(turns);
    expect(isUncertainMonthEnd(dayOf(date))).toBe(isUncertain);
  });

  it('tells apart no days, weekends or weekdays, and each hour of them', () => {
    expect(SEASONS.day.map((season) => times(7, (at) => season(MONDAY + at)).join(''))).toEqual([
      '0000000',
      '0000011',
      '0123456',
    ]);
    expect(SEASONS.hour.map((season) => season(MONDAY + 5.25))).toEqual([6, 30, 126]);
    expect(SEASONS.week).toHaveLength(1);
  });

  it('finds the week of a month end, and listed days', () => {
    expect(['2024-03-24', '2024-03-25'].map((date) => MONTH_TURNS.week[0](dayOf(date)))).toEqual([false, true]);
    const listed = (day, length?) => isListedDay(['2024-01-03', '01-08'], MONDAY + day, length);
    expect([1, 2.9, 7, 368, 373].map((day) => listed(day))).toEqual([false, true, true, false, true]);
    expect([listed(3, 4), listed(3, 5), listed(2, 1 / 24)]).toEqual([false, true, true]);
  });
});

describe('the level', () => {
  const levelAfter = (...values) => trackLevel([...times(7, 0), ...values], 1).at(-1);

  it('moves after four days in a row on one side', () => {
    expect([levelAfter(9, 9, 9), levelAfter(9, 9, 9, 9), levelAfter(-9, -9, -9, -9)]).toEqual([0, 9, -9]);
    expect([levelAfter(9, 9, 9, 0, 9), levelAfter(9, 9, -9, 9, 9)]).toEqual([0, 0]);
  });

  it('is the median of seven days, and of the others in the first week', () => {
    expect([levelAfter(1, 1, 1), levelAfter(1, 1, 1, 1)]).toEqual([0, 1]);
    expect(trackLevel([1, 2, 6], 9)).toEqual([4, 3.5, 1.5, 2]);
    expect([trackLevel([1, 2, 60], 9).at(-1), trackLevel([0, 10], 1).at(-1)]).toEqual([1.5, 5]);
  });
});

describe('a fit', () => {
  const scale = { to: (value) => value, from: (value) => value, resolution: 1000 };
  const fitOf = (values, season = () => 0, hasTrend = false) =>
    fitModel(pointsOf(values), { season: (day) => season(day - MONDAY), scale, hasTrend });

  it.each([
    [[10, 11, 13], 2, 11],
    [[10, 11, 60], 9, 10.5],
    [[...times(7, 0), 1, 1, 1, 0, 1], 1, 1],
    [[...times(7, 0), -9, -9, -9], 1, 0],
    [[...times(7, 0), 9, 9, 9, 9, 0, 0, 0], 1, 9],
    [[...times(7, 0), 1, 1, 1, 1, 2, 2, 2, 1, 2], 1, 2],
  ])('of %j, with a limit of %d, ends at the level %d', (values, limit, level) => {
    expect(trackLevel(values, limit).at(-1)).toBe(level);
  });

  it('predicts an earlier day at the level of that day', () => {
    const fit = fitOf([1, 2, 6]);
    expect([0, 1.5, 2, 3, 9].map((at) => fit.predict(MONDAY + at))).toEqual([4, 3.5, 1.5, 2, 2]);
  });

  // Every fourth day is in a season of its own, and the other days are 0.
  it.each([
    [[10], undefined, 10],
    [[10, 30], 10, 10],
    [[60, 20, 10], 20, 20],
    [[10, 20, 40, 60], 20, 30],
    [times(15, (at) => at + 1), 7.5, 8],
    [times(16, (at) => at + 1), 8.5, 8.5],
  ])('of a season with %j predicts %s for the last and %d for the next', (values, last, following) => {
    const fit = fitOf(
      values.flatMap((value) => [0, 0, 0, value]),
      (at) => (at < 0 ? 2 : Number(at % 4 === 3)),
    );
    expect([fit.predictions.at(-1), fit.predict(MONDAY + 403), fit.predict(MONDAY - 1)]).toEqual([
      last,
      following,
      undefined,
    ]);
  });

  it.each([
    [0, -3],
    [5, 0],
    [14, 3],
  ])('measures the offset of day %d of a ramp from the week around it', (day, offset) => {
    const fit = fitOf(
      times(15, (at) => at),
      (at) => Number(at === day || at === 20),
    );
    expect(fit.predict(MONDAY + 20) - fit.predict(MONDAY + 21)).toBe(offset);
  });

  it('carries a trend on for half as long as it was seen', () => {
    const fit = fitOf(
      times(11, (at) => 2 * at),
      undefined,
      true,
    );
    expect([12, 15, 99].map((at) => fit.predict(MONDAY + at))).toEqual([24, 30, 30]);
  });

  it.each([
    [13, true],
    [14, false],
  ])('takes a rise within each week of %d days for a trend: %s', (days, isTrend) => {
    const fit = fitOf(
      times(days, (at) => at % 7),
      undefined,
      true,
    );
    expect(fit.predict(MONDAY + 16) !== fit.predict(MONDAY + 15)).toBe(isTrend);
  });

  const choose = (values, ...seasons) => chooseFit(pointsOf(values), [() => 0, ...seasons], [scale], (a, b) => a - b);

  it.each([
    [8, true],
    [9, false],
  ])('takes a season that predicts 6 of %d points: %s', (days, isTaken) => {
    const season = (day) => (day < MONDAY + 6 ? day % 2 : day);
    expect(
      choose(
        times(days, (at) => 100 * (at % 2)),
        season,
      ).predict(MONDAY + 50) === undefined,
    ).toBe(isTaken);
  });

  it.each([0.1, 1, 1000])('takes a trend only if it stands out from the noise, at a size of %d', (size) => {
    const hasTrend = (slope) => {
      const fit = choose(noisy(60, () => size).map((value, at) => value + slope * size * at));
      return fit.predict(MONDAY + 70) !== fit.predict(MONDAY + 60);
    };
    expect([0, 0.001, 0.01].map(hasTrend)).toEqual([false, false, true]);
  });
});

describe('outages', () => {
  const kept = (values, minUsual = 10) =>
    withoutOutages(pointsOf(values), dayOfWeek, minUsual).map(({ value }) => value);

  it('are days with at most a tenth of the usual, unless counts are small', () => {
    expect(kept([...times(14, 100), 10, 11, 100])).toEqual([...times(14, 100), 11, 100]);
    expect(kept([...times(14, 10), 0, 10])).toHaveLength(16);
    expect(kept([...times(7, 100), 5, ...times(7, 100)])).toHaveLength(14);
    expect(kept([...times(7, 10), ...times(7, 1), 10])).toHaveLength(8);
  });

  it('are long stretches, and the longest one while it goes on', () => {
    expect(kept([...times(7, 5), ...times(7, 0), 5])).toHaveLength(8);
    expect(kept([...times(7, 5), ...times(6, 0), 5])).toHaveLength(14);
    expect([2, 3].map((days) => kept([...times(7, 5), ...times(days, 0)]).length)).toEqual([9, 7]);
    expect(kept([5, 5, 5, 5, 0, 0, 0, 5, 5, 5, 5, 0, 0, 0])).toHaveLength(14);
  });

  it('are not closed weekends, a mostly empty series, or the end of a long spike', () => {
    expect(kept(times(28, (at) => (at % 7 >= 5 ? 0 : 100)))).toHaveLength(28);
    expect(kept([0, 0, 0, 100, ...times(20, 0)])).toHaveLength(24);
    expect(kept([...times(7, 100), ...times(30, 10_000), ...times(8, 100)])).toHaveLength(45);
  });
});

describe('the forecast', () => {
  it('gives a constant half a percent for each unit of sensitivity', () => {
    const close = (value) => expect.closeTo(value, 0);
    expect(next(times(10, 1000))).toEqual({ expected: close(1000), low: close(980), high: close(1020) });
    expect(next(times(10, -1000), { sensitivity: 2 })).toEqual({
      expected: close(-1000),
      low: close(-1010),
      high: close(-990),
    });
  });

  it.each([
    ['a weekday', 28, weekly],
    ['a weekend', 33, weekly],
    ['the second weekend', 12, weekly],
    ['a weekday of its own', 30, (at) => (at % 7 === 2 ? 3000 : 1000)],
    ['growth by a share', 40, (at) => weekly(at) * 1.03 ** at],
    ['growth by an amount', 10, (at) => 1000 + 1000 * at],
    ['a fall through zero', 30, (at) => 1000 - 100 * at],
    ['a new level', 42, (at) => weekly(at) * (at < 30 ? 1 : 3)],
  ])('predicts %s', (_, days, shape) => {
    const range = next(noisy(days, shape, 0.01));
    near(range.expected, shape(days));
    expect(width(range)).toBeLessThan(0.35 * Math.abs(shape(days)));
  });

  it.each([100, 2, 0.5, 0])('is not widened or moved by three days at %d times the usual', (factor) => {
    for (const start of [20, 30, 39]) {
      const clean = noisy(42, weekly);
      const range = next(clean.map((value, at) => (at >= start && at < start + 3 ? value * factor : value)));
      near(range.expected, 1000);
      expect(width(range)).toBeLessThan(1.25 * width(next(clean)));
    }
  });

  it.each([3, 4, 8, 30, 80])('excludes an outage after %d days of it', (days) => {
    for (const value of [0, 20]) expect(next([...noisy(14, weekly), ...times(days, value)]).low).toBeGreaterThan(200);
  });

  // A constant has the range (value + shift) * (1 ± 0.01) ** 2 - shift. The shift is 1 for a count, else 1% of its size.
  it.each([
    ['a count', times(10, 1000), { kind: 'count' }, [1000, 980.08, 1020.12]],
    ['a sum', times(10, 1000), {}, [1000, 979.9, 1020.3]],
    ['a count in an outage', [...times(14, 1000), ...times(9, 0)], { kind: 'count' }, [1000, 980.08, 1020.12]],
    ['a mean that is mostly 0', [10_000, ...times(13, 0)], { kind: 'level' }, [0, 0, 2.01]],
    ['a mean far under its usual size', [...times(30, 10_000), ...times(9, 50)], { kind: 'level' }, [50, 0, 53.015]],
    ['a large share', times(10, 0.75), { kind: 'share' }, [0.75, 0.745, 0.755]],
  ])('gives the range of %s', (_, values, settings, range) => {
    const { expected, low, high } = next(values, settings);
    expect([expected, low, high]).toEqual(range.map((value) => expect.closeTo(value, 2)));
  });

  it('gives a small count among large ones their share of chance, in any unit', () => {
    const counts = noisy(28, () => 1000, 0.01).map((value, at) => (at % 7 === 0 ? 30 : value));
    const widthIn = (unit) => {
      const points = counts.map((rows, at) => ({ day: MONDAY + at, rows, value: rows * unit }));
      return (
        width(learnForecast(points, { bucket: 'day', kind: 'total', sensitivity: 4 })({ day: MONDAY + 28 })) / unit
      );
    };
    // Independent rows would give 8 * sqrt(30), or 44. The large counts have a third of that noise, widened for the short history.
    expect(widthIn(1)).toBeGreaterThan(44 / 3);
    expect(widthIn(1)).toBeLessThan(44 * 0.6);
    for (const unit of [0.001, 1000]) expect(widthIn(unit)).toBeCloseTo(widthIn(1));
  });

  it('trusts the steadiness of quiet days once it has seen 28', () => {
    const values = noisy(103, () => 1000, 0.05).map((value, at) => (at % 7 >= 5 ? 200 : value));
    expect(width(next(values))).toBeLessThan(0.8 * width(next(values.slice(0, 97))));
  });

  it('lets a count of faults stay at 0', () => {
    expect(next([...times(14, 100), ...times(5, 0)], { kind: 'count', countsFaults: true }).low).toBe(0);
  });

  it('excludes zero however noisy a volume is, but not on a day that is always closed', () => {
    const range = next(times(30, (at) => [300, 1000, 2500, 100, 1500][at % 5]));
    expect(range.low).toBeCloseTo(range.expected / 10);
    expect(next(noisy(33, (at) => (at % 7 >= 5 ? 0 : 1000))).low).toBe(0);
  });

  it('allows for chance in small counts and shares', () => {
    expect(next(times(20, 4), { kind: 'count' })).toMatchObject({ low: 0.4, high: expect.closeTo(16.37, 1) });
    expect(next(times(20, 40), { kind: 'count' }).low).toBeGreaterThan(39);
    expect(next(times(20, 200), { rows: 4 }).high).toBeCloseTo(818, 0);
    expect(next(times(20, 0), { kind: 'share', rows: 100 }).high).toBeCloseTo(0.0645, 3);
    expect(next(times(20, 1), { kind: 'share', rows: 100 })).toMatchObject({ low: expect.closeTo(0.9355, 3), high: 1 });
    expect(next(times(20, 0), { kind: 'share', rows: 2 }).high).toBe(1);
  });

  it('allows an average of fewer rows more noise', () => {
    const widthOf = (nextRows) =>
      width(
        next(
          noisy(30, () => 50),
          { kind: 'level', rows: 400, nextRows },
        ),
      );
    expect(widthOf(100) / widthOf(400)).toBeCloseTo(2);
    expect(widthOf(1600)).toBe(widthOf(400));
    const sums = noisy(30, () => 50);
    expect(next(sums, { rows: 400, nextRows: 100 })).toEqual(next(sums, { rows: 400 }));
  });

  it('gives quiet and busy days their own noise', () => {
    const values = noisy(61, () => 1000, 0.02).map((value, at) => value - (at % 7 >= 5 ? 800 : 0));
    const [friday, saturday] = [next(values.slice(0, 60)), next(values)];
    expect(width(saturday) / 200).toBeGreaterThan((2 * width(friday)) / 1000);
  });

  it('learns month ends, and takes one rise as possible', () => {
    const withEnds = (days, factors) => next(times(days, (at) => 1000 * (factors[[30, 59, 90].indexOf(at)] ?? 1)));
    near(withEnds(120, [2, 2, 2]).low, 1960);
    near(withEnds(120, [0.5, 0.5, 1]).high, 510);
    near(withEnds(120, [2, 1, 1]).high, 1020);
    near(withEnds(120, [1.02, 1.02, 1.02]).expected, 1020, 0.001);
    near(withEnds(120, [1.005, 1.005, 1.005]).expected, 1000, 0.001);
    near(withEnds(120, [2, 3, 1]).low, 1960);
    near(withEnds(120, [2, 3, 1]).high, 3060);
    near(withEnds(151, [2, 2, 1]).high, 1020);
    near(withEnds(90, [2, 1]).high, 1020);
    near(withEnds(151, [2, 2, 1]).low, 980);
    near(withEnds(59, [0.5]).high, 1020, 0.001);
    near(withEnds(119, [2, 2, 2]).high, 1020);
    near(width(withEnds(59, [2])), 1060);
    near(withEnds(59, [0.5]).low, 980);
    // 31 March is a Sunday.
    near(width(withEnds(90, [2, 2])), 1060);
  });

  it('knows the hour', () => {
    const shape = (at) => weekly(Math.floor(at / 24)) * (at % 24 < 8 ? 0.1 : 1);
    const points = noisy(24 * 21, shape).map((value, at) => ({ day: MONDAY + at / 24, value }));
    const forecast = learnForecast(points, { bucket: 'hour', kind: 'total', sensitivity: 4 });
    for (const at of [507, 512, 24 * 26 + 12]) near(forecast({ day: MONDAY + at / 24 }).expected, shape(at), 0.06);
  });
});

describe('the rules', () => {
  const RULES = { sensitivity: 4, tolerance: 0, direction: 'both', minHistory: 7, excludeDays: [] };
  const judge = (values, value, rules = {}, kind = 'total', rows?) =>
    learnExpectation(
      pointsOf(values, rows),
      { kind },
      { ...RULES, ...rules },
      'day',
    )({ day: MONDAY + values.length, rows }, value);
  const flat = times(7, 1000);

  it('wait for enough days, of which listed ones are none', () => {
    expect(judge(flat.slice(1), 5).unjudged).toContain('6 of the 7 earlier days');
    expect(judge(flat, 5, { excludeDays: ['01-02'] }).unjudged).toContain('6 of the 7');
    expect(judge(flat, 5, { excludeDays: ['01-08'] }).unjudged).toContain('exclude_days');
  });

  it('count weeks, and need the time of the week', () => {
    const ask = (bucket, points, day) =>
      learnExpectation(points, { kind: 'level' }, RULES, bucket)({ day }, 1).unjudged;
    expect(ask('week', [], MONDAY)).toBe('Too little history to judge: 0 of the 7 earlier weeks that it needs.');
    expect(ask('hour', pointsOf(flat), MONDAY + 7.5)).toBe(
      'Too little history to judge: it has no value for this time of the week.',
    );
  });

  it.each([
    [flat, 0, { failsOnZero: true, tolerance: 100 }, { low: 900, high: 1100 }],
    [flat, 5, { failsOnZero: true, tolerance: 1000 }, { low: 0, high: 2000 }],
    [flat, 5, { ignoredBelow: 6 }, { high: 6 }],
    [flat, null, { ignoredBelow: 6, tolerance: 100 }, { low: 900, high: 1100 }],
    [[2.5, ...times(9, 2)], 2, {}, { low: expect.closeTo(1.96), high: expect.closeTo(2.04) }],
  ])('give the bounds, case %#', (values, value, rules, bounds) => {
    expect(judge(values, value, rules, 'level')).toEqual(bounds);
  });

  it('widen or drop a bound', () => {
    expect(judge(flat, 5, { tolerance: 100 })).toEqual({ low: 900, high: 1100 });
    expect(judge(flat, 5, { ignoredRise: 0.5, direction: 'up' })).toEqual({ high: 1500 });
    expect(judge(flat, 5, { ignoredFall: 0.3, direction: 'down' })).toEqual({ low: 700 });
    expect(judge(times(7, 2), 2, {}, 'level')).toEqual({ low: 1, high: 3 });
    expect(judge(times(7, 1), 1, {}, 'level').low).toBeGreaterThan(0.9);
    expect([5, 6].map((value) => judge(flat, value, { ignoredBelow: 6 }).low > 0)).toEqual([false, true]);
    expect(judge(times(7, 0), 0, { failsOnZero: true }).low).toBeGreaterThan(0);
  });

  it('do not pass on a range that excludes nothing', () => {
    const isJudged = (...given) => judge(...given).unjudged === undefined;
    const few = [3, 1, 4, 2, 5, 3, 2];
    expect(isJudged(few, 3, { direction: 'down' }, 'count')).toBe(false);
    expect(isJudged(few, 0, {}, 'count')).toBe(false);
    expect(isJudged(times(7, 0.5), 0.5, {}, 'share', 2)).toBe(false);
    expect(isJudged(times(7, 1), 1, { direction: 'up' }, 'share', 900)).toBe(false);
    expect(judge(times(7, 0), 0, { direction: 'down' }).unjudged).toContain('too small or too irregular');
    expect(isJudged(times(7, 0), -1, { direction: 'down' })).toBe(true);
    expect(isJudged(times(7, 0.01), 0, {}, 'share', 100)).toBe(true);
    expect(isJudged(times(7, 1), 1, {}, 'share', 900)).toBe(true);
    expect(isJudged(times(7, 3), 3, {}, 'count')).toBe(true);
    expect(isJudged(times(7, 3), 0, { direction: 'up' }, 'count')).toBe(true);
    expect(isJudged([0, ...times(7, 3)], 0, {}, 'count')).toBe(true);
    expect(isJudged(times(7, -3), -3, { direction: 'down' })).toBe(true);
  });
});
