/** Slow queries on Postgres, Redshift and MySQL, and the wait for one on any engine. */
import { setTimeout as sleep } from 'node:timers/promises';
import { freshName, type SlowCondition } from './sandbox.js';
import type { ServerSandbox } from './server-sandbox.js';

type Server = Pick<ServerSandbox, 'engine' | 'schema' | 'run' | 'select'>;

const PATIENCE_MS = 20_000;

export async function untilRunning(slow: SlowCondition, count = 1): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let found = await slow.running(); found !== count; found = await slow.running()) {
    if (Date.now() > deadline) throw new Error(`Slow queries running: ${found}, expected ${count}.`);
    await sleep(50);
  }
}

/** A query that runs until it is stopped or let go, and can be watched on the server. */
export class SlowQuery implements SlowCondition {
  /** A condition that is false, in the end. */
  readonly condition: string;
  /** Gives one row: 0. */
  readonly sql: string;

  /**
   * MariaDB's `kill` can stall for two seconds when several `sleep()` calls are killed together, as they share a lock.
   * With `busy`, the query works there and does not sleep.
   */
  static async on(sandbox: Server, { busy = false } = {}): Promise<SlowQuery> {
    await sandbox.run('create table pause (seconds integer); insert into pause values (120)');
    return new SlowQuery(sandbox, freshName('slow'), busy && sandbox.engine === 'mysql');
  }

  private constructor(
    private readonly sandbox: Server,
    private readonly mark: string,
    private readonly busy: boolean,
  ) {
    const seconds = `(select max(seconds) from ${sandbox.schema}.pause)`;
    const sleep = sandbox.engine !== 'mysql' ? 'pg_sleep' : 'sleep';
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
      this.sandbox.engine !== 'mysql'
        ? `select 1 from pg_stat_activity where wait_event = 'PgSleep' and query like '%${this.mark}%'`
        : `select 1 from information_schema.processlist where ${isIt} and info like '%${this.mark}%'`,
    );
    return rows.length;
  }

  untilRunning(count = 1): Promise<void> {
    return untilRunning(this, count);
  }
}
