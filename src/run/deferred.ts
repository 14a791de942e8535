/** Records in a run's results and notices which tables `--defer` read from another environment. */
import type { CheckResult } from '../results/index.js';
import { groupBy, plural, redact } from '../support/index.js';

export function withDeferredTables(result: CheckResult, tables: CheckResult['deferred'] = []): CheckResult {
  if (tables.length === 0) return result;
  return { ...result, deferred: tables.map(({ table, relation }) => ({ table, relation: redact(relation) })) };
}

/** One notice for each deferred table, because most reports say nothing more of a check that passes. */
export function listDeferralNotices(results: readonly CheckResult[]): string[] {
  const reads = results.flatMap(({ deferred = [] }) => deferred);
  const byTable = groupBy(reads, ({ table, relation }) => `${table} is deferred to ${relation}`);
  return [...byTable].map(([text, { length }]) => `${text}, for ${plural(length, 'check')}.`);
}
