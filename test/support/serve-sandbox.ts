/**
 * `npm run sandbox -- ENGINE FILE.sql`: starts an engine or its stand-in on loopback, loads the file, prints a profile's
 * output as one line of JSON, and serves until it is stopped.
 */
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { dialectNames } from '../../src/engines/engine-list.js';
import { messageOf } from '../../src/support/errors.js';
import { tokenize } from '../../src/warehouse/tokenizer.js';
import { startMariadb } from './mariadb-server.js';
import { findPostgresPrograms, startPostgres } from './postgres-server.js';
import { dialectOf, type ProfileFields, type TestEngine } from './sandbox.js';
import { ensureInstalled, type RunningServer } from './server.js';
import { mysqlTestEngine, postgresTestEngine } from './server-sandbox.js';

/** The engines that run on the packages in test/engine-packages. */
const NEEDS_PACKAGES = ['bigquery', 'clickhouse'];

const NAME = /(\w+|"[^"]+"|`[^`]+`)/.source;
const CREATED_SCHEMA = new RegExp(String.raw`\bcreate\s+(?:schema|database)\s+(?:if\s+not\s+exists\s+)?${NAME}`, 'i');
const SCHEMA_OF_TABLE = new RegExp(String.raw`\bcreate\s+(?:table|view)\s+(?:if\s+not\s+exists\s+)?${NAME}\.`, 'i');

/** What has been started, to be stopped in the reverse order. */
const started: (() => Promise<void>)[] = [];

async function own(starting: Promise<RunningServer>): Promise<RunningServer> {
  const server = await starting;
  started.push(() => server.stop());
  return server;
}

/** test/support/NAME-sandbox.ts exports `NAMETestEngine`: the engine, or a function of the Postgres that it runs on. */
async function startEngine(name: string): Promise<TestEngine> {
  if (name === 'mysql') return mysqlTestEngine(await own(startMariadb()));
  if (NEEDS_PACKAGES.includes(name)) {
    const installer = fileURLToPath(new URL('../engine-packages/install.js', import.meta.url));
    execFileSync(process.execPath, [installer], { stdio: ['ignore', process.stderr, process.stderr] });
  }
  const engine = name === 'postgres' ? postgresTestEngine : (await import(`./${name}-sandbox.js`))[`${name}TestEngine`];
  if (typeof engine !== 'function') return engine;
  ensureInstalled('initdb', 'postgresql', findPostgresPrograms);
  return engine(await own(startPostgres()));
}

/** The output's schema is the first that the file creates, or else puts a table in, or else a new one. */
async function load(name: string, sql: string): Promise<ProfileFields> {
  const sandbox = await (await startEngine(name)).createSandbox();
  started.push(() => sandbox.drop());
  const code = tokenize(sql, dialectOf(name).syntax)
    .map(({ kind, text }) => (kind === 'comment' || kind === 'string' ? ' ' : text))
    .join('');
  const created = CREATED_SCHEMA.exec(code)?.[1];
  const schema = created ?? SCHEMA_OF_TABLE.exec(code)?.[1];
  if (schema && !created) await sandbox.run(`create schema if not exists ${schema}`);
  await sandbox.run(sql);
  return { ...sandbox.fields, schema: schema?.replace(/["`]/g, '') ?? sandbox.schema };
}

/** Every temporary file of this process and its children goes in one folder, which is deleted at the end. */
function useOwnTempFolder(): void {
  const folder = mkdtempSync(join(tmpdir(), 'dq-sandbox-'));
  // Under root, Postgres runs as another user.
  chmodSync(folder, 0o711);
  process.env.TMPDIR = folder;
  process.once('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
}

async function serve([name = '', file, ...rest]: readonly string[]): Promise<void> {
  if (!dialectNames.includes(name) || file === undefined || rest.length > 0) {
    throw new Error(`Usage: npm run sandbox -- ENGINE FILE.sql\nThe engines are ${dialectNames.join(', ')}.`);
  }
  const sql = readFileSync(resolve(process.env.INIT_CWD ?? '.', file), 'utf8').replace(/^\uFEFF/, '');
  // The listeners stay, because npm forwards a Ctrl-C that the terminal has already delivered.
  const stopped = new Promise((stop) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);
  });
  // A real account is for the tests alone.
  delete process.env.DQ_TEST_SNOWFLAKE_URL;
  useOwnTempFolder();
  // A DuckDB file has no server to keep the process alive.
  setInterval(() => undefined, 60_000);
  console.log(JSON.stringify(await load(name, sql)));
  await stopped;
}

try {
  await serve(process.argv.slice(2));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 2;
}
// After a Ctrl-C, a server may be gone before its sandbox is dropped.
for (const stop of started.toReversed()) await stop().catch(() => undefined);
process.exit();
