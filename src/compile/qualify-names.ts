/**
 * Protects a failure query's own columns on an engine where an alias hides a column. Samples are selected under the
 * user's names, so a key called `row_count` would otherwise take the place of the count in the condition.
 */

import type { Dialect } from '../warehouse/index.js';
import type { FailureQuery } from './compiled.js';
import { substituteMeasures } from './measures.js';

/** The same query, with each of `names` written as a column of `table`, if the dialect needs that. */
export function withQualifiedNames(
  query: FailureQuery,
  table: string,
  names: readonly string[],
  dialect: Dialect,
): FailureQuery {
  if (!dialect.aliasHidesColumn) return query;
  const columns = new Map(names.map((name) => [name.toLowerCase(), `${table}.${name}`]));
  // This borrows the substitution of measures: it replaces each bare name that is a key of `columns`.
  const qualify = (sql: string): string => substituteMeasures(sql, columns, String, dialect);
  const { fails, blindSpot, weight, imbalance, rows, shows } = query;
  return {
    ...query,
    fails: qualify(fails),
    blindSpot: blindSpot && {
      ...blindSpot,
      when: qualify(blindSpot.when),
      weight: blindSpot.weight && qualify(blindSpot.weight),
    },
    weight: weight && qualify(weight),
    imbalance: imbalance && qualify(imbalance),
    rows: rows && qualify(rows),
    shows: typeof shows === 'string' ? shows : shows.map((output) => ({ ...output, sql: qualify(output.sql) })),
  };
}
