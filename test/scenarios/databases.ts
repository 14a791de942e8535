/** A new database for each scenario on the shared test servers, and the variables by which its files name it. */
import { join } from 'node:path';
import pg from 'pg';
import { inject, onTestFinished } from 'vitest';
import { runOnFile } from '../support/duckdb-sandbox.js';
import { runOnMysql } from '../support/mariadb-server.js';
import { runOnPostgres } from '../support/postgres-server.js';
import { freshName } from '../support/sandbox.js';
import { type ServerAddress, urlOf } from '../support/server.js';

export type ScenarioEngine = 'postgres' | 'mysql' | 'duckdb' | 'none';

export interface ScenarioDatabase {
  readonly env: NodeJS.ProcessEnv;
  run(sql: string): Promise<unknown>;
}

/** The database is dropped when the test ends. */
export async function createDatabase(engine: ScenarioEngine, scratch: string): Promise<ScenarioDatabase> {
  const name = freshName('dq_report');
  if (engine === 'postgres') return createOnPostgres(inject('postgres'), name);
  if (engine === 'mysql') return createOnMysql(name);
  const file = join(scratch, 'local.duckdb');
  return { env: { DQ_DUCKDB: file }, run: (sql) => runOnFile(file, sql) };
}

async function createOnPostgres(server: ServerAddress, database: string): Promise<ScenarioDatabase> {
  await runOnPostgres(server, `create database ${database}`);
  onTestFinished(async () => void (await runOnPostgres(server, `drop database ${database} with (force)`)));
  return {
    env: { ...variablesFor('postgres', server, database), PGPASSWORD: server.password },
    async run(sql) {
      const client = new pg.Client({ ...server, database, ssl: false });
      await client.connect();
      await client.query(sql).finally(() => client.end());
    },
  };
}

async function createOnMysql(database: string): Promise<ScenarioDatabase> {
  const server = inject('mysql');
  if (!server) throw new Error('This scenario needs MariaDB or DQ_TEST_MYSQL_URL.');
  await runOnMysql(server, `create database ${database}`);
  onTestFinished(async () => void (await runOnMysql(server, `drop database ${database}`)));
  return {
    env: { ...variablesFor('mysql', server, database), MYSQL_PWD: server.password },
    // Some scenarios load what only a lenient session would take, such as zero dates.
    run: (sql) => runOnMysql(server, `use ${database}`, "set sql_mode = ''", sql),
  };
}

function variablesFor(scheme: string, server: ServerAddress, database: string): NodeJS.ProcessEnv {
  return {
    DQ_URL: urlOf(scheme, server, database),
    DQ_HOST: server.host,
    DQ_PORT: String(server.port),
    DQ_USER: server.user,
    DQ_DATABASE: database,
  };
}
