import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { runDq, tempProject } from '../support/cli.js';
import { allEngines } from '../support/engines.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const ROWS = '(id integer); insert into TABLE values (1), (null), (null);';

function startSandbox(engine, sql) {
  const temp = mkdtempSync(join(tmpdir(), 'dq-served-'));
  chmodSync(temp, 0o755);
  const child = spawn('npm', ['run', '--silent', '--prefix', ROOT, 'sandbox', '--', engine, 'load.sql'], {
    cwd: tempProject({ 'load.sql': sql }),
    env: { ...process.env, TMPDIR: temp, NODE_DISABLE_COMPILE_CACHE: '1' },
  });
  const heard = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (heard[name] += text));
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill();
    await closed;
    rmSync(temp, { recursive: true });
  });
  return { child, heard, closed, temp, printed: Promise.race([once(child.stdout, 'data'), closed]) };
}

it.each([
  ...allEngines.map(({ name }) => [name, 'shop.orders', '-- create schema other;\ncreate schema shop;']),
  ['duckdb', 'shop.orders', ''],
  ['duckdb', 'orders', ''],
])('npm run sandbox serves %s with %s to another process, and leaves nothing', async (engine, table, start) => {
  const sql = `${start} create table ${table} ${ROWS.replace('TABLE', table)}`;
  const { child, heard, closed, temp, printed } = startSandbox(engine, sql);
  await printed;
  expect(heard.stdout, heard.stderr).toMatch(/^\{.*\}\n$/);
  const cwd = tempProject({
    'dq.yml': `warehouses: {main: ${heard.stdout}}`,
    'checks/spec.yml': 'models: [{name: orders, columns: [{name: id, tests: [not_null]}]}]',
  });
  const { stdout } = await runDq(['check', '--json', '-'], { cwd });
  expect(JSON.parse(stdout).results).toMatchObject([{ status: 'fail', failures: 2 }]);

  child.kill(table === 'orders' ? 'SIGINT' : 'SIGTERM');
  await closed;
  expect(heard.stdout.split('\n')).toHaveLength(2);
  expect(readdirSync(temp)).toEqual([]);
});

it.each([
  ['oracle', /The engines are postgres, /],
  ['duckdb', /syntax error/],
])('npm run sandbox says why it cannot serve %s', async (engine, reason) => {
  const { heard, closed, temp } = startSandbox(engine, 'nonsense nonsense;');
  expect((await closed)[0]).toBe(2);
  expect(heard).toEqual({ stdout: '', stderr: expect.stringMatching(reason) });
  expect(readdirSync(temp)).toEqual([]);
});
