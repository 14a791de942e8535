import type { CheckResult, FailureDigest, Measurement, Readings } from '../results/run-report.js';
import { formatCount, formatSpan, plural } from '../support/wording.js';
import { haveOtherArguments } from './lost-checks.js';
import { compareShownEvidence } from './shown-evidence.js';

/** The factors by which a share and an age may grow, since rows come and go and the clock moves between two runs. */
const SHARE_GROWTH = 1.5;
const AGE_GROWTH = 1.1;

const WORSE_READINGS: Readonly<Record<string, string>> = {
  failures: 'has more failures',
  rows: 'has more rows at fault',
  extra_rows: 'has more rows that the other side lacks',
  missing_rows: "lacks more of the other side's rows",
  below: 'is further below its lower bound',
  above: 'is further above its upper bound',
  age: 'has grown staler',
  newest: 'has lost its newest rows',
  past_error_bound: 'has gone from a warning to a failure',
  late_rows: 'has more late rows',
  share: 'has a larger share of late rows',
  longest_lag: 'has a longer lag',
};

/** Why the earlier failure does not excuse this one, as a sentence. Undefined only if it is shown to be no worse. */
export function explainWorsening(now: CheckResult, before: CheckResult): string | undefined {
  if (isRedefined(now, before)) return unproven("the check's definition has changed");
  const worse = compareCounts(now, before) ?? compareShares(now, before) ?? compareAges(now, before);
  const reason = worse ?? compareAnomalies(now, before);
  if (reason) return worsened(reason);

  const [is, was] = [now.extent, before.extent];
  if (is?.rows_checked === null || (was && !is)) return unproven('this failure could not be measured');
  if (is?.keys && !was?.keys) return unproven('it has no failing keys. Write it with --baseline-keys too');
  if (!was) {
    const doubt = compareShownEvidence(now, before);
    return doubt && (doubt.isWorse ? worsened(doubt.reason) : unproven(doubt.reason));
  }
  const noun = now.type === 'columns_match' ? 'column' : 'group';
  return (
    compareDigests(is?.groups_to_compare ?? is?.groups, was.groups, noun, now.groups ? 'a group' : 'it') ??
    compareDigests(is?.keys, was.keys, 'key', 'a key')
  );
}

/** The best share and age since the failure was first known. They keep a chain of baselines from drifting. */
export function findBestReadings(...results: readonly CheckResult[]): { share?: number; age_seconds?: number } {
  const lowest = (values: readonly (number | undefined)[]): number | undefined =>
    values.filter((value) => value !== undefined).sort((a, b) => a - b)[0];
  return {
    share: lowest(results.flatMap((result) => [shareOf(result), result.known?.share])),
    age_seconds: lowest(results.flatMap((result) => [ageOf(result), result.known?.age_seconds])),
  };
}

function isRedefined(now: CheckResult, before: CheckResult): boolean {
  if (before.definition) return before.definition.digest !== now.definition?.digest;
  // A report without definitions tells of the arguments by the id, and of the filter by the end of `expected`.
  const [is, was] = [now, before].map(({ expected }) => /, where .*/.exec(expected ?? '')?.[0]);
  const hasOtherFilter = before.expected !== undefined && !now.measurements && is !== was;
  return hasOtherFilter || haveOtherArguments(before, now) || (before.type !== '' && before.type !== now.type);
}

function compareCounts(now: CheckResult, before: CheckResult): string | undefined {
  const [is, was] = [now, before].map((result) => result.failures_before_limit ?? result.failures ?? 0) as [
    number,
    number,
  ];
  const threshold = now.extent?.threshold;
  if (isFurtherPast(threshold ?? '!= 0', is, was)) return `it had ${plural(was, 'failure')}`;
  if (before.extent && threshold !== before.extent.threshold) return 'it has crossed another threshold';
  const rows = before.extent?.rows_at_fault ?? before.rows_at_fault;
  const rowsNow = now.extent?.rows_at_fault ?? now.rows_at_fault ?? 0;
  return rows !== undefined && rowsNow > rows ? `it had ${plural(rows, 'row')} at fault` : undefined;
}

/** A threshold says which way is worse: `fail_calc` can be negative, and `< 10` fails on too little. */
function isFurtherPast(threshold: string, now: number, before: number): boolean {
  const [, operator, bound] = /^(>=?|<=?|!=|<>)\s*(-?[\d.]+)\s*%?$/.exec(threshold) ?? [];
  if (operator === undefined) return now !== before;
  if (operator !== '!=' && operator !== '<>') return operator.startsWith('>') ? now > before : now < before;
  const [offNow, offBefore] = [now - Number(bound), before - Number(bound)];
  return Math.abs(offNow) > Math.abs(offBefore) || offNow * offBefore < 0;
}

