import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { projectOf } from '../checks/harness.js';
import { allEngines } from '../support/engines.js';
import type { Sandbox } from '../support/sandbox.js';
import { copySpec, growing, incidentsOf, ORDERS, ordersBefore, shopStatements } from './incidents.js';
import { initialised, runAll } from './shop.js';

/** For each incident, a check that must be among those that notice it. */
const NOTICED_BY = {
  loaded_twice: /^unique_loaded_twice_id/,
  twice_under_new_ids: /rows_per_day$/,
  day_missing: /rows_per_day$/,
  earlier_day_missing: /missing_days$/,
  half_day_missing: /rows_per_day$/,
  segment_missing: /rows_by_country$/,
  most_deleted: /^row_count/,
  old_rows_deleted: /^row_count/,
  amounts_times_100: /size_of_amount$/,
  amounts_over_100: /size_of_amount$/,
  nulls_in_segment: /nulls_in_coupon_by_country$/,
  new_category: /^accepted_values/,
  shifted_mix: /mix_of_method$/,
  orphans: /^relationships/,
  column_dropped: /^columns_match/,
  column_retyped: /^columns_match/,
  two_days_late: /^freshness/,
  few_customers: /^row_count/,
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
      ...Object.entries(incidents).map(([name, query]) => `create table ${name} as ${query}`),
      'create table few_customers as select * from customers where id <= 80',
    ]);
    copySpec(project.projectDir, 'orders', Object.keys(incidents));
    copySpec(project.projectDir, 'customers', ['few_customers']);
    const { results } = await project.check({ asOf: new Date('2024-02-16T06:00Z'), freshness: true, samples: 0 });

    const namesOf = (table, statuses) =>
      results
        .filter((each) => each.table === table && statuses.includes(each.status))
        .map(({ name }) => name.toLowerCase());
    for (const table of ['orders', 'customers'])
      expect(namesOf(table, ['warn', 'fail', 'error', 'skipped'])).toEqual([]);
    for (const [table, name] of Object.entries(NOTICED_BY))
      expect.soft(namesOf(table, ['fail']), table).toContainEqual(expect.stringMatching(name));
    const errors = results.filter(({ status, table }) => status === 'error' && table !== 'column_dropped');
    expect(errors.map(({ name, message }) => `${name}: ${message}`)).toEqual([]);
  }, 180_000);

  it('can follow the newest row in place of the clock', async () => {
    const anomaly = { time_column: 'placed_at', clock: 'newest_row' };
    const models = ['orders', 'half_day_missing'].map((name) => ({ name, tests: [{ anomaly }] }));
    const { results } = await check({ projectDir: projectOf(sandbox, { models }) });
    expect(Object.fromEntries(results.map(({ table, status, found }) => [table, `${status} ${found}`]))).toEqual({
      orders: expect.stringMatching(/^pass \d+ for 2024-02-15$/),
      half_day_missing: expect.stringMatching(/^fail \d+ for 2024-02-15$/),
    });
  });
});
