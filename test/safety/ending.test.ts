import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { parseYaml } from '../../src/yaml/parse.js';
import { webhookServer } from '../monitor/webhook-server.js';
import { runDq, spawnDq, tempProject } from '../support/cli.js';

const FAILING = {
  'dq.yml': 'warehouses: {db: {type: duckdb, files: data/}}',
  'checks/spec.yml': 'models: [{name: orders, tests: [{not_null: {name: filled, column_name: id}}]}]',
  'data/orders.csv': 'id,a\n,1\n',
};
const unix = process.platform !== 'win32';

describe('the time limit', () => {
  const LOOP = '{% for a in range(9999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}';
  const REGEX = `{{ modules.re.match('(a+)+$', 'a' * 60 ~ 'b') }}`;
  const expectTimeUp = (report) => {
    expect(report.exit_code).toBe(2);
    expect(report.errors.map(({ message }) => message)).toEqual([expect.stringContaining('--timeout')]);
    expect(report.results.filter(({ status }) => status === 'error')).toEqual([]);
  };

  // Without the limit, each of these would go on to an error of its own.
  test.each([
    ['a loop while loading', LOOP],
    ['a loop while running', `{% if execute %}${LOOP}{% endif %}`],
    ['a regular expression', REGEX],
  ])('ends %s', async (_, template) => {
    const projectDir = tempProject({ ...FAILING, 'tests/slow.sql': `${template} select 1` });
    expectTimeUp(await check({ projectDir, timeoutSeconds: 0.15 }));
  });

  test.runIf(unix)('ends the wait for a pipe', async () => {
    const projectDir = tempProject(FAILING);
    execFileSync('mkfifo', [join(projectDir, 'checks/pipe.yml')]);
    expectTimeUp(await check({ projectDir, timeoutSeconds: 0.15 }));
  });

  test('ends the wait for a callback', async () => {
    const onStart = () => new Promise(() => {});
    expectTimeUp(await check({ projectDir: tempProject(FAILING), timeoutSeconds: 0.15, onStart }));
  });
});

test.runIf(unix)('SIGHUP stops the run, which still writes its reports', async () => {
  const cwd = tempProject(FAILING);
  const { child, done } = spawnDq(['check', '--wait', '600', '--json', 'dq.json'], { cwd });
  child.stdout.once('data', () => child.kill('SIGHUP'));
  expect((await done).code).toBe(129);
  expect(JSON.parse(readFileSync(join(cwd, 'dq.json'), 'utf8')).errors[0].message).toContain('SIGHUP');
});

test('plain values count towards the limit of a file', () => {
  // Aliases bring the file close to the limit at little cost.
  const near = `a: &a [${'1,'.repeat(4998)}]\nb: [${'*a,'.repeat(999)}]\n`;
  expect(parseYaml(near, 'a.yml')).toBeDefined();
  expect(() => parseYaml(`${near}c: [${'1,'.repeat(2000)}]`, 'a.yml')).toThrow('past the limit of 5,000,000 values');
});

describe('alerts', () => {
  test.each(['start', 'end'])('go out when the history cannot be written at the %s', async (when) => {
    const server = await webhookServer([]);
    const projectDir = tempProject(FAILING);
    const history = join(projectDir, 'history');
    const block = () => {
      rmSync(history, { recursive: true, force: true });
      writeFileSync(history, '');
    };
    if (when === 'start') block();
    else mkdirSync(history);
    const report = await check({ projectDir, history, webhooks: [server.url], onResult: block });
    expect(report.exit_code).toBe(2);
    expect(report.errors[0].message).toContain('Cannot keep the history');
    expect(server.delivered.map(({ alerts }) => alerts.map(({ name }) => name))).toEqual([
      ['the run itself', 'filled'],
    ]);
  });

  test('are said to need a history when only a variable asks for them', async () => {
    const server = await webhookServer([]);
    const { code, output } = await runDq(['check'], { cwd: tempProject(FAILING), env: { DQ_WEBHOOK: server.url } });
    expect([code, server.delivered]).toEqual([1, []]);
    expect(output).toContain('DQ_WEBHOOK is set, but alerts need a history');
  });
});

describe('check() gives a report that does not pass', () => {
  const throwing = () => {
    throw Object.create(null);
  };
  const rejecting = () => Promise.reject(new Error('No.'));

  test.each([null, 'shop', Object.defineProperty({}, 'url', { enumerable: true, get: throwing })])(
    'for options that are none (%#)',
    async (options) => {
      expect((await check(options)).exit_code).toBe(2);
    },
  );

  test.each([
    ['projectDir', 7],
    ['asOf', new Date('never')],
    ['signal', {}],
    ['timeoutSeconds', Number.NaN],
    ['samples', -1],
    ['select', 'orders'],
    ['history', {}],
    ...['onResult', 'review', 'trace'].flatMap((name) => [throwing, rejecting].map((callback) => [name, callback])),
  ])('for a bad %s', async (name, value) => {
    const report = await check({ projectDir: tempProject(FAILING), [name]: value });
    expect(report.exit_code).toBe(2);
    expect([...report.errors, ...report.results][0].message).toContain(`"${name}"`);
  });
});