function compareShares(now: CheckResult, before: CheckResult): string | undefined {
  if (now.extent?.rows_checked === 0 && before.extent?.rows_checked) return 'no rows are left to check';
  const [is, was] = [shareOf(now), findBestReadings(before).share];
  if (is === undefined || was === undefined || is <= was * SHARE_GROWTH) return undefined;
  const percent = (share: number): string => `${formatCount(Number((100 * share).toPrecision(3)))}%`;
  return `its share of the rows has grown from ${percent(was)} to ${percent(is)}`;
}

function compareAges(now: CheckResult, before: CheckResult): string | undefined {
  const [is, was] = [ageOf(now), findBestReadings(before).age_seconds];
  if (is === undefined || was === undefined || is <= was * AGE_GROWTH) return undefined;
  return `its newest row was ${formatSpan(was)} old`;
}

function shareOf({ extent }: CheckResult): number | undefined {
  return extent?.rows_checked && extent.rows_at_fault ? extent.rows_at_fault / extent.rows_checked : undefined;
}

function ageOf({ extent, age_seconds: age }: CheckResult): number | undefined {
  const ages = Object.values(extent?.groups?.each ?? {}).flatMap(({ age }) => (typeof age === 'number' ? [age] : []));
  return age ?? (ages.length > 0 ? Math.max(...ages) : undefined);
}

function compareAnomalies(now: CheckResult, before: CheckResult): string | undefined {
  if (!now.measurements) return undefined;
  const sideOf = ({ value, low = value, high = value }: Measurement): number =>
    Number(value > high) - Number(value < low);
  const earlier = new Map(before.measurements?.map((each) => [each.key, each]));
  const outside = now.measurements.filter((each) => sideOf(each) !== 0);
  for (const each of outside) {
    const was = earlier.get(each.key);
    if (!was || sideOf(was) !== sideOf(each)) return 'a measure is out of range on a side where it was not';
    if ((each.value - was.value) * sideOf(each) > 0) return 'a measure is further out of its range';
  }
  const present = new Set(now.measurements.map(({ key }) => key));
  const hasVanished = outside.length < (now.failures ?? 0) && [...earlier.keys()].some((key) => !present.has(key));
  return hasVanished ? 'a measure that it had is gone' : undefined;
}

function compareDigests(
  now: FailureDigest | undefined,
  before: FailureDigest | undefined,
  noun: string,
  subject: string,
): string | undefined {
  if (!now) return undefined;
  if (now.secret === 'none' || (now.all && before?.all && now.secret !== before.secret)) {
    return unproven('its hidden values cannot be compared. Set the same DQ_BASELINE_SECRET for both runs');
  }
  if (!now.all || !before?.all) return unproven(`its failing ${noun}s are too many, or could not be read`);
  if (now.all === before.all) return undefined;
  if (!now.each || !before.each) return unproven(`its failing ${noun}s have changed, and are too many to list`);
  const items = Object.entries(now.each);
  if (items.length === 0) return worsened('nothing is left to measure');
  for (const [id, readings] of items) {
    const earlier = before.each[id];
    if (!earlier) return worsened(`a ${noun} fails that did not`);
    const reason = compareReadings(readings, earlier, subject);
    if (reason) return reason;
  }
  return undefined;
}

function compareReadings(now: Readings, before: Readings, subject: string): string | undefined {
  for (const [name, is] of Object.entries(now)) {
    const was = before[name];
    if (is === was) continue;
    if (is === null) return worsened(`${subject} has nothing left to measure`);
    if (typeof is !== 'number' || typeof was !== 'number') {
      return unproven('a measure has changed, and dq cannot tell that it is no worse');
    }
    const allowed = was * ({ age: AGE_GROWTH, share: SHARE_GROWTH }[name] ?? 1);
    if (name === 'newest' ? is < was : is > allowed)
      return worsened(`${subject} ${WORSE_READINGS[name] ?? 'is worse'}`);
  }
  return undefined;
}

function worsened(reason: string): string {
  return `Worse than the baseline: ${reason}.`;
}

function unproven(reason: string): string {
  return `Not excused by the baseline: ${reason}.`;
}
