/** Which forms of SQL are fast on MySQL and MariaDB, for the planner. */
import { countDistinctColumns, type Tuning } from '../../warehouse/index.js';

export const mysqlTuning: Tuning = {
  filtersFirst: true,
  probes: true,
  sortsIntegerKeys: false,
  plainIntegers: /^(tiny|small|medium|big)?int\b/,
  sharesKeyPrefilters: false,
  // Grouping by millions of keys spills to an indexed table on disk, while this merges sorted runs.
  countDistinct: countDistinctColumns,
};
