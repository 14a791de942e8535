import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { parseServerUrl } from '../../src/warehouse/settings.js';
import { startMariadb } from './mariadb-server.js';
import { findPostgresPrograms, startPostgres } from './postgres-server.js';
import { ensureInstalled, findProgram, type RunningServer, type ServerAddress } from './server.js';

declare module 'vitest' {
  interface ProvidedContext {
    /** Deleted when the run ends. */
    scratchDir: string;
    postgres: ServerAddress;
    mysql: ServerAddress | undefined;
    /** Whether tests can start these for themselves. */
    installed: { mariadb: boolean; pgbouncer: boolean };
  }
}

/** Starts the servers that all test files share. DQ_TEST_MYSQL_URL names a MySQL to use in place of MariaDB. */
export default async function setUp(project: TestProject): Promise<() => Promise<void>> {
  const installed = { mariadb: need('mariadbd', 'mariadb-server'), pgbouncer: need('pgbouncer', 'pgbouncer') };
  // The browser tests find it, or say that they are skipped, by themselves.
  if (!process.env.CHROMIUM && !['chromium-browser', 'google-chrome'].some(findProgram))
    ensureInstalled('chromium', 'chromium');
  ensureInstalled('initdb', 'postgresql', findPostgresPrograms);
  const elsewhere = process.env.DQ_TEST_MYSQL_URL;
  if (!ensureInstalled('openssl', 'openssl')) throw new Error('The TLS tests need openssl. Install it.');
  const scratchDir = mkdtempSync(join(tmpdir(), 'dq-test-'));
  const starting = [startPostgres(), installed.mariadb && !elsewhere ? startMariadb() : undefined] as const;
  const stop = async (): Promise<void> => {
    await Promise.allSettled(starting.map(async (server) => (await server)?.stop()));
    rmSync(scratchDir, { recursive: true, force: true });
  };
  const [postgres, mariadb] = await Promise.all(starting).catch(async (error: unknown) => {
    await stop();
    throw error;
  });
  project.provide('scratchDir', scratchDir);
  project.provide('installed', installed);
  project.provide('postgres', addressOf(postgres));
  project.provide('mysql', elsewhere ? addressOfUrl(elsewhere) : mariadb && addressOf(mariadb));
  return stop;
}

function need(program: string, debianPackage: string): boolean {
  if (ensureInstalled(program, debianPackage)) return true;
  const missing = `${program} is not installed (on Debian: sudo apt-get install ${debianPackage}).`;
  if (process.env.CI) throw new Error(`${missing} CI is set, so its tests may not be skipped.`);
  console.error(`\n*** SKIPPING TESTS: ${missing} ***\n`);
  return false;
}

function addressOf({ host, port, user, password }: RunningServer): ServerAddress {
  return { host, port, user, password };
}

function addressOfUrl(url: string): ServerAddress {
  const { host = 'localhost', port = '3306', user = 'root', password = '' } = parseServerUrl(url, 'database');
  return { host, port: Number(port), user, password };
}
