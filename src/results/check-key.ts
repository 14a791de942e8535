import { groupBy } from '../support/collections.js';
import type { CheckResult } from './run-report.js';

/** What a check and its result have in common. */
export type CheckIdentity = Pick<CheckResult, 'id' | 'name' | 'warehouse' | 'table'>;

export function checkKey({ warehouse, id }: Pick<CheckIdentity, 'warehouse' | 'id'>): string {
  return JSON.stringify([warehouse, id]);
}

/**
 * For each earlier result, the checks that it may be of: the one with its id, or else those of its name that no
 * other result claims by id. None means that the check is gone; several, that the report does not tell which.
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
  const namesakes = (result: CheckResult): Check[] =>
    (unclaimed.get(nameKey(result)) ?? []).filter(({ table }) => !table || !result.table || table === result.table);
  return new Map(earlier.map((result) => [result, byId.get(checkKey(result)) ?? namesakes(result)]));
}
