/**
 * Lets the gate compare checks of several columns without a connection. An earlier report has a result for each column,
 * so today's check is split into those of the earlier columns that it still covers.
 */

import { type Check, checkOfColumn } from '../project/index.js';
import type { CheckResult } from '../results/index.js';
import { groupBy, unique } from '../support/index.js';

type Subject = Pick<CheckResult, 'type' | 'table' | 'column'>;

/** `checks`, and for each that has a column set, the check of every column in it that `earlier` has such a check of. */
export function withEarlierColumns(checks: readonly Check[], earlier: readonly Subject[]): readonly Check[] {
  if (!checks.some(({ columnSet }) => columnSet)) return checks;
  const keyOf = ({ type, table }: Subject): string => JSON.stringify([type, table]);
  const bySubject = groupBy(earlier, keyOf);
  return checks.flatMap((check) => {
    const { columnSet } = check;
    if (!columnSet) return check;
    const columns = unique((bySubject.get(keyOf(check)) ?? []).flatMap(({ column }) => column ?? []));
    return [check, ...columns.filter(columnSet.includes).map((column) => checkOfColumn(check, column))];
  });
}
