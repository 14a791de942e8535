import { stoppable } from '../deadline.js';
import type { Connection, Driver, RowSink, StatementOptions } from '../driver.js';
import { WarehouseError } from '../fault.js';
import { gather, type Rows } from '../rows.js';
import { snowflakeCatalog } from './catalog.js';
import { loadSdk } from './sdk.js';
import { Session } from './session.js';
import type { SnowflakeSettings } from './settings.js';
import { onlyQuery, splitStatements } from './statements.js';

const ROLLBACK_MS = 5000;

/** All connections share one session, so a run signs in once: one round trip, and one browser or MFA prompt. */
export function snowflakeDriver(settings: SnowflakeSettings): Driver {
  // Here, so that the second it takes is not counted against the deadline for connecting.
  loadSdk();
  let current: Promise<Session> | undefined;

  function signIn(signal: AbortSignal): Promise<Session> {
    const opening = Session.open(settings, signal);
    // A refusal stands: a few more tries with a wrong password would lock the user out.
    opening.catch((error: WarehouseError) => {
      if (error.kind !== 'login') current = undefined;
    });
    return opening;
  }

  async function connect(signal: AbortSignal): Promise<Connection> {
    current ??= signIn(signal);
    const opening = current;
    const session = await stoppable(opening, signal, () => {});
    await stoppable(session.recover(), signal, () => {});
    if (session.signedIn) return new SharedConnection(session);
    if (current === opening) {
      current = undefined;
      await session.close();
    }
    return connect(signal);
  }

  async function close(): Promise<void> {
    const session = await current?.catch(() => undefined);
    current = undefined;
    await session?.close();
  }

  return { catalog: snowflakeCatalog, connect, close };
}

class SharedConnection implements Connection {
  private lost = false;

  constructor(private readonly session: Session) {}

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
      if (inTransaction) await this.collect('rollback', { signal: AbortSignal.timeout(ROLLBACK_MS) }).catch(() => {});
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
      await this.session.run(sql, sink, options);
    } catch (error) {
      if (error instanceof WarehouseError && error.transient) this.lost = true;
      throw error;
    }
  }
}
