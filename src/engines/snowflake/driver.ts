/**
 * Runs statements on Snowflake. All connections share one session, so a run signs in once, with at most one browser or
 * MFA prompt. The virtual warehouse and the current schema belong to a session, so a statement that changes either runs
 * on a side session.
 */
import { setMaxListeners } from 'node:events';
import type { Connection, Driver, RowSink, StatementOptions } from '../../warehouse/index.js';
import { abortable, collectRows, type Rows, WarehouseError, withDeadline } from '../../warehouse/index.js';
import { snowflakeCatalog } from './catalog.js';
import { loadSdk } from './sdk.js';
import type { SnowflakeSession } from './session.js';
import type { SnowflakeSettings } from './settings.js';
import { SharedSession } from './shared-session.js';
import { requireSingleQuery, splitStatements } from './statements.js';

const ROLLBACK_MS = 5000;

/** Returns the side session for a statement, or undefined if it can run on the main one. */
type FindSideSession = (options: StatementOptions) => Promise<SnowflakeSession> | undefined;

export function snowflakeDriver(settings: SnowflakeSettings): Driver {
  // The SDK is loaded here because that takes a second, which must not count against the timeout for connecting.
  loadSdk();
  const main = new SharedSession(settings);
  const sideSessions = new Map<string, SharedSession>();
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const { timeoutSeconds } = settings.signIn;
  const timeoutError = (): WarehouseError =>
    new WarehouseError('connection', `Cannot connect to ${settings.address}: no answer within ${timeoutSeconds} s.`);

  const findSideSession: FindSideSession = ({ session, isolated = false, signal }) => {
    const warehouse = session?.snowflake_warehouse ?? settings.warehouse;
    if (!isolated && warehouseName(warehouse) === warehouseName(settings.warehouse)) return undefined;
    const key = isolated ? 'isolated' : `warehouse ${warehouseName(warehouse)}`;
    const side = sideSessions.get(key) ?? new SharedSession(isolated ? settings : { ...settings, warehouse });
    sideSessions.set(key, side);
    // Other statements may wait for the same sign-in, so this one's timeout does not end it.
    const opening = withDeadline(closing.signal, timeoutSeconds, timeoutError, (deadlineSignal) =>
      side.acquire(deadlineSignal),
    );
    return abortable(opening, signal, () => {});
  };

  return {
    catalog: snowflakeCatalog,
    connect: async (signal) => new SharedConnection(await main.acquire(signal), findSideSession),
    async close(): Promise<void> {
      closing.abort();
      await Promise.all([main, ...sideSessions.values()].map((session) => session.close()));
    },
  };
}

/** The stored name of a virtual warehouse: in upper case, unless it is quoted. */
function warehouseName(written = ''): string {
  return /^"(.*)"$/.exec(written)?.[1] ?? written.toUpperCase();
}

/** One slot of the pool. It has no session of its own, and closing it leaves the shared one open. */
class SharedConnection implements Connection {
  private lost = false;

  constructor(
    private readonly session: SnowflakeSession,
    private readonly findSideSession: FindSideSession,
  ) {}

  get usable(): boolean {
    return !this.lost && this.session.signedIn;
  }

  async query(sql: string, options: StatementOptions): Promise<Rows> {
    return this.fetchAll(requireSingleQuery(sql), options);
  }

  async stream(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    return this.run(requireSingleQuery(sql), sink, options);
  }

  /** Each statement commits by itself, as in dbt, unless the SQL opens a transaction. */
  async write(sql: string, options: StatementOptions): Promise<Rows> {
    let rows: Rows = { columns: [], rows: [] };
    let inTransaction = false;
    try {
      for (const { sql: statement, code } of splitStatements(sql)) {
        const [verb] = code;
        if (verb === 'begin' || verb === 'start') inTransaction = true;
        rows = await this.fetchAll(statement, options);
        if (verb === 'commit' || verb === 'rollback') inTransaction = false;
      }
      if (inTransaction) await this.fetchAll('commit', options);
      return rows;
    } catch (error) {
      // If the rollback fails too, the end of the session rolls back. The first error is the one to report.
      if (inTransaction)
        await this.fetchAll('rollback', { ...options, signal: AbortSignal.timeout(ROLLBACK_MS) }).catch(() => {});
      throw error;
    }
  }

  async close(): Promise<void> {
    this.lost = true;
  }

  private fetchAll(sql: string, options: StatementOptions): Promise<Rows> {
    return collectRows((sink) => this.run(sql, sink, options));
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
