import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { runDq, tempProject } from '../support/cli.js';

const PROJECT = {
  'dq.yml': `
warehouses: {w: {type: duckdb, files: data/}}
models:
  - {name: t, data_tests: [{not_null: {column_name: a}}]}
  - {name: g, file: {path: "drops/*.csv"}, data_tests: [{not_null: {column_name: a}}]}
  - {name: e, file: {path: e.log, format: jsonl}}
  - {name: x, file: {path: x.xml, format: csv}, data_tests: [{not_null: {column_name: a}}]}
`,
  'data/t/a.csv': 'id,a\n1,\n2,5\n',
  'data/failures/earlier.csv': 'id\n1\n',
  'drops/1.csv': 'a\n1\n',
  'e.log': '{"a":1}\n',
  'x.xml': 'a\n1\n',
};

test.each([
  ['data/t/failures', 2],
  ['drops', 2],
  ['drops/failures', 1],
  ['data/failures', 1],
])('failing rows in %s give exit code %i', async (folder, code) => {
  const projectDir = tempProject(PROJECT);
  const { exit_code, errors } = await check({ projectDir, failuresDir: join(projectDir, folder) });
  expect([exit_code, errors.map((error) => error.code)]).toEqual([code, code === 2 ? ['would_overwrite_input'] : []]);
});

test.each(['e.log', 'x.xml', 'data/t/report.json'])('no report is written to %s', async (file) => {
  const cwd = tempProject(PROJECT);
  expect((await runDq(['check', '--json', file], { cwd })).code).toBe(2);
  expect(existsSync(join(cwd, file)) ? readFileSync(join(cwd, file), 'utf8') : undefined).toBe(PROJECT[file]);
});

test.each([
  ['', /Column "amount" holds "oops"/],
  [', meta: {dq: {hide_values: true}}', /^(?!.*oops).*failed/],
])('a sample that cannot be read names the column and value, unless hidden: %j', async (hidden, note) => {
  const projectDir = tempProject({
    'dq.yml': `
warehouses: {w: {type: duckdb, files: t.csv}}
models: [{name: t, columns: [{name: id, data_tests: [not_null]}, {name: amount${hidden}}]}]`,
    't.csv': 'id,amount\n1,5\n2,6\n,oops\n',
  });
  expect((await check({ projectDir })).results[0].sample_note).toMatch(note);
});
