/** Identifies a check across runs, so that the results of an earlier report can be matched with today's checks. */
import { groupBy } from '../support/index.js';
import type { CheckResult } from './run-report.js';

/** What a check and its result have in common. */
export type CheckIdentity = Pick<CheckResult, 'id' | 'name' | 'warehouse' | 'table'>;

export function checkKey({ warehouse, id }: Pick<CheckIdentity, 'warehouse' | 'id'>): string {
  return JSON.stringify([warehouse, id]);
}

/**
 * For each earlier result, the checks that it may belong to: the one with its id, or else those with its name whose id
 * is in no other result. An empty list means that the check is gone, and several that the match is ambiguous.
 */
export function candidatesOf<Check extends CheckIdentity>(
  earlier: readonly CheckResult[],
  checks: readonly Check[],
): Map<CheckResult, Check[]> {
  const nameKey = ({ warehouse, name }: CheckIdentity): string => checkKey({ warehouse, id: name });
  const byId = groupBy(checks, checkKey);
  const claimed = new Set(earlier.map(checkKey));
  const unclaimed = groupBy(
    checks.filter((check) => !claimed.has(checkKey(check))),
    nameKey,
  );
  const withSameName = (result: CheckResult): Check[] =>
    (unclaimed.get(nameKey(result)) ?? []).filter(({ table }) => !table || !result.table || table === result.table);
  return new Map(earlier.map((result) => [result, byId.get(checkKey(result)) ?? withSameName(result)]));
}
