/** Decides which segment makes up an anomaly, if any does: the smallest one without which the measure is as usual. */
import { sum } from '../../support/index.js';
import { MIN_FAILURES } from './choose-condition.js';
import type { MeasuredSegment, Reading } from './measure-segments.js';

const MIN_SHARE = 0.5;
/** How far the segment's part in the judged bucket must be from its part in the usual ones, in standard deviations. */
const MIN_DEVIATIONS = 3.5;
/** A second term must add more than this to the strength. */
const PAIR_HANDICAP = 0.75;

export interface ChosenSegment extends MeasuredSegment {
  /** The part of the change that is gone without the segment. */
  readonly share: number;
}

/** The variance between a segment and the other rows, up to a constant. `size` is its share of the rows. */
export function strengthOf(share: number, size: number): number {
  return (share ** 2 * (1 - size)) / size;
}

/** The mean of the usual buckets that have a value. NaN if none has. */
export function usualValueOf(readings: readonly Pick<Reading, 'value'>[]): number {
  return mean(readings.slice(1).flatMap(({ value }) => value ?? []));
}

/** Of equally good segments, the first wins. */
export function chooseSegment(
  segments: readonly MeasuredSegment[],
  whole: readonly Reading[],
  isAdditive: boolean,
): ChosenSegment | undefined {
  const judged = segments.flatMap((each) => {
    const shareBy = (changeOf: typeof absoluteChange): number => 1 - Math.abs(changeOf(each.outside) / changeOf(whole));
    // When every row changes by one factor, a large segment has most of the absolute change, and is no cause.
    const isScaled = usualValueOf(whole) > 0 && usualValueOf(each.outside) > 0;
    const share = Math.min(shareBy(absoluteChange), isScaled ? shareBy(relativeChange) : 1);
    const sizes = each.inside.map(({ rows }, at) => rows / (whole[at]?.rows || 1));
    const size = isAdditive ? mean(sizes) : Math.max(sizes[0] ?? 0, mean(sizes.slice(1)));
    const hasRows =
      Math.max(each.inside[0]?.rows ?? 0, mean(each.inside.slice(1).map(({ rows }) => rows))) >= MIN_FAILURES;
    const hasRest = each.outside.some(({ rows }, at) => at === 0 && rows > 0);
    if (!(share >= MIN_SHARE && hasRows && hasRest && exceedsChance(each, whole, isAdditive))) return [];
    const strength = strengthOf(share, size) * PAIR_HANDICAP ** each.segment.terms.length;
    return [{ chosen: { ...each, share: Math.min(1, shareBy(absoluteChange)) }, strength }];
  });
  return judged.sort((a, b) => b.strength - a.strength)[0]?.chosen;
}

/** A segment's part is its share of a sum, or else how far it moves the measure. */
function exceedsChance({ inside, outside }: MeasuredSegment, whole: readonly Reading[], isAdditive: boolean): boolean {
  const [judged = Number.NaN, ...earlier] = whole.map(({ value }, at) =>
    isAdditive ? (inside[at]?.value ?? 0) / (value ?? 0) : (value ?? Number.NaN) - (outside[at]?.value ?? Number.NaN),
  );
  const usual = earlier.filter(Number.isFinite);
  const centre = mean(usual);
  const variance = sum(usual.map((part) => (part - centre) ** 2)) / Math.max(1, usual.length - 1);
  // A few buckets can agree by luck, so a share is taken to vary at least as it would in a sample of the rows.
  const sampling = isAdditive ? Math.abs(centre * (1 - centre)) / (whole[0]?.rows ?? 0) : 0;
  return Math.abs(judged - centre) > MIN_DEVIATIONS * Math.sqrt(Math.max(variance, sampling));
}

function absoluteChange(readings: readonly Reading[]): number {
  return (readings[0]?.value ?? Number.NaN) - usualValueOf(readings);
}

function relativeChange(readings: readonly Reading[]): number {
  return absoluteChange(readings) / usualValueOf(readings);
}

function mean(numbers: readonly number[]): number {
  return sum(numbers) / numbers.length;
}
