/**
 * Builds the aggregates that count a check's failures and blind spots, and reads their values back as `FailureCounts`.
 */

import type { CompiledCheck, FailureQuery } from '../compile/index.js';
import { ALWAYS, countWhereSql, flag } from '../compile/index.js';
import type { Cell } from '../warehouse/index.js';
import { countOf, type FailureCounts } from './step.js';

type CountedSql = Pick<
  FailureQuery,
  'fails' | 'blindSpot' | 'weight' | 'imbalance' | 'rows' | 'failsWhenEmpty' | 'failsWithoutGroups'
>;

/** Select-list items that aggregate over a check's candidates, and how to read their values. */
export interface Counters {
  readonly columns: readonly string[];
  read(cells: readonly Cell[]): FailureCounts;
}

/** The reason given for the blind spot of a grouped check on an empty table. */
export const NO_ROWS = 'there are no rows, so no group was judged';

/** The counters for one check. A candidate that both fails and is in the blind spot counts only as failing. */
export function buildCounters(check: CompiledCheck, counted: CountedSql): Counters {
  const { fails, blindSpot, weight, imbalance, rows, failsWhenEmpty, failsWithoutGroups } = counted;
  const columns: string[] = [];
  // Returns the column's position, or -1 if the check does not need it.
  const add = (sql: string | undefined): number => (sql === undefined ? -1 : columns.push(sql) - 1);
  const sumFailing = (value: string): string =>
    `sum(${fails === ALWAYS ? value : `case when ${fails} then ${value} end`})`;
  const sumBlindSpot = (value: string): string | undefined =>
    blindSpot && `sum(case when ${fails} then 0 when ${blindSpot.when} then ${value} end)`;
  const positions = {
    failures: add(weight ? sumFailing(weight) : countWhereSql(fails)),
    imbalance: add(imbalance && sumFailing(imbalance)),
    rows: add(rows && sumFailing(rows)),
    blind: add(sumBlindSpot(blindSpot?.weight ?? weight ?? '1')),
    blindRows: add(rows && sumBlindSpot(rows)),
    empty: add(failsWhenEmpty && flag(`count(*) = 0 and ${failsWhenEmpty}`)),
    noGroups: add(failsWithoutGroups ? flag('count(*) = 0') : undefined),
  };
  return {
    columns,
    read(cells) {
      const count = (index: number, otherwise = 0): number => (index < 0 ? otherwise : countOf(cells[index]));
      const failures = count(positions.failures) + Math.abs(count(positions.imbalance));
      const blindFailures = count(positions.blind);
      const counts: FailureCounts = { check, failures, failingRows: count(positions.rows, failures) };
      if (count(positions.noGroups) > 0) return { ...counts, failures: 1, hasNoGroups: true };
      if (count(positions.empty) > 0) return { ...counts, blindSpot: { failures: 1, failingRows: 0, reason: NO_ROWS } };
      if (!blindSpot || blindFailures === 0) return counts;
      return {
        ...counts,
        blindSpot: {
          failures: blindFailures,
          failingRows: count(positions.blindRows, blindFailures),
          reason: blindSpot.reason,
        },
      };
    },
  };
}
