/**
 * `--baseline`: matches this run's results with those of an earlier report, and turns each failure that is no worse
 * than before into a warning marked as known.
 */

import { EXPECTS_NO_ROWS } from '../compile/index.js';
import type { CheckName, CheckResult, RunReport } from '../results/index.js';
import { type CheckIdentity, candidatesOf, checkKey } from '../results/index.js';
import { groupBy, unique } from '../support/index.js';
import { explainWorsening, findBestReadings } from './worsening.js';

/** Completes "New since the baseline, where it…". `fail` is used only for a failure with no count to compare. */
const EARLIER_OUTCOMES = {
  pass: 'passed',
  warn: 'only warned',
  waived: 'was waived',
  fail: 'has no count',
  error: 'could not be judged',
  skipped: 'was skipped',
} as const;

/**
 * An earlier report, matched to today's checks. It judges one result at a time, so that `--fail-fast` does not stop at
 * a known failure.
 */
export class Baseline {
  /** A notice for each warehouse that the baseline has no results for. */
  readonly notices: readonly string[];
  /** Each check's result in the baseline, by `checkKey`. */
  private readonly before = new Map<string, CheckResult>();
  private readonly removed: readonly CheckResult[];

  /** `checks` are all the project's checks, selected or not. An earlier result that matches none counts as removed. */
  constructor(earlier: RunReport, checks: readonly CheckIdentity[]) {
    const candidates = [...candidatesOf(earlier.results, checks)];
    // An earlier result is used only if it matches exactly one check, and no other result matches that check.
    const pairings = candidates.flatMap(([result, matches]) => matches.map((check) => ({ check, result, matches })));
    for (const [key, [pairing, otherPairing]] of groupBy(pairings, ({ check }) => checkKey(check))) {
      if (pairing?.matches.length === 1 && !otherPairing) this.before.set(key, pairing.result);
    }

    const warehouses = unique(checks.map((check) => check.warehouse));
    const names = new Set(checks.map((check) => check.name));
    // A check that ran on a warehouse that this run does not use, and still exists, has not been removed.
    const onOtherTarget = ({ warehouse, name }: CheckResult): boolean =>
      !warehouses.includes(warehouse) && names.has(name);
    this.removed = candidates.flatMap(([result, matches]) =>
      matches.length === 0 && !onOtherTarget(result) ? [result] : [],
    );

    const covered = unique(earlier.results.map((result) => result.warehouse));
    const coverage = covered.length > 0 ? ` It covers: ${covered.join(', ')}.` : '';
    this.notices = warehouses
      .filter((warehouse) => !covered.includes(warehouse))
      .map((warehouse) => `The baseline has no results for "${warehouse}", so any failure there is new.${coverage}`);
  }

  /** The baseline's measurements of how bad the check's failure was. */
  extentOf(check: CheckIdentity): CheckResult['extent'] {
    return this.before.get(checkKey(check))?.extent;
  }

  /** Whether the check failed as a macro. A check type's failure is measured otherwise, so the two do not compare. */
  failedAsMacro(check: CheckIdentity): boolean {
    const before = this.before.get(checkKey(check));
    return before !== undefined && hadFailed(before) && before.expected === EXPECTS_NO_ROWS;
  }

  /** Turns a failure that is no worse than before into a known failure. No other result changes status. */
  judge(result: CheckResult): CheckResult {
    const before = this.before.get(checkKey(result));
    if (result.status !== 'fail' || result.failures === null) return result;
    if (!before) return withNote(result, 'New since the baseline, which has no result for this check.');
    if (!hadFailed(before) || before.failures === null) {
      const outcome = before.waiver?.expired === false ? 'waived' : before.status;
      return withNote(result, `New since the baseline, where it ${EARLIER_OUTCOMES[outcome]}.`);
    }
    const reason = explainWorsening(result, before);
    if (reason) return withNote(result, reason);
    const earlierFailures = before.failures_before_limit ?? before.failures;
    return {
      ...result,
      status: 'warn',
      known: { baseline_failures: earlierFailures, ...findBestReadings(before, result) },
    };
  }

  /** The report's `baseline` field. */
  changes(results: readonly CheckResult[]): NonNullable<RunReport['baseline']> {
    const fixed = results.filter((result) => {
      const before = this.before.get(checkKey(result));
      return result.status === 'pass' && before !== undefined && failedOrWasWaived(before);
    });
    return { fixed: fixed.map(nameOf), removed: this.removed.map(nameOf) };
  }
}

function withNote(result: CheckResult, note: string): CheckResult {
  return { ...result, message: [result.message, note].filter(Boolean).join(' ') };
}

/** Whether it failed, including a failure that its own baseline turned into a warning. */
function hadFailed({ status, known }: CheckResult): boolean {
  return status === 'fail' || (status === 'warn' && known !== undefined);
}

/** A waived failure counts for being fixed, but not for being known: the baseline would then outlast the waiver. */
function failedOrWasWaived(result: CheckResult): boolean {
  return hadFailed(result) || (result.status === 'warn' && result.waiver !== undefined);
}

function nameOf({ name, warehouse }: CheckName): CheckName {
  return { name, warehouse };
}
