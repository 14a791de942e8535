import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { type CheckOptions, check } from '../../src/api/check.js';
import { runDq, spawnDq, tempProject } from '../support/cli.js';
import { postgresEngine, serverEngines } from '../support/engines.js';
import { accountOn, grantSelect, proxyTo, SlowQuery, sandboxOf } from '../support/fixtures.js';
import type { ProfileFields } from '../support/sandbox.js';
import { holds, model, projectOn, REPORTS, reportsIn } from '../support/server-project.js';
import type { ServerEngine } from '../support/server-sandbox.js';

/** A table with one row, under a check that passes at once, and another under a check that takes minutes. */
async function slowProject(engine: ServerEngine, fields: ProfileFields = {}, quick = 'x = 1') {
  const sandbox = await sandboxOf(engine);
  const slow = await SlowQuery.on(sandbox);
  await sandbox.run('create table a (x integer); insert into a values (1); create table b as select * from a');
  const models = [model('a', holds('quick', quick)), model('b', holds('slow', `not (${slow.condition})`))];
  return { sandbox, slow, cwd: projectOn({ db: { ...sandbox.fields, ...fields } }, models) };
}

async function checked(projectDir: string, options: CheckOptions = {}) {
  const { exit_code, results } = await check({ projectDir, env: {}, ...options });
  return [exit_code, Object.fromEntries(results.map(({ name, status }) => [name, status]))] as const;
}

describe.each(serverEngines)('dq check on $name', (engine) => {
  test.each([
    ['SIGINT', 'open', 130],
    ['SIGTERM', 'stalled', 143],
  ] as const)(
    '%s cancels on the server with the connection %s, and the reports are written',
    async (signal, line, code) => {
      const proxy = await proxyTo(engine);
      const { slow, cwd } = await slowProject(engine, proxy.fields);
      const { child, done } = spawnDq(['check', ...REPORTS], { cwd });
      await slow.untilRunning();
      if (line === 'stalled') proxy.stall();
      child.kill(signal);
      expect(await done).toMatchObject({ code });
      expect(await slow.running()).toBe(0);
      const { statuses, junit } = reportsIn(cwd);
      expect(statuses).toEqual({ quick: expect.stringMatching(/pass|skipped/), slow: 'skipped' });
      expect(junit).toContain('<skipped');
    },
  );

  test.each([
    [3, 0, 'pass'],
    [0, 2, 'error'],
  ])('a connection cut mid-query, with %i retries, exits with %i', async (retries, code, status) => {
    const proxy = await proxyTo(engine);
    const { slow, cwd } = await slowProject(engine, { ...proxy.fields, retries });
    const done = checked(cwd, { select: ['b'] });
    await slow.untilRunning();
    await slow.letGo();
    proxy.cut();
    expect(await done).toEqual([code, { slow: status }]);
    expect(await slow.running()).toBe(0);
  });

  test('a constraint proves nothing of a table that is not readable', async () => {
    const account = await accountOn(engine);
    const sandbox = await sandboxOf(engine);
    await sandbox.run('create table shown (id integer primary key); create table hidden (id integer primary key)');
    await grantSelect(sandbox, account.user, 'shown');
    await sandbox.run(`grant insert on hidden to ${account.user}`);
    const models = ['shown', 'hidden', 'absent'].map((name) => ({
      name,
      columns: [{ name: 'id', data_tests: ['unique', 'not_null'] }],
    }));
    const cwd = projectOn({ db: { ...sandbox.fields, ...account } }, models);
    const [code, statuses] = await checked(cwd);
    expect([code, Object.values(statuses).join()]).toEqual([2, 'pass,pass,error,error,error,error']);
  });

  test('SQL in a spec changes nothing, and makes only its own check an error', async () => {
    const sandbox = await sandboxOf(engine);
    const a = `${sandbox.schema}.a`;
    const body = `begin delete from ${a}; return 1; end`;
    await sandbox.run(`create table a (x integer); insert into a values (1);
      create function wipe() returns integer ${engine.name === 'postgres' ? `language plpgsql as '${body}'` : `deterministic ${body}`}`);
    const checks = [
      holds('second_statement', 'x = 1', { where: `1 = 1); drop table ${a}; select (1` }),
      holds('writing_function', `${sandbox.schema}.wipe() = 1`),
      holds('honest', 'x = 1'),
    ];
    const cwd = projectOn({ db: sandbox.fields }, [model('a', ...checks)], {
      'tests/singular.sql': `select 1 as x) t; commit; drop table ${a}; select * from (select 1 as x`,
    });
    expect(await checked(cwd)).toEqual([
      2,
      { second_statement: 'error', writing_function: 'error', singular: 'error', honest: 'pass' },
    ]);
    expect(await sandbox.select('select x from a')).toEqual([[1]]);
  });
});

