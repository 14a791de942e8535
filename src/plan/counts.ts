import type { CompiledCheck, FailureQuery } from '../compile/compiled.js';
import { ALWAYS, countWhere, flag } from '../compile/sql.js';
import type { Cell } from '../warehouse/rows.js';
import { countOf, type FailureCounts } from './step.js';

type Counted = Pick<
  FailureQuery,
  'fails' | 'blindSpot' | 'weight' | 'imbalance' | 'rows' | 'failsWhenEmpty' | 'failsWithoutGroups'
>;

/** Aggregates over a check's candidates, and how to read them. */
export interface Counts {
  readonly columns: readonly string[];
  read(cells: readonly Cell[]): FailureCounts;
}

export const NO_ROWS = 'there are no rows, so no group was judged';

export function countsOf(check: CompiledCheck, counted: Counted): Counts {
  const { fails, blindSpot, weight, imbalance, rows, failsWhenEmpty, failsWithoutGroups } = counted;
  const columns: string[] = [];
  const add = (sql: string | undefined): number => (sql === undefined ? -1 : columns.push(sql) - 1);
  const ofFailing = (value: string): string =>
    `sum(${fails === ALWAYS ? value : `case when ${fails} then ${value} end`})`;
  const ofBlind = (value: string): string | undefined =>
    blindSpot && `sum(case when ${fails} then 0 when ${blindSpot.when} then ${value} end)`;
  const at = {
    failures: add(weight ? ofFailing(weight) : countWhere(fails)),
    imbalance: add(imbalance && ofFailing(imbalance)),
    rows: add(rows && ofFailing(rows)),
    blind: add(ofBlind(blindSpot?.weight ?? weight ?? '1')),
    blindRows: add(rows && ofBlind(rows)),
    empty: add(failsWhenEmpty && flag(`count(*) = 0 and ${failsWhenEmpty}`)),
    noGroups: add(failsWithoutGroups ? flag('count(*) = 0') : undefined),
  };
  return {
    columns,
    read(cells) {
      const count = (index: number, otherwise = 0): number => (index < 0 ? otherwise : countOf(cells[index]));
      const [failures, blind] = [count(at.failures) + Math.abs(count(at.imbalance)), count(at.blind)];
      const tally = { check, failures, rowsAtFault: count(at.rows, failures) };
      if (count(at.noGroups) > 0) return { ...tally, failures: 1 };
      if (count(at.empty) > 0) return { ...tally, blindSpot: { failures: 1, rowsAtFault: 0, reason: NO_ROWS } };
      if (!blindSpot || blind === 0) return tally;
      return {
        ...tally,
        blindSpot: { failures: blind, rowsAtFault: count(at.blindRows, blind), reason: blindSpot.reason },
      };
    },
  };
}
