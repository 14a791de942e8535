import { createConnection, type Socket } from 'node:net';
import mysql from 'mysql2';
import { codeOf } from '../../support/errors.js';
import { settlesWithin, stoppable } from '../../warehouse/deadline.js';
import type { RowSink } from '../../warehouse/driver.js';
import { CLOSE_GRACE_MS, KEEP_ALIVE_MS, ROWS_PER_BATCH, readPem } from '../../warehouse/network.js';
import type { Cell, Rows } from '../../warehouse/rows.js';
import { connectFault, isUnknownDatabase } from './errors.js';
import type { MysqlSettings } from './settings.js';
import { RowReader } from './values.js';

/** One signed-in line to the server, with mysql2's events turned into promises of rows. Errors are mysql2's. */
export class RawConnection {
  alive = true;
  private readonly socket: Socket;
  private readonly client: mysql.Connection;
  /** Rejects the statement under way. mysql2 tells only the connection when a line is lost. */
  private interrupt?: (error: unknown) => void;

  /** With `scripts`, one call may hold several statements. */
  static async open(settings: MysqlSettings, signal: AbortSignal, scripts = false): Promise<RawConnection> {
    const { sslMode, socketPath } = settings;
    const attempt = (tls: boolean): Promise<RawConnection> =>
      new RawConnection(settings, tls ? tlsOptions(settings) : undefined, scripts).signIn(signal);
    try {
      if (sslMode !== 'preferred') return await attempt(sslMode !== 'disabled');
      return await attempt(socketPath === undefined).catch((error: unknown) => {
        if (codeOf(error) === 'HANDSHAKE_NO_SSL_SUPPORT') return attempt(false);
        throw error;
      });
    } catch (error) {
      if (settings.schema && settings.schemaMayBeMissing && isUnknownDatabase(error)) {
        return RawConnection.open({ ...settings, schema: undefined }, signal, scripts);
      }
      throw connectFault(settings, error);
    }
  }

  private constructor(settings: MysqlSettings, ssl: mysql.SslOptions | undefined, scripts: boolean) {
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
      connectTimeout: 0,
      connectAttributes: { program_name: 'dq' },
      multipleStatements: scripts,
      // A server may not ask for this machine's files, and function names stay free for use as column names.
      flags: ['-LOCAL_FILES', '-IGNORE_SPACE'],
      rowsAsArray: true,
      typeCast: false,
    });
    this.client.on('error', (error) => this.drop(error));
    this.socket.on('close', () => this.drop());
  }

  /** The last result of `sql`, whole. */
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

  drop(reason: unknown = new Error('the connection was closed')): void {
    this.alive = false;
    this.interrupt?.(reason);
    this.socket.destroy();
  }

  private async signIn(signal: AbortSignal): Promise<RawConnection> {
    const signedIn = new Promise((resolve, reject) => {
      this.interrupt = reject;
      this.client.once('connect', resolve);
    });
    await stoppable(signedIn, signal, () => this.drop());
    return this;
  }

  private read(sql: string, batchSize: number, sink: RowSink): Promise<void> {
    return new Promise((resolve, reject) => {
      if (!this.alive) throw new Error('the connection was closed');
      let reader = new RowReader([]);
      let rows: Cell[][] = [];
      let delivered = false;
      let failed = false;
      let sinking: Promise<void> = Promise.resolve();
      const fail = (error: unknown): void => {
        failed = true;
        reject(error);
      };
      const deliver = (): Promise<void> => {
        const batch = { columns: reader.columns, rows };
        [rows, delivered] = [[], true];
        sinking = sinking.then(() => (failed ? undefined : sink(batch)));
        return sinking;
      };
      this.interrupt = fail;
      const query = this.client.query(sql);
      query.on('error', fail);
      query.on('fields', (fields: mysql.FieldPacket[] | undefined) => {
        [reader, rows] = [new RowReader(fields ?? []), []];
      });
      query.on('result', (row: unknown) => {
        if (!Array.isArray(row) || rows.push(reader.read(row)) < batchSize) return;
        this.client.pause();
        deliver().then(
          () => this.client.resume(),
          (error: unknown) => this.drop(error),
        );
      });
      query.on('end', () => {
        if (!failed) (rows.length > 0 || !delivered ? deliver() : sinking).then(resolve, reject);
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
