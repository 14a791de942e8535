import type { Tuning } from '../tuning.js';

const COUNT_OF_NULLS = /^count\(case when ("\w+") is null then 1 end\)$/;

export const duckdbTuning: Tuning = {
  filtersFirst: false,
  probes: true,
  sortsIntegerKeys: false,
  sharesKeyScreens: false,
  // Where its statistics show no NULL, DuckDB does not read a column to count it.
  fasterMeasure: (sql) => sql.replace(COUNT_OF_NULLS, 'count(*) - count($1)'),
  // Only text is dearer to group than its hash. The hash ignores collations, and is a number even for NULL.
  countDistinct([first, second]) {
    if (!first?.column?.comparesByBytes || second) return undefined;
    return `count(distinct hash(${first.sql}))${first.skipsNull ? ` filter (where ${first.sql} is not null)` : ''}`;
  },
};
