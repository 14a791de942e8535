/** Starts the benchmark's servers, and writes the profiles that lead to them. */
import { startMariadb } from '../test/support/mariadb-server.js';
import { startPostgres } from '../test/support/postgres-server.js';
import type { RunningServer } from '../test/support/server.js';
import { writeFiles } from './measure.js';

async function using(server: RunningServer, work: (server: RunningServer) => Promise<void>): Promise<void> {
  try {
    await work(server);
  } finally {
    await server.stop();
  }
}

/** Sized to hold the data in memory, and with no upkeep during a timing. What affects a plan is otherwise as it comes. */
export async function withPostgres(work: (server: RunningServer) => Promise<void>): Promise<void> {
  await using(
    await startPostgres({
      settings: { shared_buffers: '2GB', work_mem: '64MB', max_wal_size: '8GB', autovacuum: 'off' },
    }),
    work,
  );
}

export async function withMariadb(work: (server: RunningServer) => Promise<void>): Promise<void> {
  const settings = {
    innodb_buffer_pool_size: '3G',
    innodb_log_file_size: '1G',
    tmp_table_size: '64M',
    max_heap_table_size: '64M',
  };
  await using(await startMariadb({ settings }), work);
}

export function postgresFields({ host, port, user, password }: RunningServer, schema = 'retail'): object {
  return { type: 'postgres', host, port, user, password, dbname: 'postgres', schema };
}

export function mysqlFields({ host, port, user, password }: RunningServer, schema = 'retail'): object {
  return { type: 'mysql', server: host, port, username: user, password, schema };
}

let profiles = 0;

/** The flags that aim a dbt project at a warehouse, on four connections. */
export function projectFlags(projectDir: string, fields: object): string[] {
  const profile = { target: 'bench', outputs: { bench: { ...fields, threads: 4 } } };
  const dir = writeFiles(`profiles-${profiles++}`, {
    'profiles.yml': JSON.stringify({ bench: profile, cases: profile }),
  });
  return ['--project-dir', projectDir, '--profiles-dir', dir];
}
