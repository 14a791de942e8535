/** Which forms of SQL are fast on Databricks, for the planner. Each statement has a high fixed cost. */
import type { Tuning } from '../../warehouse/index.js';
import { countDistinctColumns } from '../../warehouse/index.js';

/**
 * The same value, as an expression to which no declared key applies. A test for NULL would not do: the optimiser drops
 * it for a NOT NULL column, which every primary key is.
 */
export function opaqueValue(sql: string): string {
  return `least(${sql}, ${sql})`;
}

export const databricksTuning: Tuning = {
  filtersFirst: false,
  probes: false,
  plainIntegers: /^(tinyint|smallint|int|bigint)$/,
  sharesKeyPrefilters: true,
  countDistinct: (parts) => countDistinctColumns(parts.map((part) => ({ ...part, sql: opaqueValue(part.sql) }))),
};
