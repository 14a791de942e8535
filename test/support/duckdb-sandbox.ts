import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';

import { freshName, openerOf, type TestEngine } from './sandbox.js';

/** Each sandbox is a database file. A warehouse sees it as it was at its first statement, so `run` comes before that. */
export const duckdbTestEngine: TestEngine = {
  name: 'duckdb',
  async createSandbox() {
    const schema = freshName();
    const folder = realpathSync(mkdtempSync(join(tmpdir(), 'dq-duckdb-')));
    const path = join(folder, 'sandbox.duckdb');
    const fields = { type: 'duckdb', path, schema };
    const { open, closeAll } = openerOf(fields);
    await runOnFile(path, `create schema ${schema}`);
    return {
      engine: 'duckdb',
      schema,
      fields,
      url: `duckdb://${path}?schema=${schema}`,
      run: (sql) => runOnFile(path, `use ${schema}; ${sql}`),
      open,
      async drop() {
        await closeAll();
        rmSync(folder, { recursive: true, force: true });
      },
    };
  },
};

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
