/** Removes outages from a series of volumes before it is learned from, so that none becomes the new normal. */
import type { AnomalyMeasure } from '../../../compile/index.js';
import { groupBy } from '../../../support/index.js';
import type { Season } from './calendar.js';
import { median, type Point, splitByDay } from './series.js';

/** A value of at most this share of the usual one is an outage. */
export const OUTAGE_SHARE = 0.1;
/** With fewer rows than this expected, an empty bucket may be chance. */
export const SMALL_COUNT = 10;
/** A quiet stretch of this many days is no weekly pattern. */
const LONG_STRETCH = 7;
/** A quiet stretch of this many days is no weekend. */
const SHORT_STRETCH = 3;

/** Whether the measure is a volume. For any other, a lasting fall to 0 may be the new normal. */
export function canHaveOutages({ kind, countsFaults }: Pick<AnomalyMeasure, 'kind' | 'countsFaults'>): boolean {
  return !countsFaults && (kind === 'count' || kind === 'total');
}

/** `minUsual` is the least usual value at which a single quiet point is an outage. */
export function withoutOutages(points: readonly Point[], season: Season, minUsual: number): Point[] {
  const days = splitByDay(points);
  // The first week sets the limit, so that a return from a long spike is no outage.
  const firstWeek = median(days.slice(0, 7).map(peakOf));
  const kept = withoutQuietStretches(days, OUTAGE_SHARE * firstWeek).flat();
  const usual = new Map(
    [...groupBy(kept, ({ day }) => season(day))].map(([key, same]) => [key, upperMedian(same)] as const),
  );
  return kept.filter(({ day, value }) => {
    const typical = usual.get(season(day)) ?? 0;
    return typical <= minUsual || value > OUTAGE_SHARE * Math.min(typical, firstWeek);
  });
}

/**
 * The same for a share. A group's share of the rows has an outage near 0, and a share of faults, such as NULLs, near 1.
 * Where such a value may be chance, all points are kept.
 */
export function withoutShareOutages(
  points: readonly Point[],
  season: Season,
  { isRowShare, countsFaults }: Pick<AnomalyMeasure, 'isRowShare' | 'countsFaults'>,
): readonly Point[] {
  if (!isRowShare && !countsFaults) return points;
  const good = points.map((point) => (countsFaults ? { ...point, value: 1 - point.value } : point));
  const firstWeek = splitByDay(good).slice(0, 7).flat();
  const goodRows = median(firstWeek.map(({ value, rows = 0 }) => value * rows));
  const isMostlyGood = median(firstWeek.map(({ value }) => value)) >= 0.5;
  if (countsFaults ? !isMostlyGood : goodRows < SMALL_COUNT) return points;
  const keptDays = new Set(withoutOutages(good, season, 0).map(({ day }) => day));
  return points.filter(({ day }) => keptDays.has(day));
}

/** Drops each long stretch of quiet days, and one that is still going on and is the longest so far. */
function withoutQuietStretches(days: readonly Point[][], limit: number): Point[][] {
  const kept: Point[][] = [];
  let stretch: Point[][] = [];
  let longest = 0;
  for (const day of days) {
    if (peakOf(day) <= limit && median(kept.map(peakOf)) > 0) {
      stretch.push(day);
      continue;
    }
    if (stretch.length < LONG_STRETCH) {
      kept.push(...stretch);
      longest = Math.max(longest, stretch.length);
    }
    kept.push(day);
    stretch = [];
  }
  return stretch.length >= SHORT_STRETCH && stretch.length > longest ? kept : [...kept, ...stretch];
}

function peakOf(points: readonly Point[]): number {
  return points.reduce((peak, { value }) => Math.max(peak, value), 0);
}

function upperMedian(points: readonly Point[]): number {
  return points.map(({ value }) => value).sort((a, b) => a - b)[points.length >> 1] ?? 0;
}
