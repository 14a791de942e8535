/** Turns the rows of a bucket scan into complete series, in which a bucket without rows has its place too. */
import type { AnomalyMeasure } from '../../compile/index.js';
import { parseMeasure } from './anomaly-verdict.js';
import type { BucketRow } from './bucket-scan.js';

const DAY_SECONDS = 86_400;
const NOT_FINITE = /^[-+]?(nan|inf(inity)?)$/i;

export interface BucketPoint {
  readonly day: number;
  readonly rows: number;
  readonly value: number | null;
}

interface SeriesSpan {
  readonly hours: number;
  readonly firstHour: number;
  readonly endHour: number;
  /** How many of the last buckets are judged. All, if not given. */
  readonly judged?: number;
}

/** The buckets of one group for its measure at `index`, from `firstHour` to the last finished bucket. */
export function fillSeries(
  rows: readonly BucketRow[],
  measure: AnomalyMeasure,
  index: number,
  { hours, firstHour, endHour, judged = Number.POSITIVE_INFINITY }: SeriesSpan,
): BucketPoint[] {
  const length = hours / 24;
  const byHour = new Map(rows.map((row) => [row.hour, row]));
  const points: BucketPoint[] = [];
  let newest: number | undefined;
  for (let hour = firstHour; hour < endHour; hour += hours) {
    const row = byHour.get(hour);
    const day = hour / 24;
    // An earlier NaN is an incident that is over, so it is only left out of training.
    if (row && hour < endHour - judged * hours && NOT_FINITE.test(row.values[index] ?? '')) {
      points.push({ day, rows: row.rows, value: null });
      continue;
    }
    let value = row ? parseMeasure(row.values[index], row.keys.length > 0) : null;
    newest = row?.newest ?? newest;
    if (measure.kind === 'count' || measure.kind === 'total') value ??= 0;
    if (measure.whenEmpty === 'length') value ??= length * DAY_SECONDS;
    if (measure.whenEmpty === 'age' && newest !== undefined)
      value = Math.max(value ?? 0, Math.round((day + length - newest) * DAY_SECONDS));
    points.push({ day, rows: row?.rows ?? 0, value });
  }
  return points;
}

/** The series without its last empty buckets, if they are over `factor` times as many as were ever in a row before. */
export function withoutOngoingGap(points: readonly BucketPoint[], factor = 1): readonly BucketPoint[] {
  let longest = 0;
  let gap = 0;
  for (const { rows } of points) {
    if (rows > 0) longest = Math.max(longest, gap);
    gap = rows > 0 ? 0 : gap + 1;
  }
  return gap > factor * longest ? points.slice(0, -gap) : points;
}

/** The rows of all groups together, by the start of their bucket. */
export function countRowsByHour(rows: readonly BucketRow[]): Map<number, number> {
  const totals = new Map<number, number>();
  for (const row of rows) totals.set(row.hour, (totals.get(row.hour) ?? 0) + row.rows);
  return totals;
}

/** One group's share of each bucket that has rows. A share is as exact as the whole bucket is large. */
export function toRowShares(own: readonly BucketRow[], totals: ReadonlyMap<number, number>): BucketRow[] {
  const counts = countRowsByHour(own);
  return [...totals].map(([hour, rows]) => ({
    hour,
    keys: [],
    rows,
    values: [String((counts.get(hour) ?? 0) / rows)],
  }));
}
