import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { jsonReport } from '../../src/report/formats/json.js';
import { runDq, tempProject } from '../support/cli.js';
import { repository } from './changed-repository.js';

/** A check before and after an edit, and what the gate says of it. */
const EDITS = [
  ['not_null', null, 'removed'],
  ['not_null', 'not_null: {enabled: false}', 'removed'],
  ['not_null', 'not_null: {severity: warn}', 'severity went from error to warn'],
  ['not_null', 'not_null: {error_if: "> 5"}', 'error_if went from != 0 to > 5'],
  ['not_null', 'not_null: {where: "c0 > 1"}', 'where was added: c0 > 1'],
  ['not_null', 'not_null: {strict: false}', 'strict went from true to false'],
  ['not_null', 'not_null: {waiver: {reason: Later, until: 2999-01-01}}', 'it is now waived until 2999-01-01'],
  ['accepted_range: {max_value: 5}', 'accepted_range: {max_value: 9}', 'max_value went from 5 to 9'],
  ['accepted_range: {min_value: 0, max_value: 5}', 'accepted_range: {max_value: 5}', 'min_value was dropped: 0'],
  ['accepted_values: {values: [1]}', 'accepted_values: {values: [1, 2]}', 'values gained 2'],
  [`text_length: {max_value: "{{ var('cap') }}"}`, undefined, 'max_value went from 5 to 6'],
  ['positive', undefined, 'its SQL was edited'],
  ['not_null: {severity: warn, where: "c0 > 1"}', 'not_null'],
  ['not_null: {error_if: "> 5"}', 'not_null: {error_if: ">= 3"}'],
  ['not_null', 'not_null: {name: renamed, description: Set., tags: [a]}'],
  ['accepted_range: {max_value: 5}', 'accepted_range: {min_value: 0, max_value: 4, inclusive: false}'],
  ['accepted_values: {values: [1, 2, 3]}', 'accepted_values: {values: [2, 1]}'],
];

function files(isEdited) {
  const columns = EDITS.map(([before, after = before], at) => {
    const given = isEdited ? after : before;
    return `      - {name: c${at}, data_tests: [${given ? `{${given}${given.includes(':') ? '' : ': {}'}}` : ''}]}\n`;
  });
  return {
    'dq.yml': `name: shop\nwarehouses: {main: {type: duckdb, files: data}}\nvars: {cap: ${isEdited ? 6 : 5}}`,
    'checks/orders.yml': `models:\n  - name: orders\n    columns:\n${columns.join('')}`,
    'macros/positive.sql': `{% test positive(model, column_name) %} select 1 from {{ model }} where {{ column_name }} < ${isEdited ? -9 : 0} {% endtest %}`,
    'tests/edited.sql': `select 1 from {{ ref('orders') }} where c0 > ${isEdited ? 99 : 9}`,
    'tests/reworded.sql': `${isEdited ? '-- Why.\r\n' : ''}select 1 from {{ ref('orders') }}${isEdited ? '\r\n  ' : ' '}where c0 < 0`,
    'data/orders.csv': `${EDITS.map((_, at) => `c${at}`)}\n${EDITS.map(() => 1)}\n`,
  };
}

function saved(report) {
  return join(tempProject({ 'main.json': jsonReport(report) }), 'main.json');
}

test('weakened checks are named against a baseline and a ref, and stricter ones are not', async () => {
  const repo = repository(files(false));
  const run = (options) => check({ projectDir: repo.dir, env: {}, ...options });
  const baseline = saved(await run());
  expect(await run({ baseline, changedSince: 'main', failOnRemoved: true })).toMatchObject({
    exit_code: 0,
    lost_checks: [],
  });
  repo.write(files(true));
  const expected = [...EDITS.flatMap(([, , said]) => said ?? []), 'its SQL was edited'];
  for (const options of [{ baseline }, { changedSince: 'main' }, { baseline, changedSince: 'main' }]) {
    const report = await run(options);
    expect(report.lost_checks.map(({ change, reason }) => reason ?? change)).toEqual(expected);
    expect(report.exit_code).toBe(0);
  }
  expect((await run({ baseline, failOnRemoved: true })).exit_code).toBe(1);
});

