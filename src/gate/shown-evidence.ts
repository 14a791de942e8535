/** Compares a failure with one of a report that has no `extent`, by what that shows: its groups, samples and distance. */
import type { CheckResult, GroupResult, SampleValue } from '../results/run-report.js';
import { groupBy } from '../support/collections.js';
import { MASK } from '../support/secrets.js';
import { formatCount, plural } from '../support/wording.js';

export interface Doubt {
  readonly reason: string;
  /** False where the report only holds too little to tell. */
  readonly isWorse: boolean;
}

type Sample = Readonly<Record<string, SampleValue>>;

const TOO_LITTLE: Doubt = {
  reason: 'it holds too little to show that this is no worse. Write it again with this release',
  isWorse: false,
};

export function compareShownEvidence(now: CheckResult, before: CheckResult): Doubt | undefined {
  if (now.measurements) return undefined;
  const measured = now.extent?.groups;
  if (measured && !measured.each) return TOO_LITTLE;
  const items = Object.values(measured?.each ?? {});
  const countsGroups = items.some((readings) => 'failures' in readings);
  const doubt = now.groups || countsGroups ? compareGroups(now, before) : undefined;
  if (doubt || !measured || countsGroups) return doubt;

  // Ages themselves are compared for every report.
  const hasOneAge = items.length === 1 && now.age_seconds !== undefined && before.age_seconds !== undefined;
  return hasOneAge || isCloserToBound(now, before) || hasSameSamples(now, before) ? undefined : TOO_LITTLE;
}

function compareGroups(now: CheckResult, before: CheckResult): Doubt | undefined {
  if (!now.groups || !before.groups) return TOO_LITTLE;
  const count = now.groups_at_fault ?? now.groups.length;
  const countBefore = before.groups_at_fault ?? before.groups.length;
  if (count > countBefore) {
    return { reason: `it had ${plural(countBefore, 'group')} at fault, not ${formatCount(count)}`, isWorse: true };
  }
  if (count > now.groups.length || now.groups.some(({ group }) => isMasked(group))) return TOO_LITTLE;
  const listed = groupBy<GroupResult, string>(before.groups, ({ group }) => sampleKey(group));
  for (const { group, failures } of now.groups) {
    const [same] = listed.get(sampleKey(group)) ?? [];
    if (!same && countBefore > before.groups.length) return TOO_LITTLE;
    if (!same) return { reason: 'a group fails that did not', isWorse: true };
    if (failures > same.failures) return { reason: 'a group has more failures than it had', isWorse: true };
  }
  return undefined;
}

/** The measure has moved by as much as its distance has shrunk, so it is still on the same side of its bounds. */
function isCloserToBound(now: CheckResult, before: CheckResult): boolean {
  if (!now.off_by || !before.off_by || now.off_by > before.off_by) return false;
  const gain = before.off_by - now.off_by;
  const [is = {}, was = {}] = [now.samples?.[0], before.samples?.[0]];
  if (Number(is.longest_seconds) > Number(was.longest_seconds)) return false;
  const moves = Object.keys(is).map((name) => Math.abs(Number(is[name]) - Number(was[name])));
  return gain > 0 && moves.some((move) => Math.abs(move - gain) <= gain * 1e-6);
}

/** Every failing candidate is shown now, and was shown just so before. */
function hasSameSamples(now: CheckResult, before: CheckResult): boolean {
  const { samples, failures, found, groups_at_fault: groups, extent } = now;
  if (!samples?.length || samples.some(isMasked)) return false;
  // A comparison counts rows and not candidates, and its `found` says how many rows have no counterpart.
  const isWhole =
    extent?.rows_at_fault === undefined || groups
      ? samples.length >= (groups ?? failures ?? 0)
      : found === before.found;
  const earlier = new Set(before.samples?.map(sampleKey));
  return isWhole && samples.every((sample) => earlier.has(sampleKey(sample)));
}

function isMasked(sample: Sample): boolean {
  return Object.values(sample).some((value) => String(value).includes(MASK));
}

function sampleKey(sample: Sample): string {
  const parts = Object.entries(sample).map(([key, value]) => JSON.stringify([key, value === null ? null : `${value}`]));
  return parts.sort().join();
}
