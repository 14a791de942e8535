import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { useSandbox } from '../checks/harness.js';
import { runDq, tempProject } from '../support/cli.js';
import { postgresEngine, serverEngines } from '../support/engines.js';

const EXAMPLE = fileURLToPath(new URL('../../examples/warehouses', import.meta.url));
const seed = (name) => readFileSync(join(EXAMPLE, 'seed', name), 'utf8');

const mysqlEngine = serverEngines.find(({ name }) => name === 'mysql');

describe.runIf(mysqlEngine)('the example of three warehouses', () => {
  const analytics = useSandbox(postgresEngine, seed('postgres.sql'));
  const shop = useSandbox(mysqlEngine, seed('mariadb.sql'));

  it('finds the two problems that its README names', async () => {
    const file = join(tempProject(), 'report.json');
    const env = { ANALYTICS_URL: analytics().url, SHOP_URL: shop().url, SHOP_SCHEMA: shop().schema };
    const { code, output } = await runDq(['check', '--json', file], { cwd: EXAMPLE, env });
    expect(code, output).toBe(1);
    const { results } = JSON.parse(readFileSync(file, 'utf8'));
    expect(results.map(({ warehouse, name, status }) => `${warehouse} ${name} ${status}`).sort()).toEqual([
      'analytics every_order_is_copied pass',
      'analytics not_null_customers_id pass',
      'analytics orders_match_the_shop fail',
      'analytics unique_customers_id pass',
      'drops shipments_have_an_order fail',
      'drops unique_shipments_order_id pass',
      'shop not_null_customers_id pass',
      'shop unique_customers_id pass',
    ]);
    const samplesOf = (name) => results.find((result) => result.name === name).samples;
    expect(
      samplesOf('orders_match_the_shop')
        .map(({ id, total, which_diff }) => [id, Number(total), which_diff])
        .sort(),
    ).toEqual([
      [103, 18.9, 'b_minus_a'],
      [103, 189, 'a_minus_b'],
    ]);
    expect(samplesOf('shipments_have_an_order')).toEqual([
      { parcel: 'P-5003', order_id: 140, shipped_on: '2025-03-04' },
    ]);
  });
});