// What follows is the same code whatever the engine.
describe('dq check', () => {
  const engine = postgresEngine;

  test('--timeout ends the run, and that is no pass', async () => {
    const { slow, cwd } = await slowProject(engine);
    const { code } = await runDq(['check', '--timeout', '2', ...REPORTS], { cwd });
    expect([code, reportsIn(cwd).statuses.slow]).toEqual([2, 'skipped']);
    expect(await slow.running()).toBe(0);
  });

  test('--fail-fast cancels what is still running', async () => {
    const { slow, cwd } = await slowProject(engine, {}, 'x = 2');
    const { code } = await runDq(['check', '--fail-fast', ...REPORTS], { cwd });
    expect([code, reportsIn(cwd).statuses]).toEqual([1, { quick: 'fail', slow: 'skipped' }]);
    expect(await slow.running()).toBe(0);
  });

  test('a dead, a silent and a locked warehouse cost a live one nothing, and no check vanishes', async () => {
    const [sandbox, dead, silent] = [await sandboxOf(engine), await proxyTo(engine), await proxyTo(engine)];
    await sandbox.run('create table a (x integer); insert into a values (1)');
    await dead.close();
    silent.newcomers = 'stall';
    const warehouses = {
      silent: { ...sandbox.fields, ...silent.fields, connect_timeout: 1 },
      dead: { ...sandbox.fields, ...dead.fields, retries: 1 },
      locked: { ...sandbox.fields, password: 'not-the-password' },
      live: sandbox.fields,
    };
    const cwd = projectOn(warehouses, [model('a', holds('one', 'x = 1'), holds('two', 'x = 2'))]);
    const targets = Object.keys(warehouses).flatMap((name) => ['--target', name]);
    const { code, output } = await runDq(['check', ...targets, ...REPORTS], { cwd });
    const { json, junit } = reportsIn(cwd);
    const on = (name: string) => json.results.filter(({ warehouse }) => warehouse === name).map(({ status }) => status);
    expect(Object.keys(warehouses).map(on)).toEqual([...Array(3).fill(['error', 'error']), ['pass', 'fail']]);
    expect([code, junit.match(/<error /g)?.length]).toEqual([2, 6]);
    for (const cause of ['no answer within 1 s', 'was refused', 'Cannot sign in']) expect(output).toContain(cause);
  });
});

test('Postgres ends the query of a dq that was killed', async () => {
  const { slow, cwd } = await slowProject(postgresEngine);
  const { child, done } = spawnDq(['check'], { cwd });
  await slow.untilRunning();
  child.kill('SIGKILL');
  expect((await done).code).toBeNull();
  await slow.untilRunning(0);
});

describe('dq check on DuckDB', () => {
  const ENDLESS = '(select count(*) from range(1000000000000) where range % 7 = 8) = 0';
  const project = () =>
    projectOn(
      { db: { type: 'duckdb', files: '.', settings: { threads: 1 } } },
      [model('a', holds('quick', 'x = 1')), model('b', holds('slow', ENDLESS))],
      { 'a.csv': 'x\n1\n', 'b.csv': 'x\n1\n' },
    );

  test('SIGINT stops the statement, writes the reports and leaves no temporary file', async () => {
    const [cwd, TMPDIR] = [project(), tempProject()];
    const { child, done } = spawnDq(['check', '--debug', '--select', 'b', ...REPORTS], { cwd, env: { TMPDIR } });
    await new Promise((resolve) => child.stderr.on('data', (text) => text.includes('range % 7') && resolve(text)));
    child.kill('SIGINT');
    expect([(await done).code, reportsIn(cwd).statuses, readdirSync(TMPDIR)]).toEqual([130, { slow: 'skipped' }, []]);
  });

  test('--query-timeout makes only the slow check an error', async () => {
    const cwd = project();
    const { code, output } = await runDq(['check', '--query-timeout', '2', ...REPORTS], { cwd });
    expect(output).toContain('cancelled after 2 s');
    expect([code, reportsIn(cwd).statuses]).toEqual([2, { quick: 'pass', slow: 'error' }]);
  });
});
