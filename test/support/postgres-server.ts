import { execFile } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import {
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

/** Postgres refuses to run as root, so there it runs as "nobody". */
const OWNER = isRoot ? { uid: 65534, gid: 65534 } : undefined;

const INITDB_FLAGS = ['--auth=scram-sha-256', '--encoding=UTF8', '--locale=C.UTF-8', '--no-sync'];

/** Where Debian keeps one folder of server programs for each major version. They are not on the PATH. */
const DEBIAN_ROOT = '/usr/lib/postgresql';

export interface PostgresOptions extends ServerOptions {
  /** Files to put in the data folder, by name: a `pg_hba.conf`, a certificate and its key. */
  readonly files?: Readonly<Record<string, string>>;
}

/** A new Postgres on a free loopback port. Its database is `postgres`. */
export async function startPostgres(options: PostgresOptions = {}): Promise<RunningServer> {
  const programs = findPostgresPrograms();
  if (!programs) throw new Error('Postgres is not installed (on Debian: sudo apt-get install postgresql).');
  const address = { host: LOOPBACK, port: await freePort(), user: 'postgres', password: 'pg-test-secret' };
  const dir = mkdtempSync(join(tmpdir(), 'dq-postgres-'));
  const data = join(dir, 'data');
  const handOver = (path: string): void => OWNER && chownSync(path, OWNER.uid, OWNER.gid);
  const write = (path: string, text: string): void => {
    writeFileSync(path, text, { mode: 0o600 });
    handOver(path);
  };
  handOver(dir);
  const asOwner = { ...OWNER, cwd: dir, env: { ...process.env, LC_ALL: 'C' } };

  write(join(dir, 'password'), address.password);
  const account = [`--username=${address.user}`, '--pwfile=password'];
  await promisify(execFile)(join(programs, 'initdb'), [...INITDB_FLAGS, ...account, data], asOwner);
  for (const [name, text] of Object.entries(options.files ?? {})) write(join(data, name), text);
  const settings = {
    listen_addresses: LOOPBACK,
    port: address.port,
    unix_socket_directories: '',
    max_connections: 200,
    timezone: 'UTC',
    fsync: 'off',
    synchronous_commit: 'off',
    full_page_writes: 'off',
    ...options.settings,
  };
  const args = ['-D', data, ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)];
  // On SIGTERM it would wait for its sessions to end.
  const start = (): Promise<() => Promise<void>> =>
    launch(join(programs, 'postgres'), args, /ready to accept connections/, { ...asOwner, killSignal: 'SIGINT' });
  return runningServer(address, urlOf('postgres', address, 'postgres'), dir, start);
}

/** The folder that holds `initdb` and `postgres`: the one on the PATH, or else Debian's newest. */
export function findPostgresPrograms(): string | undefined {
  const onPath = findProgram('initdb');
  if (onPath) return dirname(onPath);
  const versions = existsSync(DEBIAN_ROOT) ? readdirSync(DEBIAN_ROOT).sort((a, b) => Number(b) - Number(a)) : [];
  return versions.map((version) => join(DEBIAN_ROOT, version, 'bin')).find((bin) => existsSync(join(bin, 'initdb')));
}

/** Runs scripts in turn on one session, without dq. Gives the last statement's rows. */
export async function runOnPostgres(server: ServerAddress, ...scripts: string[]): Promise<unknown[][]> {
  const { host, port, user, password } = server;
  const client = new pg.Client({ host, port, user, password, database: 'postgres', ssl: false });
  await client.connect();
  try {
    let rows: unknown[][] = [];
    for (const text of scripts) rows = [await client.query({ text, rowMode: 'array' })].flat().at(-1)?.rows ?? [];
    return rows;
  } finally {
    await client.end();
  }
}
