import type { CheckResult, RunReport, Status } from '../results/run-report.js';
import { groupBy } from '../support/collections.js';
import { formatCount, plural } from '../support/wording.js';
import { labelOf } from './details.js';
import { formatDuration } from './text.js';

/** From most urgent to least. */
export const BY_URGENCY: readonly Status[] = ['fail', 'error', 'warn', 'skipped', 'pass'];

const COUNTED = [
  ['FAIL', 'failed'],
  ['ERROR', 'not judged'],
  ['WARN', 'warned'],
  ['KNOWN', 'known'],
  ['WAIVED', 'waived'],
  ['SKIP', 'skipped'],
  ['PASS', 'passed'],
] as const;

/** Checks that share one cause, and are told as one. */
export interface ErrorGroup {
  readonly first: CheckResult;
  readonly results: readonly CheckResult[];
}

export function modeName(mode: RunReport['mode']): string {
  return mode === 'strict' ? 'strict mode' : 'dbt mode';
}

/** The run's outcome in a word or two. It follows the exit code, so that no report looks better than the run did. */
export function verdictOf(report: RunReport): { readonly text: string; readonly status: Status } {
  if (report.exit_code > 128) return { text: 'Interrupted', status: 'error' };
  if (report.exit_code === 1) return { text: 'Failed', status: 'fail' };
  if (report.exit_code !== 0) {
    return { text: report.results.length === 0 ? 'Could not run' : 'Could not judge everything', status: 'error' };
  }
  if (report.results.every(({ status }) => status === 'skipped')) return { text: 'Nothing checked', status: 'skipped' };
  return report.results.some(({ status }) => status === 'warn')
    ? { text: 'Passed with warnings', status: 'warn' }
    : { text: 'Passed', status: 'pass' };
}

/** "2 failed, 1 known, 40 passed". */
export function tallyOf(results: readonly CheckResult[]): string {
  const byLabel = groupBy(results, labelOf);
  return COUNTED.flatMap(([label, word]) => {
    const count = byLabel.get(label)?.length;
    return count ? [`${formatCount(count)} ${word}`] : [];
  }).join(', ');
}

/** "43 checks, 6 queries, 0.42s". */
export function effortOf(report: RunReport): string {
  const queries = plural(report.queries, 'query', 'queries');
  return `${plural(report.results.length, 'check')}, ${queries}, ${formatDuration(report.seconds)}`;
}

export function worstOf(results: readonly CheckResult[]): Status {
  return BY_URGENCY.find((status) => results.some((result) => result.status === status)) ?? 'pass';
}

export function hasSeveralWarehouses(report: RunReport): boolean {
  return report.results.some((result) => result.warehouse !== report.results[0]?.warehouse);
}

/** A pass with something to say: failures under its threshold, or a blind spot. */
export function isNoteworthy(result: CheckResult): boolean {
  return result.status === 'pass' && Boolean(result.failures || result.blind_spot);
}

/** What is worth telling of one status. Errors and skips of one cause are one fold; plain passes are left out. */
export function foldsOf(report: RunReport, status: Status): ErrorGroup[] {
  const results = report.results.filter((result) =>
    status === 'pass' ? isNoteworthy(result) : result.status === status,
  );
  if (status !== 'error' && status !== 'skipped') return results.map((first) => ({ first, results: [first] }));
  const byCause = groupBy(results, ({ warehouse, message, hint }) => JSON.stringify([warehouse, message, hint]));
  return [...byCause.values()].flatMap((same) => (same[0] ? [{ first: same[0], results: same }] : []));
}

/** The results of each table of each warehouse. Singular tests of several tables come under "other". */
export function byTable(report: RunReport): { warehouse: string; table: string; results: CheckResult[] }[] {
  return [...groupBy(report.results, (result) => result.warehouse)].flatMap(([warehouse, results]) =>
    [...groupBy(results, (result) => result.table ?? 'other')].map(([table, results]) => ({
      warehouse,
      table,
      results,
    })),
  );
}
