import { onTestFinished } from 'vitest';
import { FaultyProxy } from './proxy.js';
import { freshName } from './sandbox.js';
import type { ServerEngine, ServerSandbox } from './server-sandbox.js';

export { SlowQuery } from './slow-query.js';

/** A sandbox that is dropped when the test ends. */
export async function sandboxOf(engine: ServerEngine): Promise<ServerSandbox> {
  const sandbox = await engine.createSandbox();
  onTestFinished(() => sandbox.drop());
  return sandbox;
}

export async function proxyTo(engine: ServerEngine): Promise<FaultyProxy> {
  const proxy = await FaultyProxy.start(engine.server);
  onTestFinished(() => proxy.close());
  return proxy;
}

/** An account with a password and no rights, which is dropped when the test ends. Call it before `sandboxOf`. */
export async function accountOn(engine: ServerEngine, limit?: number): Promise<{ user: string; password: string }> {
  const [user, password] = [freshName('user'), freshName('secret')];
  const admin = await sandboxOf(engine);
  await admin.run(
    engine.name === 'postgres'
      ? `create user ${user} password '${password}' connection limit ${limit ?? -1}`
      : `create user ${user} identified by '${password}' with max_user_connections ${limit ?? 0}`,
  );
  onTestFinished(() => admin.run(`drop user ${user}`));
  return { user, password };
}

/** Lets `user` read these tables of the sandbox, or only some columns: `orders (id)`. */
export async function grantSelect(sandbox: ServerSandbox, user: string, ...tables: string[]): Promise<void> {
  if (sandbox.engine === 'postgres') await sandbox.run(`grant usage on schema ${sandbox.schema} to ${user}`);
  for (const table of tables) {
    const [name, ...columns] = table.split(' ');
    await sandbox.run(`grant select ${columns.join(' ')} on ${name} to ${user}`);
  }
}
