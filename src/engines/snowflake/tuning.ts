/** Which forms of SQL are fast on Snowflake, for the planner. Each statement has a high fixed cost, so few are sent. */
import { countDistinctColumns, type Tuning } from '../../warehouse/index.js';

export const snowflakeTuning: Tuning = {
  filtersFirst: false,
  probes: false,
  plainIntegers: /^NUMBER\b/,
  sharesKeyPrefilters: true,
  countDistinct: countDistinctColumns,
};
