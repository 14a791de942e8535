import { setMaxListeners } from 'node:events';
import { stoppable, withDeadline } from '../../warehouse/deadline.js';
import type { Connection, Driver, RowSink, StatementOptions } from '../../warehouse/driver.js';
import { WarehouseError } from '../../warehouse/errors.js';
import { gather, type Rows } from '../../warehouse/rows.js';
import { snowflakeCatalog } from './catalog.js';
import { loadSdk } from './sdk.js';
import type { Session } from './session.js';
import type { SnowflakeSettings } from './settings.js';
import { SharedSession } from './shared-session.js';
import { onlyQuery, splitStatements } from './statements.js';

const ROLLBACK_MS = 5000;

/** The session for a statement that must not run on the main one. */
type FindSideSession = (options: StatementOptions) => Promise<Session> | undefined;

/**
 * All connections share one session, so a run signs in once: one round trip, and one browser or MFA prompt. The
 * virtual warehouse and the current schema belong to a session, so a statement that needs to change one gets a side session.
 */
export function snowflakeDriver(settings: SnowflakeSettings): Driver {
  // Here, so that the second it takes is not counted against the deadline for connecting.
  loadSdk();
  const main = new SharedSession(settings);
  const sides = new Map<string, SharedSession>();
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const { timeoutSeconds } = settings.signIn;
  const late = (): WarehouseError =>
    new WarehouseError('connection', `Cannot connect to ${settings.address}: no answer within ${timeoutSeconds} s.`);

  const findSideSession: FindSideSession = ({ session, isolated = false, signal }) => {
    const warehouse = session?.snowflake_warehouse ?? settings.warehouse;
    if (!isolated && warehouseName(warehouse) === warehouseName(settings.warehouse)) return undefined;
    const key = isolated ? 'isolated' : `warehouse ${warehouseName(warehouse)}`;
    const side = sides.get(key) ?? new SharedSession(isolated ? settings : { ...settings, warehouse });
    sides.set(key, side);
    // Other statements may wait for the same sign-in, so this one's timeout does not end it.
    const opening = withDeadline(closing.signal, timeoutSeconds, late, (limited) => side.acquire(limited));
    return stoppable(opening, signal, () => {});
  };

  return {
    catalog: snowflakeCatalog,
    connect: async (signal) => new SharedConnection(await main.acquire(signal), findSideSession),
    async close(): Promise<void> {
      closing.abort();
      await Promise.all([main, ...sides.values()].map((session) => session.close()));
    },
  };
}

function warehouseName(written = ''): string {
  return /^"(.*)"$/.exec(written)?.[1] ?? written.toUpperCase();
}

class SharedConnection implements Connection {
  private lost = false;

  constructor(
    private readonly session: Session,
    private readonly findSideSession: FindSideSession,
  ) {}

  get usable(): boolean {
    return !this.lost && this.session.signedIn;
  }

  async query(sql: string, options: StatementOptions): Promise<Rows> {
    return this.collect(onlyQuery(sql), options);
  }

  async stream(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    return this.run(onlyQuery(sql), sink, options);
  }

  /** Each statement commits by itself, as in dbt, unless the SQL opens a transaction. */
  async write(sql: string, options: StatementOptions): Promise<Rows> {
    let rows: Rows = { columns: [], rows: [] };
    let inTransaction = false;
    try {
      for (const { sql: one, code } of splitStatements(sql)) {
        const [verb] = code;
        if (verb === 'begin' || verb === 'start') inTransaction = true;
        rows = await this.collect(one, options);
        if (verb === 'commit' || verb === 'rollback') inTransaction = false;
      }
      if (inTransaction) await this.collect('commit', options);
      return rows;
    } catch (error) {
      // Where this fails too, the session's end rolls back, and the first error is the one to tell.
      if (inTransaction)
        await this.collect('rollback', { ...options, signal: AbortSignal.timeout(ROLLBACK_MS) }).catch(() => {});
      throw error;
    }
  }

  async close(): Promise<void> {
    this.lost = true;
  }

  private collect(sql: string, options: StatementOptions): Promise<Rows> {
    return gather((sink) => this.run(sql, sink, options));
  }

  private async run(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    try {
      const session = (await this.findSideSession(options)) ?? this.session;
      await session.run(sql, sink, options);
    } catch (error) {
      if (error instanceof WarehouseError && error.transient) this.lost = true;
      throw error;
    }
  }
}
