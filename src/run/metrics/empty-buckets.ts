/**
 * Judges the empty buckets at the end of a series together. Each alone may be chance, or a quiet hour, while the whole
 * stretch is an outage.
 */
import type { AnomalyMeasure, AnomalyRules } from '../../compile/index.js';
import type { BucketPoint } from './bucket-series.js';
import { isListedDay } from './forecast/calendar.js';

/** A stretch that usually has this many rows is not empty by chance. */
const MIN_MISSED_ROWS = 20;
const MIN_EARLIER_WEEKS = 2;
const MAX_EARLIER_WEEKS = 8;
const WEEK_HOURS = 168;

/** Whether one of Elementary's settings may let a count of 0 pass. */
function excusesZero(
  { ignoredBelow = 0, ignoredFall = 0, isExcluded, isReported }: AnomalyRules,
  day: number,
): boolean {
  return ignoredBelow > 0 || ignoredFall >= 1 || Boolean(isExcluded?.(day, 0)) || isReported !== undefined;
}

/** How many of the last buckets have no rows. */
export function countLastEmpty(points: readonly BucketPoint[]): number {
  return points.length - 1 - points.findLastIndex(({ rows }) => rows > 0);
}

/** Whether the last buckets are empty, though the same stretch had rows in three of four earlier weeks. */
export function hasMissedRows(
  points: readonly BucketPoint[],
  hours: number,
  { kind }: Pick<AnomalyMeasure, 'kind'>,
  rules: AnomalyRules,
): boolean {
  const empty = countLastEmpty(points);
  const first = points.length - empty;
  if (empty === 0 || (first * hours) / 24 < rules.minHistory * Math.max(1, hours / 24)) return false;
  if (kind === 'count' && excusesZero(rules, points.at(-1)?.day ?? 0)) return false;
  // Seven buckets of several days are whole weeks too.
  const week = WEEK_HOURS % hours === 0 ? WEEK_HOURS / hours : 7;
  const watched = points
    .slice(first)
    .flatMap(({ day }, at) => (isListedDay(rules.excludeDays, day, hours / 24) ? [] : [first + at]));
  const earlierRows: number[] = [];
  for (let back = week * Math.ceil(empty / week); back <= first; back += week)
    earlierRows.push(watched.reduce((sum, at) => sum + (points[at - back]?.rows ?? 0), 0));
  const recent = earlierRows.slice(0, MAX_EARLIER_WEEKS).sort((a, b) => a - b);
  const usual = recent[(recent.length - 1) >> 2] ?? 0;
  const tolerated = kind === 'count' ? rules.tolerance * watched.length : 0;
  return recent.length >= MIN_EARLIER_WEEKS && usual >= MIN_MISSED_ROWS && usual > tolerated;
}
