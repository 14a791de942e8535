/** Which forms of SQL are fast on Redshift, for the planner. Each new statement must be compiled, so few are sent. */
import { countDistinctColumns, type KeyPart, type Tuning } from '../../warehouse/index.js';

/** The same value, as an expression to which no declared key applies. */
export function hideDeclaredKey(sql: string): string {
  return `case when ${sql} is not null then ${sql} end`;
}

/** `count(distinct …)` takes one value. */
function countDistinct(parts: readonly KeyPart[]): string | undefined {
  const [only, ...others] = parts;
  if (!only || others.length > 0) return undefined;
  return countDistinctColumns([only.column?.inUnenforcedKey ? { ...only, sql: hideDeclaredKey(only.sql) } : only]);
}

export const redshiftTuning: Tuning = {
  filtersFirst: false,
  probes: false,
  plainIntegers: /^(smallint|integer|bigint)$/,
  sharesKeyPrefilters: true,
  countDistinct,
};
