import type { Tuning } from '../tuning.js';

export const mysqlTuning: Tuning = {
  filtersFirst: true,
  probes: true,
  sortsIntegerKeys: false,
  sharesKeyScreens: false,
  // Grouping by millions of keys spills to an indexed table on disk, while this merges sorted runs.
  countDistinct: (parts) => `count(distinct ${parts.map(({ sql }) => sql).join(', ')})`,
};
