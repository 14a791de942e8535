import { groupBy } from '../../support/collections.js';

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
const DAYS_FOR_WEEKDAYS = 14;
const MOST_POINTS = 56;
/** The level follows this many neighbours, so a lasting change is the new normal after four runs. */
const NEIGHBOURS = 7;
/** A series that has never moved may still move by this share of itself, times the sensitivity. */
const LEAST_SPREAD = 0.005;

/**
 * Where the value at `day` should lie, given earlier points in order of time. Some series move by amounts and others
 * by percentages, so both are tried, and the one that explains the history more tightly is taken.
 */
export function expectedRange(history: readonly Point[], day: number, sensitivity: number): ExpectedRange {
  const byAmounts = rangeOf(history, day, sensitivity);
  let { low, high } = byAmounts;
  if (history.every(({ value }) => value > 0)) {
    const logs = rangeOf(
      history.map((point) => ({ ...point, value: Math.log(point.value) })),
      day,
      sensitivity,
    );
    if (logs.fit < byAmounts.fit / median(history.slice(-MOST_POINTS).map(({ value }) => value)))
      [low, high] = [Math.exp(logs.low), Math.exp(logs.high)];
  }
  const middle = (low + high) / 2;
  const least = sensitivity * LEAST_SPREAD * Math.abs(middle);
  return { low: Math.min(low, middle - least), high: Math.max(high, middle + least) };
}

/**
 * Trend, plus the weekday's offset, plus the recent level, all from medians so that past incidents teach it nothing.
 * The width comes from how far the same recipe misses each earlier point when that point is left out.
 */
function rangeOf(history: readonly Point[], day: number, sensitivity: number): ExpectedRange & { fit: number } {
  const daily = onePerDay(history, day);
  const seasonal = daily.length >= DAYS_FOR_WEEKDAYS;
  const points = (seasonal ? daily : history).slice(-MOST_POINTS);
  const seasonOf = (at: number): number => (seasonal ? Math.floor(at) % 7 : 0);
  const slope = slopeOf(points, seasonOf);

  const predict = (known: readonly Point[], at: number, before: number): number => {
    const flat = known.map((point) => ({ season: seasonOf(point.day), value: point.value - slope * (point.day - at) }));
    const offsets = new Map(
      [...groupBy(flat, ({ season }) => season)].map(([season, same]) => [
        season,
        median(same.map(({ value }) => value)),
      ]),
    );
    const start = Math.max(0, before - NEIGHBOURS);
    const level = median(
      flat.slice(start, start + NEIGHBOURS).map(({ season, value }) => value - (offsets.get(season) ?? 0)),
    );
    return level + (offsets.get(seasonOf(at)) ?? median([...offsets.values()]));
  };

  const misses = points.map((point, at) => Math.abs(point.value - predict(points.toSpliced(at, 1), point.day, at)));
  const expected = predict(points, day, points.length);
  // Both estimate a standard deviation. The second heeds a heavy tail; the factor, that a short history may be lucky.
  const spread = Math.max(quantile(misses, 0.5) / 0.6745, quantile(misses, 0.85) / 1.44) * (1 + 4 / points.length);
  return { low: expected - sensitivity * spread, high: expected + sensitivity * spread, fit: spread };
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

/** The median slope between points of the same season. Runs minutes apart say nothing about a trend. */
function slopeOf(points: readonly Point[], seasonOf: (day: number) => number): number {
  const slopes = points.flatMap((a, at) =>
    points
      .slice(at + 1)
      .flatMap((b) =>
        b.day - a.day >= 1 / 48 && seasonOf(a.day) === seasonOf(b.day) ? [(b.value - a.value) / (b.day - a.day)] : [],
      ),
  );
  return slopes.length >= points.length / 2 ? median(slopes) : 0;
}

function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  const [below = 0, above = 0] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
  return below + (above - below) * (at % 1);
}
