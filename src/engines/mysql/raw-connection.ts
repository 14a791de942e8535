/**
 * One `mysql2` connection, with its events turned into promises of rows. It handles TLS and streaming, and knows
 * nothing of dq's session settings.
 */
import { createConnection, type Socket } from 'node:net';
import mysql from 'mysql2';
import { nativeErrorCode } from '../../support/index.js';
import type { Cell, RowSink, Rows } from '../../warehouse/index.js';
import {
  abortable,
  CLOSE_GRACE_MS,
  KEEP_ALIVE_MS,
  ROWS_PER_BATCH,
  readPem,
  settlesWithin,
} from '../../warehouse/index.js';
import { isUnknownDatabase, toMysqlConnectError } from './errors.js';
import type { MysqlSettings } from './settings.js';
import { RowReader } from './values.js';

/** Only `open` rejects with a `WarehouseError`. The other methods pass on mysql2's errors. */
export class RawConnection {
  alive = true;
  private readonly socket: Socket;
  private readonly client: mysql.Connection;
  /** Rejects the running statement. mysql2 reports a lost connection only on the connection object. */
  private rejectPending?: (error: unknown) => void;

  /** Connects and signs in. The mode `preferred` falls back to a connection without TLS. */
  static async open(
    settings: MysqlSettings,
    signal: AbortSignal,
    { multipleStatements = false } = {},
  ): Promise<RawConnection> {
    const { sslMode, socketPath } = settings;
    const attempt = ({ tls }: { tls: boolean }): Promise<RawConnection> =>
      new RawConnection(settings, tls ? tlsOptions(settings) : undefined, multipleStatements).signIn(signal);
    try {
      if (sslMode !== 'preferred') return await attempt({ tls: sslMode !== 'disabled' });
      return await attempt({ tls: socketPath === undefined }).catch((error: unknown) => {
        if (nativeErrorCode(error) === 'HANDSHAKE_NO_SSL_SUPPORT') return attempt({ tls: false });
        throw error;
      });
    } catch (error) {
      if (settings.schema && settings.schemaMayBeMissing && isUnknownDatabase(error)) {
        return RawConnection.open({ ...settings, schema: undefined }, signal, { multipleStatements });
      }
      throw toMysqlConnectError(settings, error);
    }
  }

  private constructor(settings: MysqlSettings, ssl: mysql.SslOptions | undefined, multipleStatements: boolean) {
    const { host, port, socketPath, user, password, schema } = settings;
    this.socket = socketPath
      ? createConnection(socketPath)
      : createConnection({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
    // mysql2 gives Node no name for an IP address, and Node would then check the certificate against "localhost".
    Object.assign(this.socket, { _host: host });
    this.client = mysql.createConnection({
      stream: this.socket,
      host,
      port,
      // Tells caching_sha2_password that the connection is private, as the server also assumes.
      socketPath,
      user,
      password,
      // Without TLS, the password is encrypted with a key that the server sends, as dbt-mysql's connector does it.
      allowPublicKeyRetrieval: true,
      database: schema,
      ssl,
      charset: 'UTF8MB4_GENERAL_CI',
      // The pool applies the time limit.
      connectTimeout: 0,
      connectAttributes: { program_name: 'dq' },
      multipleStatements,
      // The server may not request this machine's files, and function names stay usable as column names.
      flags: ['-LOCAL_FILES', '-IGNORE_SPACE'],
      rowsAsArray: true,
      typeCast: false,
    });
    this.client.on('error', (error) => this.drop(error));
    this.socket.on('close', () => this.drop());
  }

  /** Runs `sql`, and returns all the rows of its last result. */
  async query(sql: string): Promise<Rows> {
    let last: Rows = { columns: [], rows: [] };
    await this.read(sql, Number.POSITIVE_INFINITY, (result) => {
      last = result;
    });
    return last;
  }

  stream(sql: string, sink: RowSink): Promise<void> {
    return this.read(sql, ROWS_PER_BATCH, sink);
  }

  async close(): Promise<void> {
    if (this.alive) {
      const closed = new Promise((resolve) => this.socket.once('close', resolve));
      this.client.end();
      await settlesWithin(closed, CLOSE_GRACE_MS);
    }
    this.drop();
  }

  /** Closes the socket at once, and rejects the running statement with `reason`. */
  drop(reason: unknown = new Error('the connection was closed')): void {
    this.alive = false;
    this.rejectPending?.(reason);
    this.socket.destroy();
  }

  private async signIn(signal: AbortSignal): Promise<RawConnection> {
    const signedIn = new Promise((resolve, reject) => {
      this.rejectPending = reject;
      this.client.once('connect', resolve);
    });
    await abortable(signedIn, signal, () => this.drop());
    return this;
  }

  /** Passes the rows to `sink` in batches, and pauses the socket until the sink has taken each one. */
  private read(sql: string, batchSize: number, sink: RowSink): Promise<void> {
    return new Promise((resolve, reject) => {
      if (!this.alive) throw new Error('the connection was closed');
      let reader = new RowReader([]);
      let rows: Cell[][] = [];
      let delivered = false;
      let failed = false;
      let delivery: Promise<void> = Promise.resolve();
      const fail = (error: unknown): void => {
        failed = true;
        reject(error);
      };
      const deliver = (): Promise<void> => {
        const batch = { columns: reader.columns, rows };
        rows = [];
        delivered = true;
        delivery = delivery.then(() => (failed ? undefined : sink(batch)));
        return delivery;
      };
      this.rejectPending = fail;
      const query = this.client.query(sql);
      query.on('error', fail);
      query.on('fields', (fields: mysql.FieldPacket[] | undefined) => {
        reader = new RowReader(fields ?? []);
        rows = [];
      });
      query.on('result', (row: unknown) => {
        // A statement with no result set sends a status object here.
        if (!Array.isArray(row)) return;
        rows.push(reader.read(row));
        if (rows.length < batchSize) return;
        this.client.pause();
        deliver().then(
          () => this.client.resume(),
          (error: unknown) => this.drop(error),
        );
      });
      query.on('end', () => {
        if (failed) return;
        // An empty result is delivered too, so that the sink gets its columns.
        if (rows.length > 0 || !delivered) void deliver();
        delivery.then(resolve, reject);
      });
    });
  }
}

function tlsOptions({ sslMode, sslCa, sslCert, sslKey }: MysqlSettings): mysql.SslOptions {
  return {
    ca: sslCa && readPem('ssl_ca', sslCa),
    cert: sslCert && readPem('ssl_cert', sslCert),
    key: sslKey && readPem('ssl_key', sslKey),
    rejectUnauthorized: sslCa !== undefined || sslMode === 'verify_identity',
    verifyIdentity: sslMode === 'verify_identity',
  };
}
