import type { Tuning } from '../tuning.js';

export const mysqlTuning: Tuning = {
  filtersFirst: true,
  probes: true,
  sharesKeyScreens: false,
  keyDigest: () => undefined,
};
