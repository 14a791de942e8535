/**
 * Turns a list of runs into a timeline for each check, and finds how long a check has been failing. Used by `dq
 * history` and the HTML report.
 */

import type { CheckResult, RunReport } from '../../results/index.js';
import { checkKey } from '../../results/index.js';
import { groupBy } from '../../support/index.js';

/** One check's result in one run. */
export interface TimelineEntry {
  /** The run's `--as-of` time, or else its start time. */
  readonly time: string;
  readonly result: CheckResult;
}

/** The consecutive runs, up to the latest, in which a check did not pass. */
export interface FailingStreak {
  readonly since: string;
  readonly runs: number;
  /** Absent if the history has no pass, in which case the check may have been failing before `since`. */
  readonly lastPass?: string;
}

export function timeOf(run: RunReport): string {
  return run.as_of ?? run.started_at;
}

/** Each check's results in time order, by `checkKey`. */
export function buildTimelines(runs: readonly RunReport[]): Map<string, TimelineEntry[]> {
  const appearances = runs
    .toSorted((a, b) => Date.parse(timeOf(a)) - Date.parse(timeOf(b)))
    .flatMap((run) => run.results.map((result) => ({ time: timeOf(run), result })));
  return groupBy(appearances, ({ result }) => checkKey(result));
}

/** The runs since the check last passed, if there are any. A skip neither starts nor ends a streak. */
export function streakOf(timeline: readonly TimelineEntry[]): FailingStreak | undefined {
  const passedAt = timeline.findLastIndex(({ result }) => result.status === 'pass');
  const notPassed = timeline.slice(passedAt + 1).filter(({ result }) => result.status !== 'skipped');
  return notPassed[0] && { since: notPassed[0].time, runs: notPassed.length, lastPass: timeline[passedAt]?.time };
}
