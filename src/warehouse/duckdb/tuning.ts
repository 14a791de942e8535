import type { Tuning } from '../tuning.js';

export const duckdbTuning: Tuning = {
  filtersFirst: false,
  probes: true,
  sharesKeyScreens: false,
  countDistinct: () => undefined,
};
