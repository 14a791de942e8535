import { type CheckIdentity, candidatesOf, checkKey } from '../results/check-key.js';
import type { CheckName, CheckResult, RunReport } from '../results/run-report.js';
import { groupBy, unique } from '../support/collections.js';
import { explainWorsening, findBestReadings } from './worsening.js';

const EARLIER_OUTCOMES = {
  pass: 'passed',
  warn: 'only warned',
  waived: 'was waived',
  fail: 'has no count',
  error: 'could not be judged',
  skipped: 'was skipped',
} as const;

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

  extentOf(check: CheckIdentity): CheckResult['extent'] {
    return this.before.get(checkKey(check))?.extent;
  }

  /** Turns a failure that is no worse than before into a warning marked known. Nothing else changes status. */
  judge(result: CheckResult): CheckResult {
    const before = this.before.get(checkKey(result));
    if (result.status !== 'fail' || result.failures === null) return result;
    if (!before) return withNote(result, 'New since the baseline, which has no result for this check.');
    if (!hadFailed(before) || before.failures === null) {
      return withNote(
        result,
        `New since the baseline, where it ${EARLIER_OUTCOMES[before.waiver?.expired === false ? 'waived' : before.status]}.`,
      );
    }
    const reason = explainWorsening(result, before);
    if (reason) return withNote(result, reason);
    const had = before.failures_before_limit ?? before.failures;
    return { ...result, status: 'warn', known: { baseline_failures: had, ...findBestReadings(before, result) } };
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

function withNote(result: CheckResult, note: string): CheckResult {
  return { ...result, message: [result.message, note].filter(Boolean).join(' ') };
}

function hadFailed({ status, known }: CheckResult): boolean {
  return status === 'fail' || (status === 'warn' && known !== undefined);
}

/** A waived failure can be fixed, but excuses nothing: it would outlive its waiver. */
function wasBad(result: CheckResult): boolean {
  return hadFailed(result) || (result.status === 'warn' && result.waiver !== undefined);
}

function nameOf({ name, warehouse }: CheckName): CheckName {
  return { name, warehouse };
}
