import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { settlesWithin, stoppable } from '../../warehouse/deadline.js';
import type { Connection, Driver, RowSink, StatementOptions } from '../../warehouse/driver.js';
import { CANCEL_GRACE_MS, refused } from '../../warehouse/network.js';
import type { Rows } from '../../warehouse/rows.js';
import { mysqlCatalog } from './catalog.js';
import { isCrowded, statementFault } from './errors.js';
import { RawConnection } from './raw-connection.js';
import { Session } from './session.js';
import type { MysqlSettings } from './settings.js';
import { reviewWarnings } from './warnings.js';

export function mysqlDriver(settings: MysqlSettings): Driver {
  return {
    catalog: mysqlCatalog,
    async connect(signal) {
      const line = await RawConnection.open(settings, signal);
      const preparing = Session.of(line, settings).then(async (session) => {
        await line.query(session.setUp('read'));
        return new MysqlConnection(line, session, settings);
      });
      return stoppable(preparing, signal, () => line.drop()).catch(async (error: unknown) => {
        await line.close();
        const fault = statementFault(settings, error);
        if (fault.transient || signal.aborted) throw fault;
        const zoneHint = 'Load the server\'s time zone tables, or give "timezone" as an offset such as "+02:00".';
        throw refused(settings.address, fault, /time zone/.test(fault.message) ? zoneHint : undefined);
      });
    },
    close: async () => {},
  };
}

class MysqlConnection implements Connection {
  /**
   * Starts each statement, to find it by in the process list. A thread's id would not do: after a restart, or behind
   * a proxy, it is someone else's.
   */
  private readonly tag = `/* dq ${randomUUID()} */ `;

  constructor(
    private readonly line: RawConnection,
    private readonly session: Session,
    private readonly settings: MysqlSettings,
  ) {}

  get usable(): boolean {
    return this.line.alive;
  }

  query(sql: string, options: StatementOptions): Promise<Rows> {
    return this.read(sql, options, async (tagged) => {
      const rows = await this.line.query(tagged);
      const lossyConversion = await reviewWarnings(this.line);
      return lossyConversion ? { ...rows, lossyConversion } : rows;
    });
  }

  stream(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    return this.read(sql, options, async (tagged) => {
      await this.line.stream(tagged, sink);
      await reviewWarnings(this.line);
    });
  }

  /** On a line of its own, so that the one that reads never accepts two statements or leaves read-only mode. */
  async write(sql: string, { signal, timeoutSeconds }: StatementOptions): Promise<Rows> {
    const line = await RawConnection.open(this.settings, signal, true);
    return this.supervise(line, signal, async () => {
      await line.query(this.session.setUp('write', timeoutSeconds));
      const rows = await line.query(this.tag + sql);
      await line.query('commit');
      return rows;
    }).finally(() => line.close());
  }

  close(): Promise<void> {
    return this.line.close();
  }

  private async read<Result>(
    sql: string,
    { signal, timeoutSeconds }: StatementOptions,
    send: (tagged: string) => Promise<Result>,
  ): Promise<Result> {
    this.session.requireHarmless(sql);
    return this.supervise(this.line, signal, async () => {
      await this.line.query(this.session.setUp('read', timeoutSeconds));
      return send(this.tag + sql);
    });
  }

  /** Leaves nothing running on the server when `work` is aborted or loses its line. */
  private supervise<Result>(line: RawConnection, signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    const translated = work().catch(async (error: unknown) => {
      const fault = statementFault(this.settings, error);
      if (fault.kind === 'connection' && !signal.aborted) await this.stop(line);
      throw fault;
    });
    return stoppable(translated, signal, () => this.stop(line));
  }

  /** Drops the line first: that frees a slot where the server notices, and nothing more can be sent on it. */
  private async stop(line: RawConnection): Promise<void> {
    line.drop();
    const patience = new AbortController();
    await settlesWithin(this.kill(patience.signal), CANCEL_GRACE_MS);
    patience.abort();
  }

  private async kill(signal: AbortSignal): Promise<void> {
    const line = await this.spareLine(signal);
    signal.addEventListener('abort', () => line.drop());
    const search = `select id from information_schema.processlist where info like '${this.tag}%' limit 1`;
    for (let found = await line.query(search); found.rows.length > 0; found = await line.query(search)) {
      // It may have ended by itself since.
      await line.query(`kill ${Number(found.rows[0]?.[0])}`).catch(() => undefined);
      await line.query('do sleep(0.02)');
    }
    await line.close();
  }

  /** Statements that are cancelled together may have to take turns at the last free connection. */
  private spareLine(signal: AbortSignal): Promise<RawConnection> {
    return RawConnection.open(this.settings, signal).catch(async (fault: unknown) => {
      if (!isCrowded(fault)) throw fault;
      await sleep(50, undefined, { signal });
      return this.spareLine(signal);
    });
  }
}
