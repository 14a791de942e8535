import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readReport } from '../../src/results/read-report.js';
import { runDq, tempProject } from '../support/cli.js';

const ENDLESS = '(select count(*) from range(1000000000000) where range % 7 = 8) = 0';

const specOf = (...tests) => JSON.stringify({ models: [{ name: 'a', tests }] });
const holds = (name, expression, more = {}) => ({ expression_is_true: { name, expression, ...more } });

async function reportFor(files, args = []) {
  const cwd = tempProject({
    'dq.yml': 'warehouses: {db: {type: duckdb, files: data, settings: {threads: 1}}}',
    'data/a.csv': 'x\n1\n2\n',
    'checks/a.yml': specOf(holds('fine', 'x > 0')),
    ...files,
  });
  const { code } = await runDq(['check', '--json', 'out.json', ...args], { cwd });
  expect(code).toBe(2);
  const path = join(cwd, 'out.json');
  return { path, ...JSON.parse(readFileSync(path, 'utf8')) };
}

test.each([
  ['invalid_yaml', { 'checks/a.yml': 'models: [' }, []],
  ['unknown_check_type', { 'checks/a.yml': specOf('not_nul') }, []],
  ['nothing_selected', {}, ['--select', 'nothing_at_all']],
  ['invalid_report', { 'old.json': '{"version": 1}' }, ['--baseline', 'old.json']],
  ['file_unwritable', {}, ['--failures-dir', 'dq.yml/rows']],
  ['run_timeout', { 'checks/a.yml': specOf(holds('slow', ENDLESS)) }, ['--timeout', '0.5']],
])('an error of the run has the code %s', async (code, files, args) => {
  const { errors } = await reportFor(files, args);
  expect(errors.map((error) => error.code)).toEqual([code]);
});

test('a result has a code exactly when it is an error', async () => {
  const { results } = await reportFor({
    'checks/a.yml': specOf(
      holds('passes', 'x > 0'),
      holds('fails', 'x > 1'),
      holds('bad_sql', 'x >>> 1'),
      holds('no_number', 'x > 1', { fail_calc: 'max(null)' }),
    ),
    'tests/no_table.sql': 'select * from absent',
  });
  expect(Object.fromEntries(results.map(({ name, status, code }) => [name, code ?? status]))).toEqual({
    passes: 'pass',
    fails: 'fail',
    bad_sql: 'sql_error',
    no_number: 'cannot_judge',
    no_table: 'table_not_found',
  });
});

test('the code of a refused connection is read back, and a report with no code or a later one still opens', async () => {
  const { path, ...report } = await reportFor({
    'dq.yml': 'warehouses: {db: {url: "postgres://nobody@127.0.0.1:1/none", retries: 0}}',
  });
  expect(readReport(path).results[0].code).toBe('connection_failed');

  const readWith = (code) => {
    const results = [{ ...report.results[0], code }];
    writeFileSync(path, JSON.stringify({ ...report, results, errors: [{ code, message: 'm' }] }));
    const { errors, results: read } = readReport(path);
    return [errors[0].code, read[0].code];
  };
  expect(readWith(undefined)).toEqual([undefined, undefined]);
  expect(readWith('from_a_later_release')).toEqual(['from_a_later_release', 'from_a_later_release']);
  expect(() => readWith(7)).toThrow(/code" is missing or wrong/);
});
