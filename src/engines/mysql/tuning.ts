/** Which forms of SQL are fast on MySQL and MariaDB, for the planner. */
import { countDistinctColumns, type Tuning } from '../../warehouse/index.js';

const PLAIN_INTEGERS = /^(tiny|small|medium|big)?int\b/;
/** Text of under 1,000 characters, whose sort key always fits in the session's `max_sort_length`. */
const SHORT_TEXT = /^(var)?char\(\d{1,3}\)/;

export const mysqlTuning: Tuning = {
  filtersFirst: true,
  probes: true,
  plainIntegers: PLAIN_INTEGERS,
  // Text keys soon outgrow a temporary table in memory, and grouping in one on disk takes ten times as long as sorting.
  sortsKeys: (columns) =>
    columns.some(({ type }) => SHORT_TEXT.test(type)) &&
    columns.every(({ type }) => SHORT_TEXT.test(type) || PLAIN_INTEGERS.test(type)),
  sortHint: 'sql_big_result',
  sharesKeyPrefilters: false,
  // Grouping by millions of keys spills to an indexed table on disk, while this merges sorted runs.
  countDistinct: countDistinctColumns,
};
