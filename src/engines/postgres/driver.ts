import { Socket } from 'node:net';
import { availableParallelism } from 'node:os';
import type pg from 'pg';
import { settlesWithin, stoppable, toMilliseconds } from '../../warehouse/deadline.js';
import type { Connection, Driver, RowSink, StatementOptions } from '../../warehouse/driver.js';
import { WarehouseError } from '../../warehouse/errors.js';
import { CANCEL_GRACE_MS, CLOSE_GRACE_MS, ROWS_PER_BATCH, refused } from '../../warehouse/network.js';
import { requireQuery } from '../../warehouse/only-queries.js';
import type { Rows } from '../../warehouse/rows.js';
import { isCode, tokenize } from '../../warehouse/sql-text.js';
import { postgresCatalog } from './catalog.js';
import { cancellerOf } from './connect.js';
import { catalogUnderAlias, withRealDatabase } from './database-alias.js';
import { postgresDialect } from './dialect.js';
import { statementFault } from './errors.js';
import { exchange } from './exchange.js';
import { resolveRole } from './role.js';
import { ServerChooser } from './servers.js';
import type { PostgresSettings, PostgresWarehouse } from './settings.js';

const NO_ROWS: Rows = { columns: [], rows: [] };

/** Makes the server end a statement whose client has gone. It needs Postgres 14, and not on Windows. */
const WATCH_CLIENT = ['client_connection_check_interval', '1000'] as const;

const WORKERS = 'max_parallel_workers_per_gather';

export function postgresDriver(warehouse: PostgresWarehouse): Driver {
  const servers = new ServerChooser(warehouse);
  return {
    catalog: catalogUnderAlias(postgresCatalog, warehouse.servers[0].database),
    async connect(signal) {
      const { client, settings } = await servers.connect(signal);
      const connection = new PostgresConnection(client, settings);
      await connection.prepare(signal);
      return connection;
    },
    close: async () => {},
  };
}

