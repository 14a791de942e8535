/**
 * A stand-in for Redshift: a loopback proxy in front of a Postgres database of its own. `rules.ts` filters each
 * statement, and `database.sql` adds Redshift's views, functions and comparisons. All of it follows AWS's guide.
 */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { type SecureContextOptions, TLSSocket } from 'node:tls';
import pg from 'pg';
import { runOnPostgres } from '../support/postgres-server.js';
import { freshName } from '../support/sandbox.js';
import { LOOPBACK, type ServerAddress } from '../support/server.js';
import { foldQuotedNames, Rules, type Session } from './rules.js';

const TLS_REQUEST_CODE = 80877103;

export class RedshiftStandIn {
  readonly database = freshName();
  /** Every statement received, as it was sent. */
  readonly statements: string[] = [];
  /** Set it to offer TLS. */
  certificate?: SecureContextOptions;
  private rules = new Rules(new Set());
  private readonly sockets = new Set<Socket>();
  private readonly listener = createServer({ noDelay: true }, (client) => this.relay(client));

  private constructor(private readonly postgres: ServerAddress) {}

  static async start(postgres: ServerAddress): Promise<RedshiftStandIn> {
    const standIn = new RedshiftStandIn(postgres);
    await runOnPostgres(postgres, `create database ${standIn.database} template template0`);
    const functions = await standIn.execute('select distinct proname from pg_proc');
    standIn.rules = new Rules(new Set(functions.map(([name]) => String(name))));
    await standIn.execute(readFileSync(new URL('database.sql', import.meta.url), 'utf8'));
    await once(standIn.listener.listen(0, LOOPBACK), 'listening');
    return standIn;
  }

  get port(): number {
    return (this.listener.address() as AddressInfo).port;
  }

  /**
   * Runs scripts on Postgres itself, with standard strings, and gives the last statement's rows. Quoted names are folded,
   * except inside a `do` block.
   */
  async execute(...scripts: string[]): Promise<unknown[][]> {
    const { host, port, user, password } = this.postgres;
    const options = '-c standard_conforming_strings=on';
    const client = new pg.Client({ host, port, user, password, database: this.database, ssl: false, options });
    await client.connect();
    try {
      let rows: unknown[][] = [];
      for (const text of scripts.map(foldQuotedNames))
        rows = [await client.query({ text, rowMode: 'array' })].flat().at(-1)?.rows ?? [];
      return rows;
    } finally {
      await client.end();
    }
  }

  async stop(): Promise<void> {
    this.listener.close();
    for (const socket of this.sockets) socket.destroy();
    await runOnPostgres(this.postgres, `drop database ${this.database} with (force)`);
  }

  /** Answers a request for TLS itself, and passes every other message on. */
  private relay(client: Socket): void {
    const server = connect({ host: this.postgres.host, port: this.postgres.port, noDelay: true });
    const session: Session = { keepsCase: false };
    let pending = Buffer.alloc(0);
    let hasStarted = false;
    let peer = client;
    const receive = (chunk: Buffer): void => {
      pending = Buffer.concat([pending, chunk]);
      // After the first message, each has a type before its length.
      for (let start = Number(hasStarted); pending.length >= start + 4; start = Number(hasStarted)) {
        const end = start + pending.readInt32BE(start);
        if (pending.length < end) return;
        const message = pending.subarray(0, end);
        pending = pending.subarray(end);
        if (hasStarted) server.write(this.translate(message, session));
        else if (message.readInt32BE(4) !== TLS_REQUEST_CODE) {
          hasStarted = true;
          server.write(message);
          server.pipe(peer);
        } else if (this.certificate) {
          client.off('data', receive).write('S');
          peer = new TLSSocket(client, { isServer: true, ...this.certificate });
          peer.on('data', receive).on('error', () => client.destroy());
        } else client.write('N');
      }
    };
    client.on('data', receive).on('close', () => server.destroy());
    server.on('close', () => peer.end());
    for (const socket of [client, server]) {
      this.sockets.add(socket.on('error', () => socket.destroy()).on('close', () => this.sockets.delete(socket)));
    }
  }

  /** Rewrites the SQL in a Query or a Parse message. In the second, it follows the statement's name. */
  private translate(message: Buffer, session: Session): Buffer {
    const type = String.fromCharCode(message[0]);
    if (type !== 'Q' && type !== 'P') return message;
    const start = type === 'P' ? message.indexOf(0, 5) + 1 : 5;
    const end = message.indexOf(0, start);
    const sql = message.toString('utf8', start, end);
    this.statements.push(sql);
    const translated = Buffer.from(this.rules.translate(sql, session));
    const rewritten = Buffer.concat([message.subarray(0, start), translated, message.subarray(end)]);
    rewritten.writeInt32BE(rewritten.length - 1, 1);
    return rewritten;
  }
}
