/**
 * Predicts the range in which the next value of a time series should lie, for anomaly checks. It allows for a trend and
 * for weekdays, and uses medians so that past incidents do not distort it.
 */
import { groupBy } from '../../support/index.js';

export interface Point {
  /** Days since 1970, UTC, with their fraction. */
  readonly day: number;
  readonly value: number;
}

export interface ExpectedRange {
  readonly low: number;
  readonly high: number;
}

/** Each weekday needs two earlier days, so that one can be judged by the other. */
const MIN_DAYS_FOR_WEEKDAYS = 14;
const MAX_POINTS = 56;
/** Half an hour. Runs that are closer together say nothing about a trend. */
const MIN_SLOPE_DAYS = 1 / 48;
/** The level is the median of this many recent points, so a lasting change becomes normal after four runs. */
const NEIGHBOURS = 7;
/** Even a constant series may move by this share of its value, times the sensitivity. */
const MIN_SPREAD = 0.005;

/**
 * Where the value at `day` should lie, given earlier points in order of time. Some series move by amounts and others
 * by percentages, so both are tried, and the one that explains the history more tightly is taken.
 */
export function expectedRange(history: readonly Point[], day: number, sensitivity: number): ExpectedRange {
  const byAmounts = fitRange(history, day, sensitivity);
  let { low, high } = byAmounts;
  if (history.every(({ value }) => value > 0)) {
    const logs = fitRange(
      history.map((point) => ({ ...point, value: Math.log(point.value) })),
      day,
      sensitivity,
    );
    const typicalValue = median(history.slice(-MAX_POINTS).map(({ value }) => value));
    if (logs.spread < byAmounts.spread / typicalValue) {
      low = Math.exp(logs.low);
      high = Math.exp(logs.high);
    }
  }
  const middle = (low + high) / 2;
  const minMargin = sensitivity * MIN_SPREAD * Math.abs(middle);
  return { low: Math.min(low, middle - minMargin), high: Math.max(high, middle + minMargin) };
}

/**
 * The prediction is the trend, plus the weekday's offset, plus the recent level. The width of the range comes from the
 * leave-one-out residuals: how far the same prediction misses each earlier point when made without it.
 */
function fitRange(history: readonly Point[], day: number, sensitivity: number): ExpectedRange & { spread: number } {
  const daily = onePerDay(history, day);
  const seasonal = daily.length >= MIN_DAYS_FOR_WEEKDAYS;
  const points = (seasonal ? daily : history).slice(-MAX_POINTS);
  const seasonOf = (someDay: number): number => (seasonal ? Math.floor(someDay) % 7 : 0);
  const slope = medianSlope(points, seasonOf);

  const predict = (known: readonly Point[], targetDay: number, position: number): number => {
    const detrended = known.map((point) => ({
      season: seasonOf(point.day),
      value: point.value - slope * (point.day - targetDay),
    }));
    const offsets = new Map(
      [...groupBy(detrended, ({ season }) => season)].map(([season, same]) => [
        season,
        median(same.map(({ value }) => value)),
      ]),
    );
    const start = Math.max(0, position - NEIGHBOURS);
    const level = median(
      detrended.slice(start, start + NEIGHBOURS).map(({ season, value }) => value - (offsets.get(season) ?? 0)),
    );
    return level + (offsets.get(seasonOf(targetDay)) ?? median([...offsets.values()]));
  };

  const residuals = points.map((point, index) =>
    Math.abs(point.value - predict(points.toSpliced(index, 1), point.day, index)),
  );
  const expected = predict(points, day, points.length);
  // Both quantiles estimate a standard deviation, and the second allows for a heavy tail.
  const deviation = Math.max(quantile(residuals, 0.5) / 0.6745, quantile(residuals, 0.85) / 1.44);
  // A short history may look steady by chance, so its range is widened.
  const spread = deviation * (1 + 4 / points.length);
  return { low: expected - sensitivity * spread, high: expected + sensitivity * spread, spread };
}

/** From each earlier day, the run nearest to this time of day, since many measures swing within a day. */
function onePerDay(history: readonly Point[], day: number): Point[] {
  const distance = (point: Point): number => Math.abs((point.day % 1) - (day % 1));
  const days = groupBy(
    history.filter((point) => Math.floor(point.day) < Math.floor(day)),
    (point) => Math.floor(point.day),
  );
  return [...days.values()].map((runs) => runs.reduce((best, run) => (distance(run) <= distance(best) ? run : best)));
}

/** The median slope between points of the same season. */
function medianSlope(points: readonly Point[], seasonOf: (day: number) => number): number {
  const slopes: number[] = [];
  for (const [index, earlier] of points.entries()) {
    for (const later of points.slice(index + 1)) {
      const days = later.day - earlier.day;
      const isSameSeason = seasonOf(earlier.day) === seasonOf(later.day);
      if (isSameSeason && days >= MIN_SLOPE_DAYS) slopes.push((later.value - earlier.value) / days);
    }
  }
  return slopes.length >= points.length / 2 ? median(slopes) : 0;
}

function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const position = (sorted.length - 1) * share;
  const below = sorted[Math.floor(position)] ?? 0;
  const above = sorted[Math.ceil(position)] ?? 0;
  return below + (above - below) * (position % 1);
}
