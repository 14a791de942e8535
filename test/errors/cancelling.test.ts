import { describe, expect, test } from 'vitest';
import { serverEngines } from '../support/engines.js';
import { accountOn, grantSelect, proxyTo, SlowQuery, sandboxOf } from '../support/fixtures.js';

const kindOf = (work: Promise<unknown>) =>
  work.then(
    () => 'answered',
    (error) => error.kind,
  );

describe.each(serverEngines)('cancelling on $name', (engine) => {
  test('a query that times out is ended on the server, and the next one runs', async () => {
    const sandbox = await sandboxOf(engine);
    const slow = await SlowQuery.on(sandbox);
    const warehouse = sandbox.openWith({ threads: 1 }, { queryTimeoutSeconds: 1 });
    await expect(warehouse.query(slow.sql)).rejects.toMatchObject({
      kind: 'timeout',
      message: 'The query was cancelled after 1 s.',
    });
    expect(await slow.running()).toBe(0);
    expect((await warehouse.query('select 1')).rows).toEqual([['1']]);
  });

  test('a timeout too long for a timer is no timeout', async () => {
    const warehouse = (await sandboxOf(engine)).open({ queryTimeoutSeconds: 1e9 });
    const sleep = engine.name === 'postgres' ? 'pg_sleep' : 'sleep';
    expect(await kindOf(warehouse.query(`select ${sleep}(0.05)`))).toBe('answered');
  });

  test('an abort ends what runs, what waits and what comes after', async () => {
    const sandbox = await sandboxOf(engine);
    const slow = await SlowQuery.on(sandbox, { busy: true });
    const abort = new AbortController();
    const warehouse = sandbox.openWith({ threads: 3 }, { signal: abort.signal, allowWrites: true });
    const calls = [
      warehouse.query(slow.sql),
      warehouse.stream(slow.sql, () => {}),
      warehouse.write(slow.sql),
      warehouse.query(slow.sql),
    ].map(kindOf);
    await slow.untilRunning(3);
    abort.abort();
    calls.push(kindOf(warehouse.query('select 1')), kindOf(warehouse.list({})));
    expect(await Promise.all(calls)).toEqual(Array(6).fill('cancelled'));
    expect(await slow.running()).toBe(0);
  });

  test('closing reaches the server by another connection when the first is stalled', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    const slow = await SlowQuery.on(sandbox);
    const warehouse = sandbox.openWith(proxy.fields);
    const call = kindOf(warehouse.query(slow.sql));
    await slow.untilRunning();
    proxy.stall();
    await warehouse.close();
    expect(await slow.running()).toBe(0);
    expect(await call).toBe('cancelled');
  });

  test('when nothing gets through, the server keeps the timeout by itself', async () => {
    const [sandbox, proxy] = [await sandboxOf(engine), await proxyTo(engine)];
    const slow = await SlowQuery.on(sandbox);
    const call = kindOf(sandbox.openWith(proxy.fields, { queryTimeoutSeconds: 3 }).query(slow.sql));
    await slow.untilRunning();
    proxy.stall();
    proxy.newcomers = 'stall';
    expect(await call).toBe('timeout');
    await slow.untilRunning(0);
  });

  test('an account that may only read cancels its own query and no other', async () => {
    const account = await accountOn(engine);
    const sandbox = await sandboxOf(engine);
    const slow = await SlowQuery.on(sandbox);
    await grantSelect(sandbox, account.user, 'pause');
    const [first, second] = [sandbox.openWith(account), sandbox.openWith(account)];
    const calls = [kindOf(first.query(slow.sql)), kindOf(second.query(slow.sql))];
    await slow.untilRunning(2);
    await first.close();
    expect(await slow.running()).toBe(1);
    await second.close();
    expect(await slow.running()).toBe(0);
    expect(await Promise.all(calls)).toEqual(['cancelled', 'cancelled']);
  });

  test('one spare connection is enough to cancel every query', async () => {
    const account = await accountOn(engine, 5);
    const sandbox = await sandboxOf(engine);
    const slow = await SlowQuery.on(sandbox, { busy: true });
    await grantSelect(sandbox, account.user, 'pause');
    const warehouse = sandbox.openWith({ ...account, threads: 4 });
    const calls = [1, 2, 3, 4].map(() => kindOf(warehouse.query(slow.sql)));
    await slow.untilRunning(4);
    await warehouse.close();
    expect(await slow.running()).toBe(0);
    expect(await Promise.all(calls)).toEqual(Array(4).fill('cancelled'));
  });
});
