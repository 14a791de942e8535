import type { Tuning } from '../tuning.js';

export const duckdbTuning: Tuning = {
  filtersFirst: false,
  probes: true,
  sortsIntegerKeys: false,
  sharesKeyScreens: false,
  countDistinct: () => undefined,
};
