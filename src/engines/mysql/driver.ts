/**
 * Runs statements on MySQL and MariaDB. A cancelled statement is found in the process list and killed from a second
 * connection.
 */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, Driver, RowSink, Rows, StatementOptions } from '../../warehouse/index.js';
import { abortable, CANCEL_GRACE_MS, settlesWithin, signInError } from '../../warehouse/index.js';
import { mysqlCatalog } from './catalog.js';
import { isTooManyConnections, toMysqlQueryError } from './errors.js';
import { RawConnection } from './raw-connection.js';
import { MysqlSession } from './session.js';
import type { MysqlSettings } from './settings.js';
import { checkWarnings } from './warnings.js';

export function mysqlDriver(settings: MysqlSettings): Driver {
  return {
    catalog: mysqlCatalog,
    async connect(signal) {
      const raw = await RawConnection.open(settings, signal);
      const preparing = MysqlSession.load(raw, settings).then(async (session) => {
        await raw.query(session.setUpSql('read'));
        return new MysqlConnection(raw, session, settings);
      });
      return abortable(preparing, signal, () => raw.drop()).catch(async (error: unknown) => {
        await raw.close();
        const failure = toMysqlQueryError(settings, error);
        if (failure.transient || signal.aborted) throw failure;
        const zoneHint = 'Load the server\'s time zone tables, or give "timezone" as an offset such as "+02:00".';
        throw signInError(settings.address, failure, /time zone/.test(failure.message) ? zoneHint : undefined);
      });
    },
    close: async () => {},
  };
}

class MysqlConnection implements Connection {
  /**
   * A comment that starts each statement, to find it in the process list. A thread id would be unsafe: after a restart,
   * or behind a proxy, it may belong to another client.
   */
  private readonly tag = `/* dq ${randomUUID()} */ `;

  constructor(
    private readonly raw: RawConnection,
    private readonly session: MysqlSession,
    private readonly settings: MysqlSettings,
  ) {}

  get usable(): boolean {
    return this.raw.alive;
  }

  query(sql: string, options: StatementOptions): Promise<Rows> {
    return this.read(sql, options, async (tagged) => {
      const rows = await this.raw.query(tagged);
      const lossyConversion = await checkWarnings(this.raw);
      return lossyConversion ? { ...rows, lossyConversion } : rows;
    });
  }

  stream(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    return this.read(sql, options, async (tagged) => {
      await this.raw.stream(tagged, sink);
      await checkWarnings(this.raw);
    });
  }

  /** Uses a separate connection, so that the reading one never accepts two statements or leaves read-only mode. */
  async write(sql: string, { signal, timeoutSeconds }: StatementOptions): Promise<Rows> {
    const raw = await RawConnection.open(this.settings, signal, { multipleStatements: true });
    return this.runCancellable(raw, signal, async () => {
      await raw.query(this.session.setUpSql('write', timeoutSeconds));
      const rows = await raw.query(this.tag + sql);
      await raw.query('commit');
      return rows;
    }).finally(() => raw.close());
  }

  close(): Promise<void> {
    return this.raw.close();
  }

  private async read<Result>(
    sql: string,
    { signal, timeoutSeconds }: StatementOptions,
    send: (tagged: string) => Promise<Result>,
  ): Promise<Result> {
    this.session.requireReadOnly(sql);
    return this.runCancellable(this.raw, signal, async () => {
      await this.raw.query(this.session.setUpSql('read', timeoutSeconds));
      return send(this.tag + sql);
    });
  }

  /** Leaves nothing running on the server when `work` is aborted or loses its connection. */
  private runCancellable<Result>(
    raw: RawConnection,
    signal: AbortSignal,
    work: () => Promise<Result>,
  ): Promise<Result> {
    const translated = work().catch(async (error: unknown) => {
      const failure = toMysqlQueryError(this.settings, error);
      if (failure.kind === 'connection' && !signal.aborted) await this.stop(raw);
      throw failure;
    });
    return abortable(translated, signal, () => this.stop(raw));
  }

  /**
   * Ends the running statement. It closes the socket first, so that nothing more is sent, and so that a full server may
   * have room for the connection that kills the statement.
   */
  private async stop(raw: RawConnection): Promise<void> {
    raw.drop();
    const gracePeriod = new AbortController();
    await settlesWithin(this.kill(gracePeriod.signal), CANCEL_GRACE_MS);
    gracePeriod.abort();
  }

  /** Kills this connection's statement, and waits until it has left the process list. */
  private async kill(signal: AbortSignal): Promise<void> {
    const raw = await this.openSpareConnection(signal);
    signal.addEventListener('abort', () => raw.drop());
    const search = `select id from information_schema.processlist where info like '${this.tag}%' limit 1`;
    for (let found = await raw.query(search); found.rows.length > 0; found = await raw.query(search)) {
      // It may have ended by itself since.
      await raw.query(`kill ${Number(found.rows[0]?.[0])}`).catch(() => undefined);
      await raw.query('do sleep(0.02)');
    }
    await raw.close();
  }

  /** Retries while the server is full, since statements that are cancelled together compete for its last free slot. */
  private openSpareConnection(signal: AbortSignal): Promise<RawConnection> {
    return RawConnection.open(this.settings, signal).catch(async (failure: unknown) => {
      if (!isTooManyConnections(failure)) throw failure;
      await sleep(50, undefined, { signal });
      return this.openSpareConnection(signal);
    });
  }
}
