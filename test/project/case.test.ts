import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { loadProject } from '../../src/project/load-project.js';
import type { Project } from '../../src/project/model/project.js';
import { runDq, tempProject } from '../support/cli.js';
import { runOnFile } from '../support/duckdb-sandbox.js';
import { postgresEngine } from '../support/engines.js';
import { runOnPostgres } from '../support/postgres-server.js';
import { freshName } from '../support/sandbox.js';

const CASES = fileURLToPath(new URL('../cases', import.meta.url));
const projectDir = join(CASES, 'project');
const read = (name, file) => readFileSync(join(CASES, name, file), 'utf8');
const where = ['--project-dir', projectDir, '--profiles-dir', CASES];

const loaders = {
  async postgres() {
    const { server } = postgresEngine;
    const database = freshName();
    await runOnPostgres(server, `create database ${database}`);
    onTestFinished(() => runOnPostgres(server, `drop database ${database} with (force)`));
    const client = new (await import('pg')).default.Client({ ...server, database, options: '-c timezone=UTC' });
    await client.connect();
    await client.query(read('project', 'load.sql')).finally(() => client.end());
    return { PGPORT: String(server.port), PGUSER: server.user, PGPASSWORD: server.password, PGDATABASE: database };
  },
  async duckdb() {
    const path = join(tempProject(), 'library.duckdb');
    await runOnFile(path, read('project', 'load.sql'));
    return { DUCKDB_PATH: path };
  },
};

test.each(['postgres', 'duckdb'])("the dbt project gets dbt's verdicts on %s", async (target) => {
  const env = await loaders[target]();
  const report = await check({ projectDir, profilesDir: CASES, targets: [target], env });
  const found = report.results.map(({ name, status, failures, message }) => [
    name,
    status === 'pass' ? { status } : { status, failures, ...(status === 'error' && { message }) },
  ]);
  expect(report.errors).toEqual([]);
  expect(Object.fromEntries(found)).toEqual(JSON.parse(read('project', 'expected.json')));
  expect(report.notices).toEqual(['2 hooks of dbt_project.yml left out; --hooks runs them.']);
});

test.each(['postgres', 'duckdb'])("the dbt project gets dbt's source freshness on %s", async (target) => {
  const env = await loaders[target]();
  const report = await check({ projectDir, profilesDir: CASES, targets: [target], env, freshness: 'only' });
  expect(Object.fromEntries(report.results.map(({ name, status }) => [name, { status }]))).toEqual(
    JSON.parse(read('project', 'expected-freshness.json')),
  );
  expect(report.exit_code).toBe(1);
});

test.each(['builtin', 'strict', 'flights'])("the checks of %s have dbt's names", async (name) => {
  const project = await loadProject({ projectDir: join(CASES, name), profilesDir: CASES, env: { VEGA_DATA: '/data' } });
  expect(project.checks.map((one) => one.name).sort()).toEqual(
    Object.keys(JSON.parse(read(name, 'expected.json'))).sort(),
  );
});

describe('selection', () => {
  let project: Project;
  beforeAll(async () => {
    project = await loadProject({ projectDir, profilesDir: CASES, env: {} });
  });

  test.each(JSON.parse(read('project', 'expected-selection.json')))('$args', ({ args, checks }) => {
    const flags = Object.fromEntries(
      `\n${args.join('\n')}`
        .split('\n--')
        .map((part) => part.split('\n'))
        .map(([flag, ...values]) => [flag, values]),
    );
    const selection = {
      select: flags.select,
      exclude: flags.exclude,
      indirectSelection: flags['indirect-selection']?.[0],
    };
    expect(
      project
        .select(selection)
        .checks.map(({ name }) => name)
        .sort(),
    ).toEqual(checks);
  });
});

describe('commands', () => {
  test('dq list prints names, a table or JSON lines', async () => {
    const list = (...args) => runDq(['list', ...where, '--select', 'known_genre', 'urls', 'urlz', ...args]);
    const [names, table, json] = await Promise.all([list('--output', 'name'), list(), list('--output', 'json')]);
    expect(names).toMatchObject({ code: 0, stdout: 'known_genre\nurls\n' });
    expect(names.stderr).toBe('The selector "urlz" matches nothing. Did you mean "urls"?\n');
    expect(table.stdout).toMatch(/^known_genre +accepted_values +books +postgres +\S*models\/marts\/_marts.yml:14\n/);
    expect(JSON.parse(json.stdout.split('\n')[0])).toMatchObject({
      name: 'known_genre',
      column: 'genre',
      file: 'models/marts/_marts.yml',
      line: 14,
    });
  });

  test('dq run-operation prints what the macro prints, and names a macro that is not there', async () => {
    const env = await loaders.duckdb();
    const run = (macro) =>
      runDq(['run-operation', macro, '--args', '{model_name: books}', ...where, '-t', 'duckdb'], { env });
    const [found, missing] = await Promise.all([run('count_rows'), run('count_row')]);
    expect(found).toMatchObject({ code: 0, stdout: 'books has 4 rows\n' });
    expect(missing).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean "count_rows"?') });
  });
});
