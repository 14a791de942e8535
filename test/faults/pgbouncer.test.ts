import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { postgresEngine } from '../support/engines.js';
import { SlowQuery, sandboxOf } from '../support/fixtures.js';
import { startPgbouncer } from '../support/pgbouncer.js';
import { runOnPostgres } from '../support/postgres-server.js';

describe.runIf(inject('installed').pgbouncer)('behind pgbouncer in transaction mode, sharing one session', () => {
  let bouncer: Awaited<ReturnType<typeof startPgbouncer>>;

  beforeAll(async () => {
    bouncer = await startPgbouncer(postgresEngine.server, 1);
  });
  afterAll(() => bouncer.stop());

  test('queries, errors and streams interleave, each with its own settings, and leave none behind', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    const zones = ['Asia/Tokyo', 'Europe/Berlin'];
    const warehouses = zones.map((timezone) =>
      sandbox.openWith({ port: bouncer.port, timezone }, { queryTimeoutSeconds: 30 }),
    );
    const state = `select current_setting('timezone'), current_setting('statement_timeout'),
      current_setting('transaction_read_only')`;
    const rounds = Array.from({ length: 8 }).flatMap(() =>
      warehouses.map(async (warehouse, at) => {
        await expect(warehouse.query('select 1 / 0')).rejects.toThrow('division by zero');
        expect((await warehouse.query(state)).rows).toEqual([[zones[at], '30s', 'on']]);
        let count = 0;
        await warehouse.stream('select generate_series(1, 6000)', ({ rows }) => {
          count += rows.length;
        });
        expect(count).toBe(6000);
      }),
    );
    await Promise.all(rounds);
    expect(await runOnPostgres(bouncer, state)).toEqual([['UTC', '0', 'off']]);
  });

  test('a cancellation reaches the server, and a query that waits for the session never starts', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    const slow = await SlowQuery.on(sandbox);
    const warehouse = sandbox.openWith({ port: bouncer.port });
    await Promise.all([1, 2].map(() => warehouse.query('select pg_sleep(0.2)')));
    const calls = Promise.allSettled([warehouse.query(slow.sql), warehouse.query(slow.sql)]);
    await slow.untilRunning();
    await warehouse.close();
    expect(await calls).toMatchObject(Array(2).fill({ reason: { kind: 'cancelled' } }));
    expect(await runOnPostgres(bouncer, 'select 1')).toEqual([[1]]);
    expect(await slow.running()).toBe(0);
  });

  test.each([{ password: 'not-the-password' }, { dbname: 'absent' }])('%j is refused at once', async (fields) => {
    const warehouse = (await sandboxOf(postgresEngine)).openWith({ port: bouncer.port, ...fields });
    await expect(warehouse.ready()).rejects.toMatchObject({ kind: 'login', transient: false });
  });
});