/** Sets nothing beyond a transaction, since behind pgbouncer the session belongs to someone else right after it. */
class PostgresConnection implements Connection {
  usable = true;
  /** Postgres does not tell, so this is known only on dq's own machine. */
  cores?: number;
  /** What the server calls the database. A pooler may offer it under another name. */
  private realDatabase: string;
  private readonly session: Map<string, string>;
  private readonly requestCancel: () => Promise<void>;
  private underWay: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly client: pg.Client,
    private readonly settings: PostgresSettings,
  ) {
    this.session = new Map([WATCH_CLIENT, ...settings.session]);
    this.realDatabase = settings.database;
    this.requestCancel = cancellerOf(client, settings);
    client.on('error', () => {
      this.usable = false;
    });
  }

  /** Tries the session's settings, so that a wrong role or zone is told once and not by every check. */
  async prepare(signal: AbortSignal): Promise<void> {
    try {
      await stoppable(this.trySettings(), signal, () => {});
    } catch (error) {
      this.drop();
      const fault = statementFault(this.settings, error);
      throw fault.transient || signal.aborted ? fault : refused(this.settings.address, fault, fault.hint);
    }
  }

  async query(sql: string, options: StatementOptions): Promise<Rows> {
    requireSendable(sql);
    const statements = [
      'begin read only',
      this.configure(options.timeoutSeconds, options.load),
      this.forServer(sql),
      'rollback',
    ];
    return this.transaction(options.signal, async () => (await this.send(statements))[2] ?? NO_ROWS);
  }

  async stream(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    requireSendable(sql);
    // The comment tells whoever looks at pg_stat_activity what is being fetched.
    const fetch = `fetch ${ROWS_PER_BATCH} from dq_rows -- ${sql.slice(0, 1000).replace(/\s+/g, ' ')}`;
    await this.transaction(options.signal, async () => {
      const opening = await this.send([
        'begin read only',
        this.configure(options.timeoutSeconds),
        // Plan for reading every row, not for the first tenth.
        'set local cursor_tuple_fraction = 1',
        `declare dq_rows no scroll cursor for ${this.forServer(sql)}`,
        fetch,
      ]);
      let batch = opening.at(-1) ?? NO_ROWS;
      await sink(batch);
      while (batch.rows.length === ROWS_PER_BATCH) {
        batch = (await this.send([fetch]))[0] ?? NO_ROWS;
        if (batch.rows.length > 0) await sink(batch);
      }
      await this.send(['rollback']);
    });
  }

  write(sql: string, options: StatementOptions): Promise<Rows> {
    return this.transaction(options.signal, async () => {
      await this.send(['begin', this.configure(options.timeoutSeconds)]);
      const results = await this.send(this.forServer(sql));
      await this.send(['commit']);
      return results.at(-1) ?? NO_ROWS;
    });
  }

  async close(): Promise<void> {
    if (this.usable) await settlesWithin(this.client.end(), CLOSE_GRACE_MS);
    this.drop();
  }

  private forServer(sql: string): string {
    return withRealDatabase(sql, this.settings.database, this.realDatabase);
  }

  private async trySettings(): Promise<void> {
    const role = this.session.get('role');
    if (role) this.session.set('role', await resolveRole(role, this.client));
    const attempt = async (): Promise<void> => {
      const [, , place] = await this.send([
        'begin read only',
        this.configure(),
        'select pg_catalog.inet_server_addr(), pg_catalog.current_database()',
        'rollback',
      ]);
      this.realDatabase = place?.rows[0]?.[1] ?? this.realDatabase;
      // Both ends must say so: a tunnel is local only to dq, and a pooler only to the server.
      const addresses = [
        place?.rows[0]?.[0],
        this.client.connection.stream instanceof Socket ? this.client.connection.stream.remoteAddress : '',
      ];
      if (addresses.every((address) => /^(127\.|::1$)/.test(address ?? '::1'))) this.cores = availableParallelism();
    };
    try {
      await attempt();
    } catch (error) {
      if (!statementFault(this.settings, error).message.includes(WATCH_CLIENT[0])) throw error;
      this.session.delete(WATCH_CLIENT[0]);
      await this.send(['rollback']);
      await attempt();
    }
  }

  /** Being a query, this also takes the snapshot after which a transaction can no longer be made writable. */
  private configure(timeoutSeconds?: number, load = 0): string {
    const { text } = postgresDialect;
    const settings = [...this.session];
    // Once dq's own queries fill the cores, parallel workers only add work.
    if (this.cores !== undefined && load >= this.cores && !this.session.has(WORKERS)) settings.push([WORKERS, '0']);
    if (timeoutSeconds) settings.push(['statement_timeout', String(toMilliseconds(timeoutSeconds))]);
    const calls = settings.map(([name, value]) => `pg_catalog.set_config(${text(name)}, ${text(value)}, true)`);
    return `select ${calls.join(', ')}`;
  }

  private send(sql: readonly string[] | string): Promise<Rows[]> {
    if (!this.usable) return Promise.reject(new Error('the session has ended'));
    const results = exchange(this.client, sql);
    this.underWay = results;
    return results;
  }

  /** Runs work that opens a transaction, and leaves none open and nothing running if it fails. */
  private transaction<Result>(signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    const recovering = work().catch(async (error: unknown) => {
      const fault = statementFault(this.settings, error);
      if (signal.aborted) throw fault;
      if (fault.kind !== 'connection') await this.send(['rollback']).catch(() => this.drop());
      else {
        // The server may not know that the line is gone, and be working still.
        await this.requestCancel();
        this.drop();
      }
      throw fault;
    });
    return stoppable(recovering, signal, () => this.cancel());
  }

  /** A request that arrives between two statements is lost, so it is repeated. A late one could hit the next user. */
  private async cancel(): Promise<void> {
    this.usable = false;
    const deadline = performance.now() + CANCEL_GRACE_MS;
    do await this.requestCancel();
    while (!(await settlesWithin(this.underWay, 200)) && performance.now() < deadline);
    this.drop();
  }

  private drop(): void {
    this.usable = false;
    this.client.connection.stream.destroy();
  }
}

function requireSendable(sql: string): void {
  if (sql.includes('\0')) throw new WarehouseError('sql', 'Postgres cannot take the character NUL in a statement.');
  // The server refuses a second statement, so only the start matters, and a long query is not read through.
  const start = /^\s*(select|with)\s/i.exec(sql)?.[0] ?? sql.replaceAll('\r', '\n');
  const code = tokenize(start, postgresDialect.syntax).filter(isCode);
  requireQuery(code.map(({ text }) => text).join(' '));
}
