import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { CheckResult, RunReport } from '../../src/results/run-report.js';

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'dq-reports-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function result(name: string, fields: Partial<CheckResult> = {}): CheckResult {
  return {
    name,
    id: `test.shop.${name}`,
    warehouse: 'main',
    status: 'pass',
    failures: 0,
    type: 'not_null',
    table: 'orders',
    tags: [],
    meta: {},
    file: 'checks/orders.yml',
    line: 7,
    seconds: 0.0125,
    ...fields,
  };
}

export function failed(name: string, failures = 1, fields: Partial<CheckResult> = {}): CheckResult {
  return result(name, { status: 'fail', failures, ...fields });
}

export function errored(name: string, message: string, fields: Partial<CheckResult> = {}): CheckResult {
  return result(name, { status: 'error', failures: null, message, ...fields });
}

export function report(results: CheckResult[], fields: Partial<RunReport> = {}): RunReport {
  const has = (status: string) => results.some((each) => each.status === status);
  return {
    version: 1,
    dq_version: '0.1.0',
    project: 'shop',
    project_dir: '.',
    mode: 'strict',
    started_at: '2025-03-10T06:00:00.000Z',
    seconds: 1.234,
    queries: 4,
    exit_code: has('error') || fields.errors?.length ? 2 : Number(has('fail')),
    errors: [],
    notices: [],
    results,
    ...fields,
  };
}

/** A run with one of everything. */
export function shopReport(): RunReport {
  const refused = { warehouse: 'app', table: 'users', hint: 'Check the host and port.', file: 'checks/app.yml' };
  return report(
    [
      result('unique_customers_id', { table: 'customers', column: 'id', type: 'unique', proved_by: 'customers_pkey' }),
      result('not_null_customers_id', { table: 'customers', column: 'id', expected: 'id is never NULL' }),
      result('not_null_orders_id', { column: 'id', expected: 'id is never NULL' }),
      result('shipped_after_ordered', {
        type: 'expression_is_true',
        expected: 'shipped_at >= ordered_at',
        blind_spot: { failures: 2, reason: 'the expression is NULL', counted: false },
      }),
      failed('accepted_values_orders_status', 2, {
        type: 'accepted_values',
        column: 'status',
        line: 14,
        tags: ['finance'],
        description: 'Billing only knows these statuses.',
        expected: 'status is one of new, paid',
        found: '2 values in 1,214 rows',
        samples: [
          { status: 'lost', rows: 1200 },
          { status: 'paid ', rows: 14 },
        ],
        sql: "select status, count(*) as rows\nfrom orders\nwhere status not in ('new', 'paid')\ngroup by status",
      }),
      failed('recency_payments', 7, {
        type: 'recency',
        table: 'payments',
        file: 'checks/payments.yml',
        expected: 'each region has a row from the last day',
        found: '7 groups',
        groups: ['EU', 'US', '東京', null, 'BR', 'IN'].map((region) => ({ group: { region }, failures: 1 })),
        groups_at_fault: 7,
      }),
      failed('not_null_orders_email', 3, {
        status: 'warn',
        column: 'email',
        known: { baseline_failures: 4 },
        samples: [{ id: 17, email: null }],
      }),
      failed('unique_payments_ref', 1, {
        status: 'warn',
        table: 'payments',
        waiver: { reason: 'The backfill is under way.', until: '2025-04-01', expired: false },
      }),
      ...['a', 'b', 'c', 'd', 'e'].map((column) => errored(`not_null_users_${column}`, 'Connection refused.', refused)),
      result('row_count_is_usual', { status: 'skipped', failures: null, message: 'It needs 7 earlier runs.' }),
    ],
    {
      mode: 'dbt',
      notices: ['2 unit tests are not run.'],
      baseline: { fixed: [{ name: 'not_null_orders_id', warehouse: 'main' }], removed: [] },
    },
  );
}

/** Three weeks of a monitor, oldest first. On the last two days the orders are stale and one region is low. */
export function monitorRuns(): RunReport[] {
  return Array.from({ length: 21 }, (_, day) => {
    const verdict = day >= 19 ? ({ status: 'fail', failures: 1 } as const) : {};
    const usual = day % 7 >= 5 ? 600 : 1000;
    const region = (name: string, value: number) => ({
      group: { region: name },
      value,
      low: usual - 120,
      high: usual + 120,
    });
    return report(
      [
        result('freshness_raw_orders', {
          ...verdict,
          age_seconds: 3600 * (day >= 19 ? (day - 18) * 25 : 1 + (day % 3)),
        }),
        result('orders_are_usual', {
          ...verdict,
          measurements: [region('US', usual + (day % 4) * 20), region('EU', day >= 19 ? 200 : usual - (day % 5) * 15)],
        }),
        day === 8 || day === 9 ? failed('unique_orders_id', day - 5) : result('unique_orders_id'),
        result('not_null_orders_id'),
      ],
      { started_at: new Date(Date.UTC(2025, 2, 1 + day, 6)).toISOString() },
    );
  });
}
