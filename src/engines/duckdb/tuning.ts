/** Which forms of SQL are fast on DuckDB, for the planner. */
import type { Tuning } from '../../warehouse/index.js';

export const duckdbTuning: Tuning = {
  filtersFirst: false,
  probes: true,
  plainIntegers: /^(U?(TINYINT|SMALLINT|INTEGER|BIGINT)|HUGEINT)$/,
  sharesKeyPrefilters: false,
  // Where its statistics show no NULL, DuckDB does not read a column to count it.
  countNulls: (sql) => `count(*) - count(${sql})`,
  // Counting hashes is faster than grouping only for text, so this is for a key of one text column. The hash ignores
  // collations, so the column must have none; and it is a number even for NULL, so NULL needs a filter.
  countDistinct([first, second]) {
    if (!first?.column?.comparesByBytes || second) return undefined;
    return `count(distinct hash(${first.sql}))${first.skipsNull ? ` filter (where ${first.sql} is not null)` : ''}`;
  },
};
