import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openFields } from '../../support/sandbox.js';
import { type SnowflakeSandbox, snowflakeTestEngine } from '../../support/snowflake-sandbox.js';

// These run on a real account too, where they test what the stand-in can only imitate.
let sandbox: SnowflakeSandbox;

beforeAll(async () => {
  sandbox = await snowflakeTestEngine.createSandbox();
});
afterAll(() => sandbox.drop());

test('the cases load, and a URL reaches them', async () => {
  const sql = readFileSync(new URL('../../cases/strict/load.sql', import.meta.url), 'utf8');
  await sandbox.run(sql.replace('create schema cases;', '').replaceAll('cases.', ''));
  const warehouse = openFields({ url: sandbox.url });
  const { rows } = await warehouse.query('select count(*) from three').finally(() => warehouse.close());
  expect(rows).toEqual([['3']]);
});

test('values keep their digits, and the catalog knows their types', async () => {
  await sandbox.run(`
    create table kinds (n number(38,9) not null, local_at timestamp_ntz(9), utc_at timestamp_ltz, zoned_at timestamp_tz);
    insert into kinds values ('12345678901234567890123456789.123456789', '1969-12-31 23:59:59.000000001',
      '2024-06-01 12:00:00+02:00', '2024-06-01 12:00:00+00:00')`);
  const warehouse = sandbox.open();
  const { columns, rows } = await warehouse.query('select * from kinds');
  expect(rows).toEqual([
    [
      '12345678901234567890123456789.123456789',
      '1969-12-31 23:59:59.000000001',
      '2024-06-01 10:00:00+00',
      '2024-06-01 12:00:00+00',
    ],
  ]);
  const [table] = await warehouse.describe([{ schema: sandbox.schema, name: 'KINDS' }]);
  expect(table.columns).toMatchObject(columns);
  expect(table.columns.map(({ neverNull }) => neverNull)).toEqual([true, false, false, false]);
});

test('a result of many chunks arrives whole', async () => {
  let count = 0;
  await sandbox.open().stream('select md5(seq8()) from table(generator(rowcount => 30000))', ({ rows }) => {
    count += rows.length;
  });
  expect(count).toBe(30000);
});

test('a timeout and a missing table are told apart', async () => {
  const warehouse = sandbox.open({ queryTimeoutSeconds: 0.5 });
  await expect(warehouse.query('select system$wait(600)')).rejects.toMatchObject({ kind: 'timeout' });
  await expect(sandbox.open().query('select * from nowhere')).rejects.toMatchObject({ kind: 'missing' });
});
