import { execFile } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';
import {
  ensureInstalled,
  findProgram,
  freePort,
  isRoot,
  LOOPBACK,
  launch,
  type RunningServer,
  runningServer,
  type ServerAddress,
  type ServerOptions,
  urlOf,
} from './server.js';

/** MySQL 8's default. */
const SQL_MODE =
  'ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION';

/** A new MariaDB on a free loopback port, with no database yet. */
export async function startMariadb(options: ServerOptions = {}): Promise<RunningServer> {
  if (!ensureInstalled('mariadbd', 'mariadb-server')) {
    throw new Error('MariaDB is not installed: run `sudo apt-get install mariadb-server` or `brew install mariadb`.');
  }
  const address = { host: LOOPBACK, port: await freePort(), user: 'dq_admin', password: 'my-test-secret' };
  const dir = mkdtempSync(join(tmpdir(), 'dq-mariadb-'));
  const common = [
    '--no-defaults',
    `--datadir=${join(dir, 'data')}`,
    // A server that starts deletes the temporary tables in its folder, those of other servers too.
    `--tmpdir=${dir}`,
    '--innodb-log-file-size=32M',
    ...(isRoot ? ['--user=root'] : []),
  ];
  await promisify(execFile)(findProgram('mariadb-install-db') ?? 'mariadb-install-db', [...common, '--skip-test-db']);
  writeFileSync(
    join(dir, 'init.sql'),
    `grant all on *.* to ${address.user}@'%' identified by '${address.password}' with grant option;\n`,
  );
  const settings = {
    bind_address: LOOPBACK,
    port: address.port,
    socket: join(dir, 'socket'),
    init_file: join(dir, 'init.sql'),
    skip_name_resolve: 1,
    max_connections: 200,
    character_set_server: 'utf8mb4',
    default_time_zone: '+00:00',
    sql_mode: SQL_MODE,
    innodb_flush_log_at_trx_commit: 0,
    innodb_flush_method: 'nosync',
    innodb_doublewrite: 0,
    sync_frm: 0,
    ...options.settings,
  };
  const args = [...common, ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)];
  const start = (): Promise<() => Promise<void>> =>
    launch(findProgram('mariadbd') ?? 'mariadbd', args, /ready for connections/);
  return runningServer(address, urlOf('mysql', address), dir, start);
}

/** Runs scripts in turn on one session, in UTC, without dq. Gives the last script's rows, if it is one query. */
export async function runOnMysql(server: ServerAddress, ...scripts: string[]): Promise<unknown[][]> {
  const { host, port, user, password } = server;
  const options = { host, port, user, password, multipleStatements: true, rowsAsArray: true };
  // Without TLS, MySQL's default sign-in encrypts the password with a key that the server sends.
  const signIn = { allowPublicKeyRetrieval: true };
  const client = await mysql.createConnection({ ...options, ...signIn, charset: 'UTF8MB4_GENERAL_CI' });
  try {
    let rows: unknown;
    for (const script of ["set time_zone = '+00:00'", ...scripts]) [rows] = await client.query(script);
    return Array.isArray(rows) ? rows : [];
  } finally {
    await client.end();
  }
}
