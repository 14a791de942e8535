import { expect, test } from 'vitest';
import { check } from '../../../src/api/check.js';
import { useSandbox } from '../../checks/harness.js';
import { projectOf } from '../../cross-warehouse/harness.js';
import { databricksTestEngine } from '../../support/databricks-sandbox.js';
import { duckdbTestEngine } from '../../support/duckdb-sandbox.js';

const COLUMNS =
  'id bigint, price decimal(12,8), rate double precision, word varchar(9), d date, at_utc timestamptz, wall timestamp';
const row = (id, price) =>
  `(${id}, ${price}, 0.1, 'é', '2024-01-31', '2024-10-27 01:30:00.120001+00:00', '2024-01-31 10:00:00')`;
const table = (name, price) =>
  `create table ${name} (${COLUMNS}); insert into ${name} values ${row('9007199254740993', 100)}, ${row(2, price)};`;

const lake = useSandbox(databricksTestEngine, table('orders', '0.00000001'));
const local = useSandbox(duckdbTestEngine, table('same', '0.00000001') + table('other', '0.00000002'));

test('a table on Databricks equals its copy on another engine, and no other', async () => {
  const specs = ['same', 'other'].map((name) => ({
    on: 'lake.orders',
    type: 'equality',
    args: { compare_model: `local.${name}` },
  }));
  const { results } = await check({ projectDir: projectOf({ lake: lake().fields, local: local().fields }, specs) });
  expect(results.map(({ status, message }) => message ?? status)).toEqual(['pass', 'fail']);
});
