import { beforeAll, describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import type { CheckResult } from '../../src/results/run-report.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { allEngines } from '../support/engines.js';
import { SALES_SQL } from './tables.js';

/** The columns that plant the incidents would give them away. */
const PLANTED = ['store_kept', 'stores_kept', 'morning_kept', 'evenly_kept', 'amount', 'all_in_cents', 'email'];
const kept = (column, hidden = []) => ({ config: { where: `${column} = 1`, hide_values: [...PLANTED, ...hidden] } });
const measured = (measure, column_name) => ({
  measure,
  column_name,
  config: { hide_values: PLANTED.filter((name) => name !== column_name) },
});
const TESTS = {
  vanished: kept('store_kept'),
  two: kept('stores_kept'),
  afternoon: kept('morning_kept'),
  evenly: kept('evenly_kept'),
  hidden: kept('store_kept', ['store']),
  group: { ...kept('store_kept'), group_by_columns: 'store' },
  every_group: { ...kept('store_kept'), group_by_columns: 'method' },
  unit: measured('mean', 'amount'),
  unit_everywhere: measured('mean', 'all_in_cents'),
  nulls: measured('null_share', 'email'),
};

describe.each(allEngines)('--why for anomalies on $name', (engine) => {
  const sandbox = useSandbox(engine, SALES_SQL);
  let results: Record<string, CheckResult>;
  beforeAll(async () => {
    const tests = Object.entries(TESTS).map(([name, test]) => ({ anomaly: { name, time_column: 'sold_at', ...test } }));
    const projectDir = projectOf(sandbox(), { models: [{ name: 'sales', tests }] });
    const report = await check({ projectDir, asOf: new Date('2024-02-06T10:30Z'), why: true });
    results = Object.fromEntries(report.results.map((result) => [result.name, result]));
  });

  it('names the segments, and none for an even change', () => {
    const found = Object.values(results).map(({ name, status, why, why_note }) => [
      name,
      why_note ?? why?.condition ?? status,
    ]);
    expect(Object.fromEntries(found)).toEqual({
      vanished: "store = 'south'",
      two: "store in ('south', 'west')",
      afternoon: "sold_at >= '2024-02-05 14:00:00'",
      evenly: 'fail',
      hidden: 'fail',
      group: "store = 'south'",
      every_group: "store = 'south'",
      unit: "method = 'card'",
      unit_everywhere: 'fail',
      nulls: expect.stringMatching(/^(store = 'east' and method = 'cash'|method = 'cash' and store = 'east')$/),
    });
  });

  it('gives the measure of the segment, and its rows in the bucket and in the table', () => {
    expect(results.vanished.why).toEqual({
      condition: "store = 'south'",
      failures: 0,
      rows: 700,
      total_failures: 60,
      total_rows: 2860,
      change: { bucket: '2024-02-05T00:00', value: 0, usual: 20, share: 1 },
    });
    expect(results.unit.why).toMatchObject({ failures: 32, change: { value: 4000, usual: 40, share: 1 } });
  });
});
