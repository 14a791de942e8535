import { existsSync, readFileSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { InitConnection } from '../../src/init/connection.js';
import { runDq, tempProject } from '../support/cli.js';
import { postgresEngine, serverEngines } from '../support/engines.js';
import { sandboxOf } from '../support/fixtures.js';
import { filesIn, initialised } from './shop.js';

const FILES = {
  'my data/Good File.csv': 'id;Preis\n1;1,5\n2;2,25\n',
  'my data/header only.csv': 'a,b\n',
  'my data/ragged.csv': 'a,b\n1,2\n3,4,5\n6,7\n',
  'my data/broken.csv': 'a,b\n1,2\n2,about 5\n3,4\n',
  'my data/nested.jsonl': '{"tags": [1], "at": {"x": 1}, "none": null}\n',
};

describe('dq init --files', () => {
  it('tells what it leaves out, and what it writes passes a plain dq check, wherever it is moved', async () => {
    const cwd = tempProject(FILES);
    const { code, stdout } = await runDq(['init', '--files', 'my data', '--project-dir', 'the checks'], { cwd });
    expect(code).toBe(0);
    expect(stdout).toMatch(/WARN +my data\/ragged.csv:3: The table ragged is left out/);
    expect(stdout).toMatch(/WARN +my data\/broken.csv:3: The column broken.b is left out/);
    expect(stdout).toContain("dq check --project-dir 'the checks'");

    renameSync(cwd, `${cwd}-moved`);
    const projectDir = join(`${cwd}-moved`, 'the checks');
    const written = Object.entries(filesIn(projectDir)).filter(([path]) => path.endsWith('.yml'));
    expect(written).toHaveLength(5);
    for (const [path, text] of written) {
      const [, link] = /^# yaml-language-server: \$schema=(.*)\n/.exec(text);
      const schema = JSON.parse(readFileSync(join(projectDir, dirname(path), link), 'utf8'));
      expect(schema.properties).toHaveProperty(path === 'dq.yml' ? 'warehouses' : 'models');
    }
    expect((await runDq(['check'], { cwd: projectDir })).code).toBe(0);
  });

  it('keeps the files that are there, whatever their names', async () => {
    const own = { 'checks/T.yaml': '# mine\n', '.dq/spec.schema.json': 'mine', 't.csv': 'id\n1\n' };
    const projectDir = tempProject(own);
    const project = await initialised({ files: projectDir, projectDir });
    expect(filesIn(projectDir)).toMatchObject({ ...own, 'checks/t_2.yml': expect.stringContaining('identifier: t') });
    expect((await project.check()).exit_code).toBe(0);
  });

  it.each([
    [/project here already, for /, { 'dq.yml': 'warehouses: {w: {type: duckdb}}' }],
    [/cannot be read/, { 'dq.yml': 'mine: [' }],
    [/dbt project/, { 'dbt_project.yml': 'name: mine' }],
    [/Cannot write this file/, { checks: 'a file' }],
    [/No table can be read/, { 't.csv': FILES['my data/ragged.csv'] }],
  ])('writes nothing, and says %s', async (message, own) => {
    const projectDir = tempProject({ 't.csv': 'id\n1\n', ...own });
    const before = filesIn(projectDir);
    await expect(initialised({ files: projectDir, projectDir })).rejects.toThrow(message);
    expect(filesIn(projectDir)).toEqual(before);
  });

  it('makes no folder when there is no data', async () => {
    const files = tempProject();
    await expect(initialised({ files, projectDir: join(files, 'new') })).rejects.toThrow(/no tables/);
    await expect(initialised({})).rejects.toThrow(/where the data is/);
    expect(existsSync(join(files, 'new'))).toBe(false);
  });
});

describe('the secrets of a URL', () => {
  const settingsOf = async (url, env = {}) =>
    (await InitConnection.configure({ url, env }))
      .lines(join(process.cwd(), 'project'))
      .slice(2)
      .map((line) => line.trim())
      .filter((line) => !line.startsWith('#'));
  const password = (name) => `password: "{{ env_var('${name}', '') }}"`;

  it.each([
    ['postgres://me:p%40ss:w@rd@127.0.0.1/shop', ['url: "postgres://me@127.0.0.1/shop"', password('DQ_PASSWORD')]],
    ['mysql://me@127.0.0.1/shop?password=abc', ['url: "mysql://me@127.0.0.1/shop"', password('DQ_PASSWORD')]],
    [
      'postgres://127.0.0.1/shop?user=me&sslkey=keys/k.pem&sslpassword=abc',
      [
        'url: "postgres://127.0.0.1/shop"',
        'user: me',
        'sslkey: "../keys/k.pem"',
        `sslpassword: "{{ env_var('DQ_SSLPASSWORD') }}"`,
      ],
    ],
    [
      'snowflake://me@acct/db?authenticator=oauth&token=abc',
      ['url: "snowflake://me@acct/db"', 'authenticator: oauth', `token: "{{ env_var('DQ_TOKEN') }}"`],
    ],
    ['duckdb:shop.duckdb', ['type: duckdb', 'path: "../shop.duckdb"']],
  ])('stay out of dq.yml for %s', async (url, expected) => {
    expect(await settingsOf(url)).toEqual(expected);
  });

  it('are read from the variable that holds them already', async () => {
    const url = 'postgres://me:hunter22@127.0.0.1/shop';
    expect(await settingsOf(url, { DATABASE_URL: url, _: url })).toEqual([`url: "{{ env_var('DATABASE_URL') }}"`]);
    expect((await settingsOf(url, { DB_PASS: 'hunter22' }))[1]).toBe(password('DB_PASS'));
    expect((await settingsOf(url, { USER: 'hunter22', DB_PASS: 'other' }))[1]).toBe(password('DQ_PASSWORD'));
  });

  it.each(serverEngines)('are named in the next step, or need none, on $name', async (engine) => {
    const sandbox = await sandboxOf(engine);
    await sandbox.run('create table t (id integer primary key)');
    const cwd = tempProject();
    const { output } = await runDq(['init', '--url', sandbox.url], { cwd });
    expect(output).toContain("export DQ_PASSWORD='<the password>'\n  dq check\n");
    expect(output).not.toContain(engine.server.password);
    const unset = await check({ projectDir: cwd, env: { HOME: cwd } });
    expect([unset.exit_code, unset.results[0].hint]).toEqual([2, expect.stringContaining('DQ_PASSWORD')]);
    const own = { [engine.name === 'postgres' ? 'PGPASSWORD' : 'MYSQL_PWD']: engine.server.password };
    expect((await check({ projectDir: cwd, env: own })).exit_code).toBe(0);

    const env = { DATABASE_URL: sandbox.url };
    const project = await initialised({ url: sandbox.url, env });
    expect((await project.check({ env })).exit_code).toBe(0);
  });
});

it('a partitioned table gets one spec, and a partition one only if its table is in another schema', async () => {
  const [sandbox, other] = [await sandboxOf(postgresEngine), await sandboxOf(postgresEngine)];
  await other.run('create table far (id integer) partition by range (id)');
  await sandbox.run(`create table events (id integer) partition by range (id);
    create table low partition of events for values from (0) to (9) partition by range (id);
    create table lowest partition of low default;
    create table near partition of ${other.schema}.far default; insert into events values (1)`);
  const { specs } = await initialised({ url: sandbox.url });
  expect(specs.map(({ model }) => model.name)).toEqual(['events', 'near']);
});
