/**
 * Decides whether a failure is worse than it was in the baseline, by its counts, its share of the rows, its age, its
 * measurements, and its failing groups and keys. A failure that cannot be shown to be no worse is not excused.
 */

import type { CheckResult, FailureDigest, Measurement, Readings } from '../results/index.js';
import { formatCount, formatSpan, plural } from '../support/index.js';
import { haveOtherArguments } from './lost-checks.js';
import { compareWithOldBaseline } from './old-baseline.js';

/** The factors by which a share and an age may grow, since rows come and go and time passes between two runs. */
const MAX_SHARE_GROWTH = 1.5;
const MAX_AGE_GROWTH = 1.1;

/** How to say that a reading got worse, by its name. A reading is one measure of a failing group or key. */
const WORSE_READINGS: Readonly<Record<string, string>> = {
  failures: 'has more failures',
  rows: 'has more failing rows',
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

/** A sentence on why the earlier failure does not excuse this one. Undefined only if it is shown to be no worse. */
export function explainWorsening(now: CheckResult, before: CheckResult): string | undefined {
  if (isRedefined(now, before)) return notExcusedMessage("the check's definition has changed");
  const worse =
    compareCounts(now, before) ??
    compareShares(now, before) ??
    compareTableRows(now, before) ??
    compareAges(now, before);
  const reason = worse ?? compareAnomalies(now, before);
  if (reason) return worseMessage(reason);

  const current = now.extent;
  const previous = before.extent;
  if (current?.rows_checked === null || (previous && !current))
    return notExcusedMessage('this failure could not be measured');
  if (current?.keys && !previous?.keys)
    return notExcusedMessage('it has no failing keys. Write it with --baseline-keys too');
  if (!previous && current?.fail_calc) return notExcusedMessage('its fail_calc is hidden, and cannot be compared');
  // Older releases wrote no `extent`, the measurements of how bad a failure is.
  if (!previous) {
    const objection = compareWithOldBaseline(now, before);
    return objection && (objection.isWorse ? worseMessage(objection.reason) : notExcusedMessage(objection.reason));
  }
  const noun = now.type === 'columns_match' ? 'column' : (current?.groups?.unit ?? 'group');
  return (
    compareDigests(
      current?.groups_to_compare ?? current?.groups,
      previous.groups,
      noun,
      now.groups ? 'a group' : 'it',
    ) ??
    compareDigests(current?.keys, previous.keys, 'key', 'a key') ??
    compareDigests(current?.fail_calc, previous.fail_calc, 'value', 'it')
  );
}

/**
 * The lowest share and age since the failure became known. Comparing with these stops a failure from growing a little
 * with each new baseline.
 */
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
  // In a report without definitions, the id reflects the arguments, and the end of `expected` shows the filter.
  const filterOf = ({ expected }: CheckResult): string | undefined => /, where .*/.exec(expected ?? '')?.[0];
  const hasOtherFilter = before.expected !== undefined && !now.measurements && filterOf(now) !== filterOf(before);
  return hasOtherFilter || haveOtherArguments(before, now) || (before.type !== '' && before.type !== now.type);
}

function compareCounts(now: CheckResult, before: CheckResult): string | undefined {
  const current = now.failures_before_limit ?? now.failures ?? 0;
  const previous = before.failures_before_limit ?? before.failures ?? 0;
  const threshold = now.extent?.threshold;
  if (isFurtherPast(threshold ?? '!= 0', current, previous)) return `it had ${plural(previous, 'failure')}`;
  if (before.extent && threshold !== before.extent.threshold) return 'it has crossed another threshold';
  const rows = before.extent?.rows_at_fault ?? before.rows_at_fault;
  const rowsNow = now.extent?.rows_at_fault ?? now.rows_at_fault ?? 0;
  return rows !== undefined && rowsNow > rows ? `it had ${plural(rows, 'failing row')}` : undefined;
}

/** The threshold says which direction is worse: `fail_calc` can be negative, and `< 10` fails on too few. */
function isFurtherPast(threshold: string, now: number, before: number): boolean {
  const [, operator, bound] = /^(>=?|<=?|!=|<>)\s*(-?[\d.]+)\s*%?$/.exec(threshold) ?? [];
  if (operator === undefined) return now !== before;
  if (operator !== '!=' && operator !== '<>') return operator.startsWith('>') ? now > before : now < before;
  const offNow = now - Number(bound);
  const offBefore = before - Number(bound);
  return Math.abs(offNow) > Math.abs(offBefore) || offNow * offBefore < 0;
}

function compareShares(now: CheckResult, before: CheckResult): string | undefined {
  if (now.extent?.rows_checked === 0 && before.extent?.rows_checked) return 'no rows are left to check';
  const current = shareOf(now);
  const previous = findBestReadings(before).share;
  if (current === undefined || previous === undefined || current <= previous * MAX_SHARE_GROWTH) return undefined;
  const percent = (share: number): string => `${formatCount(Number((100 * share).toPrecision(3)))}%`;
  return `its share of the rows has grown from ${percent(previous)} to ${percent(current)}`;
}

