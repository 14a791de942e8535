/**
 * What the reports say about a run as a whole: its outcome, the counts by status, and the results grouped by table or
 * by the cause of their error.
 */

import type { CheckResult, RunReport, Status } from '../results/index.js';
import { formatBytes, formatCount, groupBy, plural } from '../support/index.js';
import { statusLabel } from './details.js';
import { formatDuration } from './text.js';

/** From most urgent to least. */
export const BY_URGENCY: readonly Status[] = ['fail', 'error', 'warn', 'skipped', 'pass'];

const LABEL_WORDS = [
  ['FAIL', 'failed'],
  ['ERROR', 'not judged'],
  ['WARN', 'warned'],
  ['KNOWN', 'known'],
  ['WAIVED', 'waived'],
  ['SKIP', 'skipped'],
  ['PASS', 'passed'],
] as const;

/** Results that are reported as one entry, because they have the same cause. */
interface ResultGroup {
  readonly first: CheckResult;
  readonly results: readonly CheckResult[];
}

export function modeName(mode: RunReport['mode']): string {
  return mode === 'strict' ? 'strict mode' : 'dbt mode';
}

/** The run's outcome in a few words. It follows the exit code, so that no report looks better than the run was. */
export function runOutcomeOf(report: RunReport): { readonly text: string; readonly status: Status } {
  // 128 plus the number of the signal that stopped the run.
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

/** The counts by status: "2 failed, 1 known, 40 passed". */
export function formatStatusCounts(results: readonly CheckResult[]): string {
  const byLabel = groupBy(results, statusLabel);
  return LABEL_WORDS.flatMap(([label, word]) => {
    const count = byLabel.get(label)?.length;
    return count ? [`${formatCount(count)} ${word}`] : [];
  }).join(', ');
}

/** The size and duration of the run: "43 checks, 6 queries, 0.42s". */
export function formatRunSize(report: RunReport): string {
  const queries = plural(report.queries, 'query', 'queries');
  const billed = report.bytes_billed === undefined ? '' : `, ${formatBytes(report.bytes_billed)} billed`;
  const reusedCount = report.results.filter(({ reused }) => reused).length;
  const reused = reusedCount > 0 ? `, ${formatCount(reusedCount)} reused` : '';
  return `${plural(report.results.length, 'check')}${reused}, ${queries}${billed}, ${formatDuration(report.seconds)}`;
}

export function worstStatusOf(results: readonly CheckResult[]): Status {
  return BY_URGENCY.find((status) => results.some((result) => result.status === status)) ?? 'pass';
}

export function hasSeveralWarehouses(report: RunReport): boolean {
  return report.results.some((result) => result.warehouse !== report.results[0]?.warehouse);
}

/**
 * Whether a result is a pass that reports should mention: it has failures under its threshold, a note, or a blind spot
 * (bad data that dbt's version of the check passes).
 */
export function isNoteworthy(result: CheckResult): boolean {
  return (
    result.status === 'pass' && Boolean(result.failures || result.blind_spot || (result.measurements && result.message))
  );
}

/**
 * The results of one status to report. Errors and skips with the same cause form one group. Plain passes are left out.
 */
export function groupResults(report: RunReport, status: Status): ResultGroup[] {
  const results = report.results.filter((result) =>
    status === 'pass' ? isNoteworthy(result) : result.status === status,
  );
  if (status !== 'error' && status !== 'skipped') return results.map((first) => ({ first, results: [first] }));
  const byCause = groupBy(results, ({ warehouse, message, hint }) => JSON.stringify([warehouse, message, hint]));
  return [...byCause.values()].flatMap((same) => (same[0] ? [{ first: same[0], results: same }] : []));
}

/** The results of each table of each warehouse. A singular test that reads several tables is under "other". */
export function byTable(report: RunReport): { warehouse: string; table: string; results: CheckResult[] }[] {
  return [...groupBy(report.results, (result) => result.warehouse)].flatMap(([warehouse, results]) =>
    [...groupBy(results, (result) => result.table ?? 'other')].map(([table, results]) => ({
      warehouse,
      table,
      results,
    })),
  );
}
