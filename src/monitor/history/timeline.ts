import { checkKey } from '../../results/check-key.js';
import type { CheckResult, RunReport } from '../../results/run-report.js';
import { groupBy } from '../../support/collections.js';

/** One check in one run. */
export interface Appearance {
  /** The time that the run judged: its `--as-of`, or else its start. */
  readonly time: string;
  readonly result: CheckResult;
}

/** A check that is not passing now, and how long that has been so. */
export interface Streak {
  readonly since: string;
  readonly runs: number;
  /** Absent if the history holds no pass, in which case the trouble may be older than `since`. */
  readonly lastPass?: string;
}

export function timeOf(run: RunReport): string {
  return run.as_of ?? run.started_at;
}

/** Each check's appearances in order of time, by `checkKey`. */
export function timelinesOf(runs: readonly RunReport[]): Map<string, Appearance[]> {
  const appearances = runs
    .toSorted((a, b) => Date.parse(timeOf(a)) - Date.parse(timeOf(b)))
    .flatMap((run) => run.results.map((result) => ({ time: timeOf(run), result })));
  return groupBy(appearances, ({ result }) => checkKey(result));
}

/** The runs since the check last passed, if there are any. A skip neither starts nor ends a streak. */
export function streakOf(timeline: readonly Appearance[]): Streak | undefined {
  const passedAt = timeline.findLastIndex(({ result }) => result.status === 'pass');
  const bad = timeline.slice(passedAt + 1).filter(({ result }) => result.status !== 'skipped');
  return bad[0] && { since: bad[0].time, runs: bad.length, lastPass: timeline[passedAt]?.time };
}
