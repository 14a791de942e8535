import type { Tuning } from '../tuning.js';

export const snowflakeTuning: Tuning = {
  filtersFirst: false,
  probes: false,
  sortsIntegerKeys: false,
  sharesKeyScreens: true,
  countDistinct: (parts) => `count(distinct ${parts.map(({ sql }) => sql).join(', ')})`,
};
