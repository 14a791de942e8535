import { DuckDBInstance } from '@duckdb/node-api';

/** Runs statements on a database file, creating it if need be, and lets go of its lock. */
export async function runOnFile(path: string, sql: string): Promise<void> {
  const instance = await DuckDBInstance.create(path, {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
  });
  const connection = await instance.connect();
  try {
    await connection.run(`set timezone = 'UTC'; ${sql}`);
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
