import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { projectOf } from '../checks/harness.js';
import { allEngines } from '../support/engines.js';
import type { Sandbox } from '../support/sandbox.js';
import { copySpec, growing, incidentsOf, ORDERS, ordersBefore, shopStatements } from './incidents.js';
import { initialised, runAll } from './shop.js';

/**
 * For each incident, the name or the type of a check that must notice it, and the columns that this check reads. To save
 * time, the incident's copy of the table has only those columns, and only that check runs on it.
 */
const NOTICED_BY = {
  loaded_twice: ['unique', 'id'],
  twice_under_new_ids: ['rows_per_day', 'placed_at'],
  day_missing: ['rows_per_day', 'placed_at'],
  earlier_day_missing: ['missing_days', 'placed_at'],
  half_day_missing: ['rows_per_day', 'placed_at'],
  segment_missing: ['rows_by_country', 'placed_at, country'],
  most_deleted: ['row_count', 'placed_at'],
  old_rows_deleted: ['row_count', 'placed_at'],
  amounts_times_100: ['size_of_amount', 'placed_at, amount'],
  amounts_over_100: ['size_of_amount', 'placed_at, amount'],
  nulls_in_segment: ['nulls_in_coupon_by_country', 'placed_at, country, coupon'],
  new_category: ['accepted_values', 'country, method'],
  shifted_mix: ['mix_of_method', 'placed_at, method'],
  orphans: ['relationships', 'customer_id'],
  column_dropped: ['columns_match', '*'],
  column_retyped: ['columns_match', '*'],
  two_days_late: ['recency', 'placed_at'],
  few_customers: ['row_count', '*'],
};

describe.each(allEngines)('a draft on $name', (engine) => {
  let sandbox: Sandbox;
  afterAll(() => sandbox?.drop());

  it('passes later clean weeks, and notices each incident in them', async () => {
    sandbox = await engine.createSandbox();
    await runAll(sandbox, [
      ...shopStatements({ seed: 1, days: 46, rowsOn: growing(150) }),
      `create table orders as ${ordersBefore('2024-01-26')}`,
    ]);
    const { url, fields } = sandbox;
    const project = await initialised({ url, asOf: new Date('2024-01-26T06:00Z') }, fields.password ?? fields.token);
    for (const helper of ['pool', 'halves']) rmSync(join(project.projectDir, 'checks', `${helper}.yml`));

    const incidents = incidentsOf(
      { ...ORDERS, amountType: engine.name === 'bigquery' ? 'numeric' : undefined },
      '2024-02-15',
    );
    await runAll(sandbox, [
      'drop table orders',
      `create table orders as ${ordersBefore('2024-02-16')}`,
      ...Object.entries(incidents).map(([name, query]) => {
        const [check, columns] = NOTICED_BY[name];
        return `create table ${name} as select ${columns} from (${query}) played${check === 'columns_match' ? ' where id < 0' : ''}`;
      }),
      'create table few_customers as select * from customers where id <= 80',
    ]);
    copySpec(project.projectDir, 'orders', Object.keys(incidents));
    copySpec(project.projectDir, 'customers', ['few_customers']);
    const noticing = Object.entries(NOTICED_BY).map(([table, [check]]) =>
      /^(rows|missing|size|nulls|mix)_/.test(check) ? `${table}_${check}` : `${table},test_name:${check}`,
    );
    const { results } = await project.check({
      select: ['orders', 'customers,test_name:row_count', ...noticing],
      asOf: new Date('2024-02-16T06:00Z'),
      freshness: true,
      samples: 0,
    });

    const others = results.filter(({ status }) => status !== 'pass');
    expect(new Set(others.map(({ table, status }) => `${table} ${status}`))).toEqual(
      new Set(Object.keys(NOTICED_BY).map((table) => `${table} fail`)),
    );
    expect(results.filter(({ table }) => table === 'orders').map(({ type }) => type)).toContain('freshness');
  }, 180_000);

  it('can follow the newest row in place of the clock, until the data is live', async () => {
    const tests = ['2024-02-16', '2024-02-15'].map((day) => ({
      anomaly: { name: `from_${day.slice(-2)}`, time_column: 'placed_at', clock: 'newest_row', live_from: day },
    }));
    const { results } = await check({
      projectDir: projectOf(sandbox, { models: [{ name: 'halves', tests }] }),
    });
    expect(Object.fromEntries(results.map((result) => [result.name, result]))).toMatchObject({
      from_16: { status: 'pass', found: '2 for 2024-02-15' },
      from_15: { status: 'fail' },
    });
  });
});
