import { afterAll, beforeAll, expect, test } from 'vitest';
import { postgresEngine } from '../../support/engines.js';
import { startPgbouncer } from '../../support/pgbouncer.js';
import { FaultyProxy } from '../../support/proxy.js';
import { findProgram } from '../../support/server.js';
import type { ServerSandbox } from '../../support/server-sandbox.js';

let sandbox: ServerSandbox;

beforeAll(async () => {
  sandbox = await postgresEngine.createSandbox();
  await sandbox.run('create table kept as select 1 as n');
});
afterAll(() => sandbox.drop());

/** The first value of each query, or its error. */
async function send(warehouse, sqls) {
  await warehouse.query('select 1');
  const outcomes = await Promise.allSettled(warehouse.queryBatch(sqls));
  return outcomes.map(({ value, reason }) => (value ? value.rows[0]?.[0] : `${reason.kind}: ${reason.message}`));
}

test('each query of a batch has its own rows or its own error, and is counted once', async () => {
  const warehouse = sandbox.open();
  expect(await send(warehouse, ["select 'é😀'", 'select 1 where false', 'select 1 / 0', 'select 4'])).toEqual([
    'é😀',
    undefined,
    'sql: division by zero',
    '4',
  ]);
  expect(warehouse.queries).toBe(5);
});

test.each([
  ['a write', 'delete from TABLE'],
  ['a write in a query', 'with gone as (delete from TABLE returning n) select * from gone'],
  ['a second statement', 'select 1; delete from TABLE'],
  ['the end of the transaction', 'commit'],
])('%s is refused in the middle of a batch', async (_, sql) => {
  const attempt = sql.replace('TABLE', `${sandbox.schema}.kept`);
  const count = `select count(*) from ${sandbox.schema}.kept`;
  expect(await send(sandbox.open(), [count, attempt, count])).toEqual(['1', expect.stringMatching(/^sql: /), '1']);
});

test("one query's setting does not reach the next", async () => {
  const sqls = ["select set_config('work_mem', '77kB', false)", "select current_setting('work_mem') = '77kB'"];
  expect(await send(sandbox.open(), sqls)).toEqual(['77kB', 'false']);
});

test('the time limit is for each query', async () => {
  const sqls = ['select 1', 'select pg_sleep(60)', 'select 3'];
  expect(await send(sandbox.open({ queryTimeoutSeconds: 1 }), sqls)).toEqual([
    '1',
    'timeout: The query was cancelled after 1 s.',
    '3',
  ]);
});

test.runIf(findProgram('pgbouncer'))('a batch passes through pgbouncer', async () => {
  const { host, port, stop } = await startPgbouncer(postgresEngine.server, 1);
  try {
    const warehouse = sandbox.openWith({ host, port });
    expect(await send(warehouse, ['select 1', 'select 2', 'select 1 / 0', 'select 4'])).toEqual([
      '1',
      '2',
      'sql: division by zero',
      '4',
    ]);
    await warehouse.close();
  } finally {
    await stop();
  }
});

test('a server behind a tunnel is not taken for one on this machine', async () => {
  const proxy = await FaultyProxy.start(postgresEngine.server);
  const warehouses = [sandbox.open(), sandbox.openWith(proxy.fields)];
  for (const warehouse of warehouses) await warehouse.query('select 1');
  expect(warehouses.map(({ cores }) => cores !== undefined)).toEqual([true, false]);
  await proxy.close();
});
