import type { CheckName, CheckResult, GroupResult, RunReport } from '../run/results.js';
import { groupBy, unique } from '../support/collections.js';
import { formatCount, plural } from '../support/wording.js';
import { type CheckIdentity, candidatesOf, checkKey } from './matching.js';

/** An earlier run, held against this one. It judges one result at a time, so that `--fail-fast` can ask it first. */
export class Baseline {
  /** For the report's notices: warehouses of which the baseline knows nothing. */
  readonly notices: readonly string[];
  private readonly before = new Map<string, CheckResult>();
  private readonly removed: readonly CheckResult[];

  /** `checks` are all the project's checks, selected or not: one that is missing from them counts as removed. */
  constructor(earlier: RunReport, checks: readonly CheckIdentity[]) {
    const candidates = [...candidatesOf(earlier.results, checks)];
    const claims = candidates.flatMap(([result, matches]) => matches.map((check) => ({ check, result, matches })));
    for (const [key, [claim, rival]] of groupBy(claims, ({ check }) => checkKey(check))) {
      if (claim?.matches.length === 1 && !rival) this.before.set(key, claim.result);
    }

    const warehouses = unique(checks.map((check) => check.warehouse));
    const names = new Set(checks.map((check) => check.name));
    const onOtherTarget = ({ warehouse, name }: CheckResult): boolean =>
      !warehouses.includes(warehouse) && names.has(name);
    this.removed = candidates.flatMap(([result, matches]) =>
      matches.length === 0 && !onOtherTarget(result) ? [result] : [],
    );

    const covered = unique(earlier.results.map((result) => result.warehouse));
    const instead = covered.length > 0 ? ` It covers: ${covered.join(', ')}.` : '';
    this.notices = warehouses
      .filter((warehouse) => !covered.includes(warehouse))
      .map((warehouse) => `The baseline has no results for "${warehouse}", so any failure there is new.${instead}`);
  }

  /** Turns a failure that is no worse than before into a warning marked known. Nothing else changes status. */
  judge(result: CheckResult): CheckResult {
    const before = this.before.get(checkKey(result));
    if (result.status !== 'fail' || result.failures === null) return result;
    if (!before || !hadFailed(before) || before.failures === null) return result;
    const had = before.failures_before_limit ?? before.failures;
    const worse = outgrows(result.failures_before_limit ?? result.failures, had)
      ? `it had ${plural(had, 'failure')}`
      : (worseInExtent(result, before) ?? worseByGroup(result, before));
    if (!worse) return { ...result, status: 'warn', known: { baseline_failures: had } };
    return { ...result, message: [result.message, `Worse than the baseline: ${worse}.`].filter(Boolean).join(' ') };
  }

  /** The report's `baseline` field. */
  changes(results: readonly CheckResult[]): NonNullable<RunReport['baseline']> {
    const fixed = results.filter((result) => {
      const before = this.before.get(checkKey(result));
      return result.status === 'pass' && before !== undefined && wasBad(before);
    });
    return { fixed: fixed.map(nameOf), removed: this.removed.map(nameOf) };
  }
}

function hadFailed({ status, known }: CheckResult): boolean {
  return status === 'fail' || (status === 'warn' && known !== undefined);
}

/** A waived failure can be fixed, but excuses nothing: it would outlive its waiver. */
function wasBad(result: CheckResult): boolean {
  return hadFailed(result) || (result.status === 'warn' && result.waiver !== undefined);
}

/** `fail_calc` can make a count negative. Further from zero, or across it, is worse. */
function outgrows(now: number, before: number): boolean {
  return Math.abs(now) > Math.abs(before) || now * before < 0;
}

function worseInExtent(now: CheckResult, before: CheckResult): string | undefined {
  if (before.rows_at_fault !== undefined && (now.rows_at_fault ?? 0) > before.rows_at_fault) {
    return `it had ${plural(before.rows_at_fault, 'row')} at fault`;
  }
  if (typeof before.off_by !== 'number' || now.off_by === undefined) return undefined;
  return now.off_by === null || now.off_by > before.off_by ? `it was off by ${before.off_by}` : undefined;
}

function worseByGroup(now: CheckResult, before: CheckResult): string | undefined {
  const [count, countBefore] = [now, before].map((result) => result.groups_at_fault ?? result.groups?.length);
  if (count === undefined || countBefore === undefined) return undefined;
  if (count > countBefore) return `it had ${plural(countBefore, 'group')} at fault, not ${formatCount(count)}`;
  if (!now.groups || !before.groups?.length) return undefined;

  // A report lists only the worst groups, so one that it leaves out had at most as many as the least that it lists.
  const isWhole = before.groups.length >= countBefore;
  const least = before.groups.reduce((low, { failures }) => Math.min(low, Math.abs(failures)), Infinity);
  const listed = groupBy(before.groups, groupKey);
  for (const group of now.groups) {
    const same = listed.get(groupKey(group));
    if (!same && isWhole) return 'a group fails that did not';
    const grew = same
      ? same.every(({ failures }) => outgrows(group.failures, failures))
      : Math.abs(group.failures) > least;
    if (grew) return 'a group has more failures than it had';
  }
  return undefined;
}

function groupKey({ group }: GroupResult): string {
  const parts = Object.entries(group).map(([key, value]) => JSON.stringify([key, value === null ? null : `${value}`]));
  return parts.sort().join();
}

function nameOf({ name, warehouse }: CheckName): CheckName {
  return { name, warehouse };
}
