import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { HELD_OUT, ratesOf, SEEDED, TUNING } from './anomaly-series.js';

const page = readFileSync(new URL('../../docs/anomalies.md', import.meta.url), 'utf8');
const percent = (share) => (Number.isNaN(share) ? 'n/a' : `${(100 * share).toFixed(1)}%`);

it.each([
  ...Object.entries(SEEDED).map(([name, series]) => [`Seeded: ${name}`, () => series, 0.01]),
  ...Object.entries(TUNING).map(([name, read]) => [`Real: ${name}`, read, 0.03]),
  ...Object.entries(HELD_OUT).map(([name, read]) => [`Held out: ${name}`, read, 0.03]),
])(
  '%s has the rates that its page gives',
  async (name, read, maxAlarms) => {
    const { buckets, alarms, halved, zero } = ratesOf(await read());
    expect(page).toContain(`| ${[name, buckets, ...[alarms, halved, zero].map(percent)].join(' | ')} |`);
    expect(alarms).toBeLessThanOrEqual(maxAlarms);
  },
  60_000,
);
