import { inspect } from 'node:util';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { serverEngines } from '../support/engines.js';
import { accountOn, grantSelect, proxyTo, SlowQuery, sandboxOf } from '../support/fixtures.js';
import { startMariadb } from '../support/mariadb-server.js';
import { startPostgres } from '../support/postgres-server.js';
import { mysqlTestEngine, postgresTestEngine } from '../support/server-sandbox.js';

const errorOf = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable('it succeeded'),
    (error) => error,
  );

describe.each(serverEngines)('connection errors on $name', (engine) => {
  const plain = engine.name === 'postgres' ? { sslmode: 'disable' } : { ssl_mode: 'disabled' };

  test('a refused connection is retried, then fails every call with its cause', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    await proxy.close();
    const lines: string[] = [];
    const warehouse = sandbox.openWith({ ...proxy.fields, retries: 1 }, { trace: (line) => lines.push(line) });
    const errors = await Promise.all([1, 2, 3].map(() => errorOf(warehouse.query('select 1'))));
    errors.push(await errorOf(warehouse.describe([{ name: 'later' }])));
    for (const error of errors) {
      expect(error.kind).toBe('connection');
      expect(error.message).toBe(`Cannot connect to ${warehouse.config.address}: the connection was refused.`);
    }
    expect(lines).toEqual([expect.stringMatching(/^retry 1 of 1/)]);
  });

  test('a server that comes up late is waited for', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    proxy.newcomers = 'cut';
    const trace = (line: string) => {
      if (line.startsWith('retry')) proxy.newcomers = 'pass';
    };
    expect((await sandbox.openWith(proxy.fields, { trace }).query('select 1')).rows).toEqual([['1']]);
    expect(proxy.newcomers).toBe('pass');
  });

  test('connecting to a silent server ends at the deadline', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    proxy.newcomers = 'stall';
    const error = await errorOf(sandbox.openWith({ ...proxy.fields, connect_timeout: 0.2 }).ready());
    expect(error).toMatchObject({ kind: 'connection', message: expect.stringContaining('no answer within 0.2 s') });
  });

  test('connecting can be interrupted', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    proxy.newcomers = 'stall';
    const warehouse = sandbox.openWith({ ...proxy.fields, connect_timeout: 0 });
    const error = errorOf(warehouse.ready());
    await expect.poll(() => proxy.accepted, { timeout: 20_000 }).toBe(1);
    await warehouse.close();
    expect((await error).kind).toBe('cancelled');
  });

  test('a wrong password is tried once, and never shown', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    const warehouse = sandbox.openWith({ ...proxy.fields, ...plain, password: 'not-the-password' });
    const errors = await Promise.all([1, 2, 3, 4].map(() => errorOf(warehouse.query('select 1'))));
    expect(errors.map(({ kind }) => kind)).toEqual(Array(4).fill('login'));
    expect(errors[0].message).toMatch(/^Cannot sign in to .*(authentication failed|Access denied)/);
    expect(inspect(errors, { depth: 10, showHidden: true })).not.toContain('not-the-password');
    expect(proxy.accepted).toBe(1);
  });

  test.each([{ password: null }, { database: 'no_such_db', schema: 'no_such_db' }, { settings: { nonsense: 1 } }])(
    'signing in with %j is refused',
    async (fields) => {
      const error = await errorOf((await sandboxOf(engine)).openWith(fields).ready());
      expect(error).toMatchObject({ kind: 'login', transient: false });
    },
  );

  test('a secret that the server echoes is masked in errors and in the trace', async () => {
    const sandbox = await sandboxOf(engine);
    const lines: string[] = [];
    const warehouse = sandbox.open({ trace: (line) => lines.push(line) });
    const error = await errorOf(warehouse.query(`select ${warehouse.dialect.quote(engine.server.password)}`));
    expect(error.message).toContain('*****');
    expect(inspect([error, lines], { depth: 10, showHidden: true })).not.toContain(engine.server.password);
  });

  test('a missing grant and a missing table give different errors', async () => {
    const account = await accountOn(engine);
    const sandbox = await sandboxOf(engine);
    await sandbox.run('create table shown (x integer); create table hidden (x integer)');
    await grantSelect(sandbox, account.user, 'shown');
    const from = `select count(*) from ${sandbox.schema}`;
    const reader = sandbox.openWith(account);
    expect((await reader.query(`${from}.shown`)).rows).toEqual([['0']]);
    expect(await errorOf(reader.query(`${from}.hidden`))).toMatchObject({ kind: 'denied', transient: false });
    expect(await errorOf(sandbox.open().query(`${from}.absent`))).toMatchObject({ kind: 'missing', transient: false });
  });

  test('an account with fewer connections than threads gets all its answers', async () => {
    const account = await accountOn(engine, 1);
    const sandbox = await sandboxOf(engine);
    await sandbox.run('create table t (x integer)');
    await grantSelect(sandbox, account.user, 't');
    const warehouse = sandbox.openWith({ ...account, threads: 4, retries: 0 });
    const sleep = engine.name === 'postgres' ? 'pg_sleep' : 'sleep';
    const results = await Promise.all([1, 2, 3, 4, 5].map((n) => warehouse.query(`select ${n}, ${sleep}(0.05)`)));
    expect(results.map(({ rows }) => rows[0]?.[0])).toEqual(['1', '2', '3', '4', '5']);
  });

  test('a query whose connection is cut is stopped on the server and sent again', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    const slow = await SlowQuery.on(sandbox);
    const warehouse = sandbox.openWith(proxy.fields);
    const result = warehouse.query(slow.sql);
    await slow.untilRunning();
    await slow.letGo();
    proxy.cut();
    expect((await result).rows).toEqual([['0']]);
    expect(warehouse.queries).toBe(1);
    expect(await slow.running()).toBe(0);
  });

  test('a write whose connection is cut is not sent again', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    const slow = await SlowQuery.on(sandbox);
    const error = errorOf(sandbox.openWith(proxy.fields, { allowWrites: true }).write(slow.sql));
    await slow.untilRunning();
    await slow.letGo();
    proxy.cut();
    expect((await error).message).toMatch(/^Lost the connection/);
  });

  test('a stream that is cut part way fails: it neither ends early nor starts again', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    await sandbox.run(`create table n (x integer); insert into n values ${Array(80).fill('(1)')}`);
    const n = `${sandbox.schema}.n`;
    let batches = 0;
    const stream = sandbox.openWith(proxy.fields).stream(`select a.x from ${n} a, ${n} b, ${n} c, ${n} d`, () => {
      if (++batches === 1) proxy.cut();
    });
    expect((await errorOf(stream)).kind).toBe('connection');
  });

  test('idle connections that were cut cost one retry at most', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    const warehouse = sandbox.openWith({ ...proxy.fields, retries: 1 });
    const sleep = engine.name === 'postgres' ? 'pg_sleep' : 'sleep';
    await Promise.all([1, 2, 3, 4].map(() => warehouse.query(`select ${sleep}(0.1)`)));
    proxy.cut();
    expect((await warehouse.query('select 1')).rows).toEqual([['1']]);
  });
});

const restartable = [
  { name: 'postgres', start: startPostgres, engineOf: postgresTestEngine },
  ...(inject('installed').mariadb ? [{ name: 'mariadb', start: startMariadb, engineOf: mysqlTestEngine }] : []),
];

test.each(restartable)('a query survives a restart of $name', async ({ start, engineOf }) => {
  const server = await start();
  onTestFinished(() => server.stop());
  const sandbox = await sandboxOf(engineOf(server));
  const slow = await SlowQuery.on(sandbox);
  const warehouse = sandbox.openWith({ retries: 8 });
  const result = warehouse.query(slow.sql);
  await slow.untilRunning();
  await slow.letGo();
  await server.restart();
  expect((await result).rows).toEqual([['0']]);
});
