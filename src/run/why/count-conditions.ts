/** Counts the failing rows and all the rows that meet each of many conditions, in one query of two rows. */
import { flag, positions, select, subquery } from '../../compile/index.js';
import { unique } from '../../support/index.js';
import type { RunQuery } from '../../warehouse/index.js';
import type { FailingRows } from './failing-rows.js';
import type { Term } from './terms.js';

export interface RowCounts {
  readonly failures: number;
  readonly rows: number;
}

export interface CountedCondition extends RowCounts {
  readonly terms: readonly Term[];
}

export interface ConditionCounts {
  readonly total: RowCounts;
  readonly conditions: readonly CountedCondition[];
}

/**
 * Each condition has one or two terms. The rows are first grouped by the terms that are in pairs, so that a row costs
 * one test for each term, and not one for each pair.
 */
export async function countConditions(
  failing: FailingRows,
  conditions: readonly (readonly Term[])[],
  query: RunQuery,
): Promise<ConditionCounts> {
  const paired = unique(conditions.filter((terms) => terms.length > 1).flat());
  const terms = unique([...paired, ...conditions.flat()]);
  const nameOf = (term: Term): string => `dq_why_${terms.indexOf(term)}`;
  const flags = terms.map((term) => `${flag(term.sql)} as ${nameOf(term)}`);
  const sums = conditions.map((each) =>
    each.every((term) => paired.includes(term))
      ? `sum(dq_count * ${each.map(nameOf).join(' * ')})`
      : `sum(${each.map((term) => `${nameOf(term)}_count`).join()})`,
  );
  const countsSql = (rows: string, fails: number): string => {
    const unpaired = terms.slice(paired.length).map((term) => `sum(${nameOf(term)}) as ${nameOf(term)}_count`);
    const grouped = select({
      columns: [...paired.map(nameOf), ...unpaired, 'count(*) as dq_count'],
      from: subquery(rows, 'dq_flags'),
      groupBy: positions(paired.length),
    });
    const columns = [String(fails), 'sum(dq_count)', ...sums].map((sql, at) => `${sql} as dq_${at}`);
    return select({ columns, from: subquery(grouped, 'dq_grouped') });
  };
  const { rows } = await query(
    `${countsSql(failing.select(flags), 1)}\nunion all\n${countsSql(select({ ...failing.all, columns: flags }), 0)}`,
  );
  const [ofFailing, ofAll] = ['1', '0'].map((fails) => rows.find(([first]) => first === fails));
  const countsAt = (at: number): RowCounts => ({
    failures: Number(ofFailing?.[at] ?? 0),
    rows: Number(ofAll?.[at] ?? 0),
  });
  return { total: countsAt(1), conditions: conditions.map((each, at) => ({ terms: each, ...countsAt(at + 2) })) };
}
