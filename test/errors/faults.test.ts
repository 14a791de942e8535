/** What a run reports when its warehouse fails, on every engine that is reached over a network. */
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { type CheckOptions, check } from '../../src/api/check.js';
import { RunAbortedError, type RunReport } from '../../src/results/index.js';
import { allEngines } from '../support/engines.js';
import { FaultyProxy } from '../support/proxy.js';
import type { ProfileFields, Sandbox, SlowCondition } from '../support/sandbox.js';
import { holds, model, projectOn } from '../support/server-project.js';
import { untilRunning } from '../support/slow-query.js';

const GOOD = model('a', holds('good', 'x = 1'));
const BAD = model('b', holds('bad', 'x = 2'));

/** The exit code, and for each check its status, or its code if it is an error. */
function outcomeOf({ exit_code, results }: RunReport) {
  const entries = results.map(({ name, status, code }) => [name, status === 'error' ? code : status]);
  return { exit: exit_code, ...Object.fromEntries(entries) };
}

const networkEngines = allEngines.filter(({ name }) => name !== 'duckdb');
if (networkEngines.length === 0) test.skip('DQ_TEST_ENGINES names no engine that is reached over a network');

describe.each(networkEngines)('a fault on $name', (engine) => {
  let sandbox: Sandbox;
  let proxy: FaultyProxy;
  let slow: SlowCondition;
  /** Its one row fails the check, so a query that was lost cannot pass for an answer. */
  let slowModel: object;

  beforeAll(async () => {
    sandbox = await engine.createSandbox();
    for (const table of ['a', 'b']) {
      await sandbox.run(`create table ${table} (x integer)`);
      await sandbox.run(`insert into ${table} values (1)`);
    }
    if (!sandbox.network) return;
    slow = await sandbox.network.slowCondition();
    slowModel = model('b', holds('slow', slow.condition));
  });
  afterAll(() => sandbox.drop());

  beforeEach(async ({ skip }) => {
    if (!sandbox.network) return skip('the relay cannot stand in front of the real service');
    proxy = await FaultyProxy.start(sandbox.network.server);
  });
  afterEach(() => proxy?.close());

  /** Runs the checks through the relay. */
  function run(models: object[], fields: ProfileFields = {}, options: CheckOptions = {}, files = {}) {
    const relayed = sandbox.network?.fieldsAt?.(proxy.fields) ?? proxy.fields;
    const projectDir = projectOn({ db: { ...sandbox.fields, ...relayed, ...fields } }, models, files);
    return check({ projectDir, env: {}, ...options });
  }

  const UNREACHED = { exit: 2, good: 'connection_failed', bad: 'connection_failed' };

  test('nothing listens', async () => {
    await proxy.close();
    const report = await run([GOOD, BAD], { retries: 0 });
    expect(outcomeOf(report)).toEqual(UNREACHED);
    expect(report.results[0].message).toMatch(/refused/i);
  });

  test('the server accepts and never answers', async () => {
    proxy.newcomers = 'stall';
    const report = await run([GOOD, BAD], { retries: 0, connect_timeout: 1 });
    expect(outcomeOf(report)).toEqual(UNREACHED);
    expect(report.results[0].message).toContain('no answer within 1 s');
  });

  test('wrong credentials are refused, and shown nowhere', async () => {
    const secret = `mistaken-secret-for-${engine.name}`;
    const lines: string[] = [];
    const keep = (line: string) => void lines.push(line);
    const fields = { ['token' in sandbox.fields ? 'token' : 'password']: secret };
    const report = await run([GOOD, BAD], fields, { trace: keep, log: keep });
    expect(outcomeOf(report)).toEqual({ exit: 2, good: 'login_failed', bad: 'login_failed' });
    expect(JSON.stringify([report, lines])).not.toContain(secret);
    expect(lines.filter((line) => line.startsWith('retry'))).toEqual([]);
  });

  test('an SQL error and a missing table spoil no other check', async () => {
    const shared = model('a', holds('good', 'x = 1'), holds('broken', 'no_such_column = 1'), holds('bad', 'x = 2'));
    const report = await run([shared, model('absent', holds('missing', 'x = 1'))]);
    const errors = { broken: expect.stringMatching(/^(sql_error|column_not_found)$/), missing: 'table_not_found' };
    expect(outcomeOf(report)).toEqual({ exit: 2, good: 'pass', bad: 'fail', ...errors });
  });

  test('a write is refused', async () => {
    const table = `${sandbox.schema}.a`;
    const wipe = `delete from ${table} where x = 1`;
    const inFilter = holds('in_filter', 'x = 1', { where: `1 = 1); ${wipe}; select (1` });
    const report = await run(
      [model('a', holds('good', 'x = 1'), inFilter)],
      {},
      {},
      {
        'tests/alone.sql': wipe,
        'tests/second.sql': `select 1 as x) t; commit; ${wipe}; select * from (select 1 as x`,
      },
    );
    const statuses = Object.fromEntries(report.results.map(({ name, status }) => [name, status]));
    expect(statuses).toEqual({ good: 'pass', in_filter: 'error', alone: 'error', second: 'error' });
    expect(report.exit_code).toBe(2);
    const warehouse = sandbox.open();
    await expect(warehouse.query(wipe)).rejects.toThrow(/read.only|only a query/i);
    expect((await warehouse.query(`select x from ${table}`)).rows).toEqual([['1']]);
  });

  // Both in one test, so that the suite waits once.
  test('--query-timeout ends the slow check and --timeout the run, and both stop the query', async () => {
    const [query, whole] = await Promise.all([
      run([GOOD, slowModel], {}, { queryTimeoutSeconds: 3 }),
      run([GOOD, slowModel], {}, { timeoutSeconds: 3 }),
    ]);
    expect(outcomeOf(query)).toEqual({ exit: 2, good: 'pass', slow: 'query_timeout' });
    expect(outcomeOf(whole)).toEqual({ exit: 2, good: 'pass', slow: 'skipped' });
    expect(whole.errors).toMatchObject([{ code: 'run_timeout' }]);
    await untilRunning(slow, 0);
  });

  test("an abort stops the query, and the run ends with the signal's code", async () => {
    const abort = new AbortController();
    onTestFinished(() => abort.abort());
    const report = run([slowModel], {}, { signal: abort.signal });
    await untilRunning(slow);
    abort.abort(new RunAbortedError('The run was terminated.', 143));
    expect(outcomeOf(await report)).toEqual({ exit: 143, slow: 'skipped' });
    await untilRunning(slow, 0);
  });

  test('the connection is cut for good in the middle of a run', async () => {
    const trace = (line: string) => {
      if (!line.includes('x = 1')) return;
      proxy.newcomers = 'cut';
      proxy.cut();
    };
    const report = await run([GOOD], { retries: 1 }, { trace });
    expect(proxy.newcomers).toBe('cut');
    expect(outcomeOf(report)).toEqual({ exit: 2, good: 'connection_failed' });
  });

  // This one is last, since the condition is not slow after it.
  test('the connection is cut once during a query, and the verdict is still right', async () => {
    const report = run([slowModel]);
    await untilRunning(slow);
    // The relay holds back any answer until the cut.
    proxy.newcomers = 'stall';
    proxy.stall();
    await slow.letGo();
    proxy.newcomers = 'pass';
    proxy.cut();
    const accepted = proxy.accepted;
    expect(outcomeOf(await report)).toEqual({ exit: 1, slow: 'fail' });
    expect((await report).results[0].failures).toBe(1);
    expect(proxy.accepted).toBeGreaterThan(accepted);
    await untilRunning(slow, 0);
  });
});
