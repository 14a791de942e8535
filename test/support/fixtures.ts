import { expect, onTestFinished } from 'vitest';
import { FaultyProxy } from './proxy.js';
import { freshName } from './sandbox.js';
import type { ServerEngine, ServerSandbox } from './server-sandbox.js';

const PATIENCE = { timeout: 20_000, interval: 50 };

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

/** A query that runs until it is stopped or let go, and can be watched on the server. */
export class SlowQuery {
  /** A condition that is false, in the end. */
  readonly condition: string;
  /** Gives one row: 0. */
  readonly sql: string;

  /**
   * MariaDB's `kill` can stall for two seconds when several `sleep()` calls are killed together, as they share a lock.
   * With `busy`, the query works there and does not sleep.
   */
  static async on(sandbox: ServerSandbox, { busy = false } = {}): Promise<SlowQuery> {
    await sandbox.run('create table pause (seconds integer); insert into pause values (120)');
    return new SlowQuery(sandbox, freshName('slow'), busy && sandbox.engine !== 'postgres');
  }

  private constructor(
    private readonly sandbox: ServerSandbox,
    private readonly mark: string,
    private readonly busy: boolean,
  ) {
    const seconds = `(select max(seconds) from ${sandbox.schema}.pause)`;
    const sleep = sandbox.engine === 'postgres' ? 'pg_sleep' : 'sleep';
    const delay = busy ? `benchmark(${seconds} * 10000000, sha2('a', 256))` : `${sleep}(${seconds})`;
    this.condition = `concat(${delay}, '') = '${mark}'`;
    this.sql = `select case when ${this.condition} then 1 else 0 end`;
  }

  /** Runs that start from now on finish at once. */
  letGo(): Promise<void> {
    return this.sandbox.run('update pause set seconds = 0');
  }

  async running(): Promise<number> {
    const isIt = this.busy ? 'id <> connection_id()' : "state = 'User sleep'";
    const rows = await this.sandbox.select(
      this.sandbox.engine === 'postgres'
        ? `select 1 from pg_stat_activity where wait_event = 'PgSleep' and query like '%${this.mark}%'`
        : `select 1 from information_schema.processlist where ${isIt} and info like '%${this.mark}%'`,
    );
    return rows.length;
  }

  async untilRunning(count = 1): Promise<void> {
    await expect.poll(() => this.running(), PATIENCE).toBe(count);
  }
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
