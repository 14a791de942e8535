/**
 * `--why`: adds to a failing result what its failing rows share, or the segment that makes up its anomaly. It runs once
 * every verdict is in, and an error here becomes a note. Start with `explain-rows.ts` or `explain-anomaly.ts`.
 */
import type { CompiledCheck } from '../../compile/index.js';
import type { CheckResult, Why } from '../../results/index.js';
import { messageOf, redact } from '../../support/index.js';
import type { Warehouse } from '../../warehouse/index.js';
import { explainError } from '../explain-error.js';
import { explainAnomaly } from './explain-anomaly.js';
import { explainRows } from './explain-rows.js';
import { findFailingRows, findSurgeOfNulls } from './find-failing-rows.js';
import { SearchQueries } from './search-queries.js';

export async function withWhy(result: CheckResult, check: CompiledCheck, warehouse: Warehouse): Promise<CheckResult> {
  if (result.status !== 'fail' && result.status !== 'warn') return result;
  const search = new SearchQueries(check, warehouse);
  let found: Pick<CheckResult, 'why' | 'why_note'>;
  try {
    found = { why: await findWhy(check, result, search) };
  } catch (error) {
    // The engine's message may quote a value of any column.
    const cause = messageOf(await explainError(check, error, warehouse, { hideAllValues: true }));
    found = { why_note: redact(`unknown, because the search failed: ${cause}`) };
  }
  const billed = search.bytesBilled > 0 && { bytes_billed: (result.bytes_billed ?? 0) + search.bytesBilled };
  return { ...result, ...found, ...billed };
}

async function findWhy(check: CompiledCheck, result: CheckResult, search: SearchQueries): Promise<Why | undefined> {
  const { metric, source } = check;
  const failing = metric ? findSurgeOfNulls(check, result) : findFailingRows(check, result);
  if (failing) return explainRows(failing, check.dialect, search);
  return metric?.anomaly && source && explainAnomaly(check, metric.anomaly, source, result, search);
}
