import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { measureAnomalyCauses, measureRowCauses } from './planted.js';

const SEED = 20250612;
const isEven = (kind) => /\beven/.test(kind);

it('finds a few planted causes in noisy data, and none in even failures', async () => {
  const outcomes = {
    ...(await measureRowCauses(1, SEED, ['One of 1,000 values', 'A value, from a start time', 'Spread evenly'])),
    ...(await measureAnomalyCauses(1, SEED, ['Count: an even fall', 'Mean: two values in another unit'])),
  };
  for (const [kind, { exact, partly, wrong, none }] of Object.entries(outcomes)) {
    const [right, other] = isEven(kind) ? [none, wrong] : [exact, partly + wrong + none];
    expect([kind, right > 0, other]).toEqual([kind, true, 0]);
  }
}, 120_000);

it.runIf(process.env.DQ_TEST_WHY_RATES)(
  'has the rates that its page gives',
  async () => {
    const page = readFileSync(new URL('../../docs/anomalies.md', import.meta.url), 'utf8');
    const outcomes = { ...(await measureRowCauses(40, SEED)), ...(await measureAnomalyCauses(20, SEED)) };
    const lines = Object.entries(outcomes).map(
      ([kind, counts]) => `| ${[kind, ...Object.values(counts)].join(' | ')} |`,
    );
    expect(lines.filter((line) => !page.includes(line))).toEqual([]);
  },
  900_000,
);
