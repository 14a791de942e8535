/**
 * Compares a failure with one in a baseline that has no `extent` (the measurements of how bad a failure is), as older
 * releases wrote it. It uses only what that report shows: failing groups, samples, and the distance from a bound.
 */
import type { CheckResult, GroupResult, SampleValue } from '../results/index.js';
import { formatCount, groupBy, MASK, plural } from '../support/index.js';

/** Why the baseline does not excuse a failure. */
interface Objection {
  readonly reason: string;
  /** True if the failure is worse. False if the baseline holds too little to tell. */
  readonly isWorse: boolean;
}

type Sample = Readonly<Record<string, SampleValue>>;

const NOT_ENOUGH_DATA: Objection = {
  reason: 'it holds too little to show that this is no worse. Write it again with this release',
  isWorse: false,
};

/** Undefined if the failure is shown to be no worse. The caller has already compared the counts. */
export function compareWithOldBaseline(now: CheckResult, before: CheckResult): Objection | undefined {
  // An anomaly check, whose measurements `worsening.ts` has compared.
  if (now.measurements) return undefined;
  const measured = now.extent?.groups;
  if (measured && !measured.each) return NOT_ENOUGH_DATA;
  const groupReadings = Object.values(measured?.each ?? {});
  const countsGroups = groupReadings.some((readings) => 'failures' in readings);
  const objection = now.groups || countsGroups ? compareGroups(now, before) : undefined;
  if (objection || !measured || countsGroups) return objection;

  // `worsening.ts` compares the ages themselves, for every baseline.
  const hasOneAge = groupReadings.length === 1 && now.age_seconds !== undefined && before.age_seconds !== undefined;
  return hasOneAge || isCloserToBound(now, before) || hasSameSamples(now, before) ? undefined : NOT_ENOUGH_DATA;
}

function compareGroups(now: CheckResult, before: CheckResult): Objection | undefined {
  if (!now.groups || !before.groups) return NOT_ENOUGH_DATA;
  const count = now.groups_at_fault ?? now.groups.length;
  const countBefore = before.groups_at_fault ?? before.groups.length;
  if (count > countBefore) {
    return { reason: `it had ${plural(countBefore, 'failing group')}, not ${formatCount(count)}`, isWorse: true };
  }
  if (count > now.groups.length || now.groups.some(({ group }) => isMasked(group))) return NOT_ENOUGH_DATA;
  // A report lists only its worst groups, so a group that is not listed there may still have failed.
  const listed = groupBy<GroupResult, string>(before.groups, ({ group }) => sampleKey(group));
  for (const { group, failures } of now.groups) {
    const [same] = listed.get(sampleKey(group)) ?? [];
    if (!same && countBefore > before.groups.length) return NOT_ENOUGH_DATA;
    if (!same) return { reason: 'a group fails that did not', isWorse: true };
    if (failures > same.failures) return { reason: 'a group has more failures than it had', isWorse: true };
  }
  return undefined;
}

/**
 * Whether the measure is closer to its bound and on the same side: it moved by exactly as much as the distance shrank.
 */
function isCloserToBound(now: CheckResult, before: CheckResult): boolean {
  if (!now.off_by || !before.off_by || now.off_by > before.off_by) return false;
  const gain = before.off_by - now.off_by;
  const sample = now.samples?.[0] ?? {};
  const earlierSample = before.samples?.[0] ?? {};
  if (Number(sample.longest_seconds) > Number(earlierSample.longest_seconds)) return false;
  const moves = Object.keys(sample).map((name) => Math.abs(Number(sample[name]) - Number(earlierSample[name])));
  return gain > 0 && moves.some((move) => Math.abs(move - gain) <= gain * 1e-6);
}

/** Whether the samples cover every current failure, and each was also a sample in the baseline. */
function hasSameSamples(now: CheckResult, before: CheckResult): boolean {
  const { samples, failures, found, groups_at_fault: groups, extent } = now;
  if (!samples?.length || samples.some(isMasked)) return false;
  // A comparison of two tables counts rows, not samples, and its `found` says how many rows have no match.
  const showsAllFailures =
    extent?.rows_at_fault === undefined || groups || extent.groups?.unit === 'row'
      ? samples.length >= (groups ?? failures ?? 0)
      : found === before.found;
  const earlier = new Set(before.samples?.map(sampleKey));
  return showsAllFailures && samples.every((sample) => earlier.has(sampleKey(sample)));
}

function isMasked(sample: Sample): boolean {
  return Object.values(sample).some((value) => String(value).includes(MASK));
}

function sampleKey(sample: Sample): string {
  const parts = Object.entries(sample).map(([key, value]) => JSON.stringify([key, value === null ? null : `${value}`]));
  return parts.sort().join();
}
