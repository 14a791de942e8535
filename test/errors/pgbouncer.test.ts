import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { postgresEngine } from '../support/engines.js';
import { SlowQuery, sandboxOf } from '../support/fixtures.js';
import { startPgbouncer } from '../support/pgbouncer.js';
import { runOnPostgres } from '../support/postgres-server.js';
import { model, projectOn } from '../support/server-project.js';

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

  test('a database that it renames is read, by checks, by templates and in the catalog', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    await sandbox.run("create table orders (id int, note text); insert into orders values (null, 'reporting.a.b')");
    const fields = { port: bouncer.port, dbname: 'reporting' };
    const files = { 'tests/noted.sql': "select * from {{ ref('orders') }} where note = 'reporting.a.b'" };
    const orders = model('orders', { not_null: { column_name: 'id' } });
    const projectDir = projectOn({ db: { ...sandbox.fields, ...fields } }, [orders], files);
    expect((await check({ projectDir })).results).toMatchObject(Array(2).fill({ status: 'fail', failures: 1 }));

    const warehouse = sandbox.openWith(fields);
    const relation = { database: 'reporting', schema: sandbox.schema, name: 'orders' };
    const elsewhere = { ...relation, database: 'other' };
    expect(await warehouse.describe([relation, elsewhere])).toMatchObject([{ relation }, undefined]);
    expect(await warehouse.list({ database: 'reporting', schema: sandbox.schema })).toMatchObject([{ relation }]);
    await expect(warehouse.query(`select * from other.${sandbox.schema}.orders`)).rejects.toThrow(/cross-database/);
  });

  test.each([{ password: 'not-the-password' }, { dbname: 'absent' }])('%j is refused at once', async (fields) => {
    const warehouse = (await sandboxOf(postgresEngine)).openWith({ port: bouncer.port, ...fields });
    await expect(warehouse.ready()).rejects.toMatchObject({ kind: 'login', transient: false });
  });
});
