/**
 * Which forms of SQL are cheap on BigQuery, for the planner. A query is billed for the columns that it names, whatever
 * its `limit`, so the cheapest plan puts all that it can into one scan.
 */
import { countDistinctColumns, type KeyPart, type Tuning } from '../../warehouse/index.js';

/** The same value, as an expression to which no declared key applies. An optimizer may reduce an `if` to the column. */
export function withoutKeyPromise(sql: string): string {
  return `least(${sql}, ${sql})`;
}

/** `count(distinct …)` takes one value, so several become one text. That would tell apart what a collation does not. */
function countDistinct(parts: readonly KeyPart[]): string | undefined {
  const [first] = parts;
  if (!first || countDistinctColumns(parts) === undefined) return undefined;
  if (parts.length === 1)
    return `count(distinct ${first.column?.inUnenforcedKey ? withoutKeyPromise(first.sql) : first.sql})`;
  if (parts.some(({ column }) => column?.kind === 'text' && !column.comparesByBytes)) return undefined;
  const key = `to_json_string((${parts.map(({ sql }) => sql).join(', ')}))`;
  const isChecked = parts.flatMap(({ sql, skipsNull }) => (skipsNull ? `${sql} is not null` : [])).join(' and ');
  return `count(distinct ${isChecked ? `case when ${isChecked} then ${key} end` : key})`;
}

export const bigqueryTuning: Tuning = {
  filtersFirst: false,
  probes: false,
  plainIntegers: /^INT64$/,
  sharesKeyPrefilters: true,
  countDistinct,
};
