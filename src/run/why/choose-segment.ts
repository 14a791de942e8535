/** Decides which segment makes up an anomaly, if any does: the smallest one without which the measure is as usual. */
import { sum } from '../../support/index.js';
import { MIN_FAILURES } from './choose-condition.js';
import type { MeasuredSegment, Reading } from './measure-segments.js';

const MIN_SHARE = 0.5;
/** How far the segment's part in the judged bucket must be from its part in the usual ones, in standard deviations. */
const MIN_DEVIATIONS = 3.5;
/** Each term multiplies the strength by this, so that a second one must earn its place. */
const PAIR_HANDICAP = 0.75;

interface ChosenSegment extends MeasuredSegment {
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
  const candidates = segments.flatMap((each) => {
    // A term that marks the bucket itself, as a batch number does, would make any part of its rows look new.
    if (!listWithWiderSegments(each, segments).every((wider) => leavesUsualRest(wider, whole))) return [];
    const { segment, inside, outside } = each;
    const shareBy = (changeOf: typeof absoluteChange): number => 1 - Math.abs(changeOf(outside) / changeOf(whole));
    // When every row changes by one factor, a large segment has most of the absolute change, and is no cause.
    const isScaled = usualValueOf(whole) > 0 && usualValueOf(outside) > 0;
    const share = Math.min(shareBy(absoluteChange), isScaled ? shareBy(relativeChange) : 1);
    const hasRows = Math.max(...judgedAndUsual(inside.map(({ rows }) => rows))) >= MIN_FAILURES;
    if (!(share >= MIN_SHARE && hasRows && exceedsChance(each, whole, isAdditive))) return [];
    const size = Math.max(...judgedAndUsual(inside.map(({ rows }, at) => rows / (whole[at]?.rows || 1))));
    const strength = isAdditive ? divergence(judgedAndUsual(listParts(each, whole, true))) : strengthOf(share, size);
    const chosen = { ...each, share: shareBy(absoluteChange) };
    return strength > 0 ? [{ chosen, strength: strength * PAIR_HANDICAP ** segment.terms.length }] : [];
  });
  return candidates.sort((a, b) => b.strength - a.strength)[0]?.chosen;
}

/** The segment, and those that have only some of its terms. */
function listWithWiderSegments({ segment }: MeasuredSegment, all: readonly MeasuredSegment[]): MeasuredSegment[] {
  return all.filter((other) => other.segment.terms.every((term) => segment.terms.includes(term)));
}

/** Whether every bucket has rows outside the segment, and those have lost most of the change. */
function leavesUsualRest({ outside }: MeasuredSegment, whole: readonly Reading[]): boolean {
  const hasRest = outside.every(({ rows }, at) => rows > 0 || (at > 0 && whole[at]?.rows === 0));
  return hasRest && 1 - Math.abs(absoluteChange(outside) / absoluteChange(whole)) >= MIN_SHARE;
}

/** A segment's part in each bucket: its share of a sum, or else how far it moves the measure. */
function listParts({ inside, outside }: MeasuredSegment, whole: readonly Reading[], isAdditive: boolean): number[] {
  return whole.map(({ value }, at) =>
    isAdditive ? (inside[at]?.value ?? 0) / (value ?? 0) : (value ?? Number.NaN) - (outside[at]?.value ?? Number.NaN),
  );
}

function exceedsChance(segment: MeasuredSegment, whole: readonly Reading[], isAdditive: boolean): boolean {
  const parts = listParts(segment, whole, isAdditive);
  const [judged, centre] = judgedAndUsual(parts);
  const usual = parts.slice(1).filter(Number.isFinite);
  const variance = sum(usual.map((part) => (part - centre) ** 2)) / Math.max(1, usual.length - 1);
  // A few buckets can agree by luck, so a share is taken to vary at least as it would in a sample of the rows.
  const sampling = isAdditive ? Math.abs(centre * (1 - centre)) / (whole[0]?.rows ?? 0) : 0;
  return Math.abs(judged - centre) > MIN_DEVIATIONS * Math.sqrt(Math.max(variance, sampling));
}

/** The Jensen-Shannon divergence of two shares. It prefers a segment that is wholly gone to a like one that nearly is. */
function divergence([judged, usual]: readonly [number, number]): number {
  const entropy = (share: number): number =>
    -sum([share, 1 - share].map((part) => (part > 0 ? part * Math.log(part) : 0)));
  return entropy((judged + usual) / 2) - (entropy(judged) + entropy(usual)) / 2;
}

/** The number of the judged bucket, and the mean of the others. */
function judgedAndUsual([judged = Number.NaN, ...usual]: readonly number[]): [number, number] {
  return [judged, mean(usual.filter(Number.isFinite))];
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
