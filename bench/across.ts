import { once } from 'node:events';
import { type AddressInfo, createConnection, createServer } from 'node:net';
import { runOnMysql } from '../test/support/mariadb-server.js';
import { runOnPostgres } from '../test/support/postgres-server.js';
import { LOOPBACK, type RunningServer } from '../test/support/server.js';
import { alternateChecks, type BenchOptions, requireVerdicts, writeFiles } from './measure.js';
import { mysqlFields, postgresFields, withMariadb, withPostgres } from './servers.js';
import { printRow, seconds, times } from './tables.js';

const ROWS = 5_000_000;
const CHANGED = 10;
const MOST_MEGABYTES = 300;
const MOST_FETCHED = 0.01;

const SPEC = {
  sources: [{ name: 'app', warehouse: 'app', schema: 'retail', tables: [{ name: 'orders' }] }],
  models: [{ name: 'orders', tests: [{ equality: { name: 'copy_matches', compare_model: 'app.orders' } }] }],
};

/** The same orders in each engine's usual types. In Postgres, a few have another amount. */
async function load(postgres: RunningServer, mariadb: RunningServer, rows: number): Promise<void> {
  const step = Math.floor(rows / CHANGED);
  await Promise.all([
    runOnPostgres(
      postgres,
      `create schema retail;
       create table retail.orders (id bigint, customer_id integer, status text, amount numeric, paid boolean, placed_at timestamptz);
       insert into retail.orders
       select n, n * 7919 % 100000, 'status-' || n % 5, n % 50000 * 0.01 + cast(n % ${step} = 0 as integer), n % 3 = 0,
         timestamptz '2024-01-01 00:00:00+00' + n * interval '1 second'
       from generate_series(cast(1 as bigint), ${rows}) as series(n)`,
      'vacuum analyze',
      'checkpoint',
    ),
    runOnMysql(
      mariadb,
      `create database retail; use retail;
       create table orders (
         id bigint primary key, customer_id int, status varchar(20), amount decimal(10, 2), paid boolean, placed_at datetime(6));
       insert into orders
       select seq, seq * 7919 % 100000, concat('status-', seq % 5), seq % 50000 * 0.01, seq % 3 = 0,
         timestamp '2024-01-01 00:00:00' + interval seq second
       from seq_1_to_${rows};
       analyze table orders`,
    ),
  ]);
}

const DATA_ROW = 'D'.charCodeAt(0);

/** Postgres keeps no count of the rows that it sends, so a relay counts them on the line. */
async function countingRelay({ host, port }: RunningServer): Promise<{ port: number; rows(): number; close(): void }> {
  let rows = 0;
  const relay = createServer({ noDelay: true }, (client) => {
    const server = createConnection({ host, port, noDelay: true });
    let unread = Buffer.alloc(0);
    server.on('data', (bytes: Buffer) => {
      unread = Buffer.concat([unread, bytes]);
      while (unread.length >= 5 && unread.length > unread.readUInt32BE(1)) {
        if (unread[0] === DATA_ROW) rows++;
        unread = unread.subarray(1 + unread.readUInt32BE(1));
      }
    });
    for (const socket of [client, server]) socket.on('error', () => socket.destroy());
    client.pipe(server).pipe(client);
  });
  await once(relay.listen(0, LOOPBACK).unref(), 'listening');
  return { port: (relay.address() as AddressInfo).port, rows: () => rows, close: () => relay.close() };
}

async function rowsSentBy(mariadb: RunningServer): Promise<number> {
  return Number((await runOnMysql(mariadb, "show global status like 'Rows_sent'"))[0][1]);
}

async function compare(
  postgres: RunningServer,
  mariadb: RunningServer,
  { scale, runs, against }: BenchOptions,
): Promise<void> {
  const rows = Math.round(ROWS * scale);
  await load(postgres, mariadb, rows);
  const relay = await countingRelay(postgres);
  const warehouses = {
    copy: { ...postgresFields(postgres), port: relay.port, sslmode: 'disable' },
    app: mysqlFields(mariadb),
  };
  const dir = writeFiles('across', {
    'dq.yml': JSON.stringify({ warehouses }),
    'checks/spec.yml': JSON.stringify(SPEC),
  });
  const flags = ['--project-dir', dir];
  const sentBefore = await rowsSentBy(mariadb);
  const [timing] = await alternateChecks([flags], runs);
  // Every row that either server sent, checksums and catalog included.
  const fetched = Math.round((relay.rows() + (await rowsSentBy(mariadb)) - sentBefore) / timing.runs);
  const others = await alternateChecks(against ? [{ args: flags, dq: against }] : [], runs);
  relay.close();
  for (const { report } of [timing, ...others]) {
    requireVerdicts(report, { copy_matches: { status: 'fail', failures: 2 * CHANGED } });
  }

  const share = fetched / (2 * rows);
  const cost = (run: typeof timing): string => `${seconds(run)} and ${Math.round(run.megabytes)} MB`;
  printRow(
    `\`equality\` of ${rows.toLocaleString('en')} rows in Postgres and in MariaDB, ${CHANGED} of them changed`,
    `${cost(timing)}; ${fetched.toLocaleString('en')} rows fetched, ${(100 * share).toFixed(2)}% of the two tables`,
  );
  for (const other of others) {
    printRow(
      'The same in the build given by `--against`',
      `${cost(other)}, ${times(other.seconds / timing.seconds)} as long`,
    );
  }
  if (scale >= 1 && (timing.megabytes >= MOST_MEGABYTES || share >= MOST_FETCHED)) {
    throw new Error(`The comparison must stay under ${MOST_MEGABYTES} MB and ${100 * MOST_FETCHED}% of the rows.`);
  }
}

export function acrossWarehouses(options: BenchOptions): Promise<void> {
  return withPostgres((postgres) => withMariadb((mariadb) => compare(postgres, mariadb, options)));
}