const spec = (name) => `models: [{name: ${name}, columns: [{name: id, data_tests: [not_null]}]}]`;
const SHOP = {
  '.gitignore': 'data\nout.*',
  'shop/dq.yml': 'name: shop\nwarehouses: {main: {type: duckdb, files: data}}',
  'shop/checks/orders.yml': spec('orders'),
  'shop/checks/items.yml': spec('items'),
  'shop/data/orders.csv': 'id,x\n,a\n',
  'shop/data/items.csv': 'id,x\n1,a\n',
};

test('every report names a deleted spec, and --fail-on-removed blocks even when no check is left', async () => {
  const repo = repository(SHOP);
  const cwd = join(repo.dir, 'shop');
  repo.write({ 'shop/checks/orders.yml': null, 'shop/checks/items.yml': null });
  const formats = ['json', 'markdown', 'junit', 'html'];
  const flags = [
    '--changed-since',
    'main',
    '--fail-on-removed',
    ...formats.flatMap((each) => [`--${each}`, `out.${each}`]),
  ];
  const { code, stdout } = await runDq(['check', ...flags], { cwd, env: { GITHUB_ACTIONS: 'true' } });
  expect(code).toBe(1);
  expect(stdout).toContain('REMOVED not_null_items_id');
  expect(stdout).not.toContain('Nothing that');
  expect(stdout).toContain('::error title=dq%3A REMOVED not_null_orders_id');
  for (const each of formats) expect(readFileSync(join(cwd, `out.${each}`), 'utf8')).toContain('not_null_orders_id');
  expect(readFileSync(join(cwd, 'out.junit'), 'utf8')).toContain('<failure');
  expect(await check({ projectDir: cwd, changedSince: 'main' })).toMatchObject({ exit_code: 2, lost_checks: [{}, {}] });
});

test('a check that is moved or left out by a path is not lost, and a doubt is no pass', async () => {
  const repo = repository(SHOP);
  const projectDir = join(repo.dir, 'shop');
  const run = (options) => check({ projectDir, env: {}, failOnRemoved: true, ...options });
  const baseline = saved(await run({ failOnRemoved: false }));
  expect(await run({ baseline, paths: ['checks/items.yml'] })).toMatchObject({ exit_code: 0, lost_checks: [] });
  repo.write({ 'shop/checks/orders.yml': null, 'shop/checks/moved/orders.yml': spec('orders') });
  expect(await run({ baseline, changedSince: 'main' })).toMatchObject({ exit_code: 0, lost_checks: [] });
  expect((await run({ baseline, changedSince: '' })).errors[0].message).toContain('Cannot tell which checks');
  expect((await run()).errors[0].message).toContain('nothing to compare');
});

test('an edited check is not excused, though its id and its count stay', async () => {
  const repo = repository(SHOP);
  const projectDir = join(repo.dir, 'shop');
  const before = await check({ projectDir });
  const old = {
    ...before,
    results: before.results.map((each) => ({ ...each, definition: undefined, extent: undefined })),
  };
  writeFileSync(
    join(projectDir, 'checks/orders.yml'),
    spec('orders').replace('not_null', `not_null: {where: "x = 'a'"}`),
  );
  for (const report of [before, old]) {
    const { results, lost_checks: lost } = await check({ projectDir, baseline: saved(report) });
    expect(results[1]).toMatchObject({ status: 'fail', message: expect.stringContaining('definition has changed') });
    expect(lost).toMatchObject([{ reason: "where was added: x = 'a'" }]);
  }
});

