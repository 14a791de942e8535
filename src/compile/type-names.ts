/** Asks an engine for the names of the types of a query's columns, where its driver reports only their kinds. */

import type { Dialect, RunQuery } from '../warehouse/index.js';
import type { RowSet } from './compiled.js';
import { select, subquery } from './sql.js';

/** A query that selects `expressions` from no rows. */
export function typeProbeSql(rows: RowSet, expressions: readonly string[]): string {
  return select({ ...rows, columns: expressions.map((sql, index) => `${sql} as dq_${index}`), limit: 0 });
}

/** The `Canonical.typeName` of each expression. Empty if the engine cannot report them. */
export async function fetchTypeNames(
  rows: RowSet,
  expressions: readonly string[],
  { canonical: { typeName } }: Dialect,
  query: RunQuery,
): Promise<(string | undefined)[]> {
  if (!typeName) return [];
  // The probe has no rows. The outer join makes one row of NULLs, whose types the engine can then name.
  const from = `(select 1 as dq_one) dq_one left join ${subquery(typeProbeSql(rows, expressions), 'dq_probe')} on true`;
  const result = await query(select({ from, columns: expressions.map((_, index) => typeName(`dq_${index}`)) }));
  return (result.rows[0] ?? []).map((name) => name ?? undefined);
}
