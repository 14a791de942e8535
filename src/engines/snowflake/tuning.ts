import { countDistinctColumns, type Tuning } from '../../warehouse/tuning.js';

export const snowflakeTuning: Tuning = {
  filtersFirst: false,
  probes: false,
  sortsIntegerKeys: false,
  plainIntegers: /^NUMBER\b/,
  sharesKeyScreens: true,
  countDistinct: countDistinctColumns,
};