test('a project that reads a folder beside its repository is compared too', async () => {
  const outer = tempProject({ 'data/orders.csv': 'id\n1\n', 'data/items.csv': 'id\n1\n' });
  const inner = repository({
    'dq.yml': 'warehouses: {main: {type: duckdb, files: ../data}}',
    'checks/orders.yml': spec('orders'),
    'checks/items.yml': spec('items'),
  });
  inner.write({ 'checks/items.yml': null });
  const projectDir = join(outer, 'inner');
  cpSync(inner.dir, projectDir, { recursive: true });
  const report = await check({ projectDir, env: {}, changedSince: 'main', failOnRemoved: true });
  expect(report).toMatchObject({ exit_code: 1, lost_checks: [{ name: 'not_null_items_id', change: 'removed' }] });
});

const tagged = (table, tags = 'ci') =>
  `models: [{name: o, ${table} tests: [{not_null: {column_name: id, name: k, tags: [${tags}]}}]}]`;
const queries = (filter) =>
  `models: [{name: u, sql: "select * from {{ ref('f') }} ${filter}"},
    {name: v, sql: "select * from {{ ref('u') }}", tests: [{unique: {column_name: id, tags: [ci]}}]}]`;
const defaultSelector = (definition) => `selectors: [{name: d, default: true, definition: "${definition}"}]`;
const withFiles = (files) => `warehouses: {w: {type: duckdb, files: ${files}}}`;

test.each([
  [{ 'checks/o.yml': tagged('', '') }, ['it is no longer selected']],
  [{ 'selectors.yml': defaultSelector('v') }, ['it is no longer selected']],
  [
    { 'checks/o.yml': tagged('file: {skipfooter: 1},') },
    ['file.skip_footer was added: 1', 'o.file.skip_footer was added: 1'],
  ],
  [
    { 'dq.yml': withFiles('{o: {path: data/o.csv, trim: false}}') },
    ['file.trim was added: false', 'o.file.trim was added: false'],
  ],
  [{ 'checks/v.yml': queries('where false') }, ['its SQL was edited']],
  [{ 'checks/f.sql': "select * from {{ ref('o') }} where false" }, ['its SQL was edited']],
  [{ 'checks/o.yml': tagged('file: {path: data/o.csv, encoding: utf-8},', 'ci, more') }, []],
])('an edit outside the check itself is named: %j', async (edit, reasons) => {
  const repo = repository({
    'dq.yml': withFiles('data'),
    'selectors.yml': defaultSelector('tag:ci'),
    'checks/o.yml': tagged(''),
    'checks/v.yml': queries(''),
    'checks/f.sql': "select * from {{ ref('o') }}",
    'data/o.csv': 'id\n1\n2\n',
  });
  const baseline = saved(await check({ projectDir: repo.dir }));
  repo.write(edit);
  for (const options of [{ baseline }, { changedSince: 'main' }]) {
    const report = await check({ projectDir: repo.dir, failOnRemoved: true, ...options });
    expect(report.lost_checks.map(({ reason }) => reason)).toEqual(reasons);
    expect(report.exit_code).toBe(Math.min(reasons.length, 1));
  }
});

test('a rerun keeps --warn-error, needs the same variables, and names a weaker check', async () => {
  const projectDir = tempProject({
    'dq.yml': `${withFiles('data')}\nvars: {cap: 9}`,
    'checks/o.yml': `models: [{name: o, tests: [{accepted_range: {name: k, column_name: id, max_value: "{{ var('cap') }}", severity: warn}}]}]`,
    'data/o.csv': 'id\n5\n',
  });
  const rerunFailed = saved(await check({ projectDir, vars: 'cap: 1', warnError: true }));
  expect((await check({ projectDir, rerunFailed, vars: 'cap: 1' })).exit_code).toBe(1);
  expect((await check({ projectDir, rerunFailed })).errors).toMatchObject([{ code: 'gate_blocked' }]);
  expect((await check({ projectDir, rerunFailed, vars: 'cap: 7' })).notices.join()).toContain(
    'max_value went from 1 to 7',
  );
});
