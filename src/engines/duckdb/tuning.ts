/** Which forms of SQL are fast on DuckDB, for the planner. */
import type { Tuning } from '../../warehouse/index.js';

export const duckdbTuning: Tuning = {
  filtersFirst: false,
  probes: true,
  sortsIntegerKeys: false,
  plainIntegers: /^(U?(TINYINT|SMALLINT|INTEGER|BIGINT)|HUGEINT)$/,
  sharesKeyPrefilters: false,
  // Where its statistics show no NULL, DuckDB does not read a column to count it.
  countNulls: (sql) => `count(*) - count(${sql})`,
  // Only text is slower to group than its hash. The hash ignores collations, and is a number even for NULL.
  countDistinct([first, second]) {
    if (!first?.column?.comparesByBytes || second) return undefined;
    return `count(distinct hash(${first.sql}))${first.skipsNull ? ` filter (where ${first.sql} is not null)` : ''}`;
  },
};
