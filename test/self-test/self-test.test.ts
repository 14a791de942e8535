import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { listCases } from '../../src/api/debug/self-test/cases.js';
import { selfTest } from '../../src/api/debug/self-test/self-test.js';
import { runSelfTest } from '../../src/cli/run-self-test.js';
import { runDq, tempProject } from '../support/cli.js';
import { allEngines, postgresEngine } from '../support/engines.js';
import { sandboxOf } from '../support/fixtures.js';
import { configOf, dialectOf } from '../support/sandbox.js';
import { freePort } from '../support/server.js';

const listDifferences = ({ cases }) =>
  cases.flatMap(({ type, check, answers }) =>
    answers
      .filter(({ agrees }) => !agrees)
      .map(({ plan, result }) => ({
        type,
        check,
        plan,
        found: result.message ?? result.sample_note ?? result.failures,
      })),
  );

it.each(allEngines)('every case agrees on $name, in few enough queries and with nothing billed', async (engine) => {
  const sandbox = await engine.createSandbox();
  onTestFinished(() => sandbox.drop());
  const config = configOf(sandbox.fields);
  const outcome = await selfTest(config);
  expect(listDifferences(outcome)).toEqual([]);
  expect(outcome.cases).toHaveLength((await listCases(config.dialect)).length);
  expect(outcome.cases.flatMap(({ answers }) => answers).filter(({ result }) => result.bytes_billed)).toEqual([]);
  // At two seconds each, on eight threads, these take 40 seconds.
  expect(outcome.queries).toBeLessThanOrEqual(160);
});

describe('on Postgres', () => {
  const { host, port, user, password } = postgresEngine.server;
  const fields = { type: 'postgres', host, port, user, password, dbname: 'postgres' };
  const dialect = dialectOf('postgres');
  const runWith = (changes) => selfTest({ ...configOf(fields), dialect: { ...dialect, ...changes } });

  it('the plan for a large table takes each shortcut', async () => {
    const { cases } = await runWith({});
    const sent = cases.flatMap(({ answers }) => answers[2].statements).join('\n');
    const shortcuts = [/as dq_check_1\b/, /limit 1000\b/, /not between 1 and 4\b/, /hashtextextended/, /<< 32/];
    expect(shortcuts.filter((shortcut) => !shortcut.test(sent))).toEqual([]);
  });

  it.each([
    ['a pattern is not anchored', { matches: (sql, pattern) => `${sql} ~* ${dialect.text(pattern)}` }, 'matches_regex'],
    ['the clock is in another zone', { now: "(now() at time zone 'Asia/Tokyo')" }, 'freshness'],
    [
      'length counts bytes',
      { functions: { ...dialect.functions, length: (sql) => `octet_length(${sql})` } },
      'text_length',
    ],
    ['its SQL is refused', { countUpToTwo: (sql) => `no_such_function(${sql})` }, 'not_constant'],
  ])('a dialect is caught when %s', async (_, changes, type) => {
    expect(listDifferences(await runWith(changes)).map((difference) => difference.type)).toContain(type);
  });

  it('a broken shortcut is caught in the planned queries alone', async () => {
    const differences = listDifferences(
      await runWith({ tuning: { ...dialect.tuning, countDistinct: () => 'count(*)' } }),
    );
    expect(differences.map(({ type }) => type)).toContain('unique_combination_of_columns');
    expect(differences.map(({ plan }) => plan)).not.toContain('plain');
  });

  it('a difference gives exit code 1 and a block whose SQL runs as it stands', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    let output = '';
    onTestFinished(() => vi.restoreAllMocks());
    vi.spyOn(dialect, 'countUpToTwo').mockImplementation(() => 'count(*) + 1');
    vi.spyOn(process.stdout, 'write').mockImplementation((text) => {
      output += text;
      return true;
    });
    expect(await runSelfTest({ projectDir: tempProject(), url: sandbox.url })).toBe(1);
    const [, block] = output.split('```');
    expect(block).toMatch(/Versions: dq \d.* Node \d.*\nEngine: +postgres\nCheck: +not_constant on customers/);
    expect(block).toMatch(/Expected: fail, 1 failure\nFound: +pass, 0 failures \(plain\)/);
    expect(block).not.toContain(host);
    expect(output).not.toContain(password);
    expect(await sandbox.select(block.split('SQL (plain):')[1])).toHaveLength(1);
  });

  it('the command tests each warehouse of dq.yml, even if no spec loads', async () => {
    const warehouses = { first: fields, second: { type: 'duckdb', path: ':memory:' } };
    const cwd = tempProject({ 'dq.yml': JSON.stringify({ warehouses }), 'checks/spec.yml': 'models: [' });
    const { code, stdout } = await runDq(['debug', '--self-test'], { cwd });
    expect(stdout.match(/^(\d+) of \1 cases agreed in 3 plans/gm)).toHaveLength(2);
    expect(code).toBe(0);
  });

  it('a warehouse that cannot be reached gives exit code 2', async () => {
    const url = `postgres://me@${host}:${await freePort()}/shop?retries=0`;
    const { code, stdout } = await runDq(['debug', '--self-test', '--url', url], { cwd: tempProject() });
    expect(stdout).toMatch(/ERROR.*The self-test did not pass/s);
    expect(code).toBe(2);
  });
});