/**
 * Compares the failures with the size of each table that a SQL test reads. In the sum of their rows, a large table
 * would hide that a small one has lost its good rows.
 */
function compareTableRows({ extent: now }: CheckResult, { extent: before }: CheckResult): string | undefined {
  for (const [table, previous] of Object.entries(before?.table_rows ?? {})) {
    const current = now?.table_rows?.[table];
    if (current === undefined) continue;
    const allowed = ((before?.rows_at_fault ?? 0) / previous) * MAX_SHARE_GROWTH;
    if ((now?.rows_at_fault ?? 0) / current > allowed) return `${table} had ${plural(previous, 'row')}`;
  }
  return undefined;
}

function compareAges(now: CheckResult, before: CheckResult): string | undefined {
  const current = ageOf(now);
  const previous = findBestReadings(before).age_seconds;
  if (current === undefined || previous === undefined || current <= previous * MAX_AGE_GROWTH) return undefined;
  return `its newest row was ${formatSpan(previous)} old`;
}

/** The failing rows as a fraction of the rows checked. */
function shareOf({ extent }: CheckResult): number | undefined {
  return extent?.rows_checked && extent.rows_at_fault ? extent.rows_at_fault / extent.rows_checked : undefined;
}

/** The age in seconds of the newest row, in the stalest group if there are groups. */
function ageOf({ extent, age_seconds: age }: CheckResult): number | undefined {
  const ages = Object.values(extent?.groups?.each ?? {}).flatMap(({ age }) => (typeof age === 'number' ? [age] : []));
  return age ?? (ages.length > 0 ? Math.max(...ages) : undefined);
}

function compareAnomalies(now: CheckResult, before: CheckResult): string | undefined {
  if (!now.measurements) return undefined;
  // 1 above the expected range, -1 below it, and 0 inside it.
  const sideOf = ({ value, low = value, high = value }: Measurement): number =>
    Number(value > high) - Number(value < low);
  const earlier = new Map(before.measurements?.map((each) => [each.key, each]));
  const outside = now.measurements.filter((each) => sideOf(each) !== 0);
  for (const each of outside) {
    const previous = earlier.get(each.key);
    if (!previous || sideOf(previous) !== sideOf(each)) return 'a measure is out of range on a side where it was not';
    if ((each.value - previous.value) * sideOf(each) > 0) return 'a measure is further out of its range';
  }
  const present = new Set(now.measurements.map(({ key }) => key));
  // Failures beyond the measures out of range are for measures that are missing.
  const hasVanished = outside.length < (now.failures ?? 0) && [...earlier.keys()].some((key) => !present.has(key));
  return hasVanished ? 'a measure that it had is gone' : undefined;
}

/**
 * Compares the hashes of what fails: `all` is one hash of the whole set, and `each` has the readings of each item. For
 * the message, `noun` names an item ("group"), and `subject` starts a clause about one ("a group", "it").
 */
function compareDigests(
  now: FailureDigest | undefined,
  before: FailureDigest | undefined,
  noun: string,
  subject: string,
): string | undefined {
  if (!now) return undefined;
  if (now.secret === 'none' || (now.all && before?.all && now.secret !== before.secret)) {
    return notExcusedMessage('its hidden values cannot be compared. Set the same DQ_BASELINE_SECRET for both runs');
  }
  if (!now.all || !before?.all) return notExcusedMessage(`its failing ${noun}s are too many, or could not be read`);
  if (now.all === before.all) return undefined;
  if (!now.each || !before.each)
    return notExcusedMessage(`its failing ${noun}s have changed, and are too many to list`);
  const items = Object.entries(now.each);
  if (items.length === 0) return worseMessage('nothing is left to measure');
  for (const [id, readings] of items) {
    const earlier = before.each[id];
    if (!earlier && now.unit === 'row')
      return notExcusedMessage('it returns another row, and dq cannot tell that this is no worse');
    if (!earlier) return worseMessage(`a ${noun} fails that did not`);
    const reason = compareReadings(readings, earlier, subject);
    if (reason) return reason;
  }
  return undefined;
}

function compareReadings(now: Readings, before: Readings, subject: string): string | undefined {
  for (const [name, current] of Object.entries(now)) {
    const previous = before[name];
    if (current === previous) continue;
    if (current === null) return worseMessage(`${subject} has nothing left to measure`);
    if (typeof current !== 'number' || typeof previous !== 'number') {
      return notExcusedMessage('a measure has changed, and dq cannot tell that it is no worse');
    }
    const allowed = previous * ({ age: MAX_AGE_GROWTH, share: MAX_SHARE_GROWTH }[name] ?? 1);
    if (name === 'newest' ? current < previous : current > allowed)
      return worseMessage(`${subject} ${WORSE_READINGS[name] ?? 'is worse'}`);
  }
  return undefined;
}

function worseMessage(reason: string): string {
  return `Worse than the baseline: ${reason}.`;
}

function notExcusedMessage(reason: string): string {
  return `Not excused by the baseline: ${reason}.`;
}
