import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { compile } from '../../src/api/compile.js';
import { explain } from '../../src/api/explain.js';
import { useSandbox } from '../checks/harness.js';
import { repository } from '../gate/changed-repository.js';
import { runDq, tempProject } from '../support/cli.js';
import { postgresEngine } from '../support/engines.js';
import { dbtProject, outcomeOf, resultsOf } from './project.js';

const sandbox = useSandbox(
  postgresEngine,
  `create type mood as enum ('ok', 'sad');
   create table up (id int, email text, at timestamptz, span interval, doc jsonb, ids int[], mood mood, price money);
   insert into up (id, email) values (1, 'real@example.invalid')`,
);
const FILES = {
  'models/up.sql': 'select 1 as id',
  'models/m.sql': "select id * {{ factor() }} as id from {{ ref('up') }}",
  'models/all_of.sql': "select * from {{ ref('up') }}",
  'macros/factor.sql': '{% macro factor() %}2{% endmacro %}',
  'tests/fixtures/ids.csv': 'id\n1\n',
};
const doubling = (name, id, extra = {}) => ({
  name,
  model: 'm',
  given: [{ input: "ref('up')", format: 'csv', fixture: 'ids' }],
  expect: { rows: [{ id }] },
  ...extra,
});
const project = (files = {}) =>
  dbtProject(sandbox(), [doubling('good', 2), doubling('bad', 3)], { ...FILES, ...files });

test('every report has them, and the SQL that compile prints runs', async () => {
  const cwd = project();
  const formats = ['json', 'junit', 'markdown', 'html', 'run-results', 'metrics'];
  const run = await runDq(['check', ...formats.flatMap((format) => [`--${format}`, `out.${format}`])], { cwd });
  expect(run.code).toBe(1);
  const written = (format) => readFileSync(join(cwd, `out.${format}`), 'utf8');
  for (const text of [run.stdout, ...formats.slice(0, 4).map(written)]) expect(text).toContain('2, expected 3');
  expect(written('run-results')).toContain('unit_test.shop.m.bad');
  expect(written('metrics')).toContain('"bad"');
  expect((await runDq(['list'], { cwd })).stdout).toMatch(/good[\s\S]*bad/);

  const [{ sql }] = (await compile({ projectDir: cwd, select: ['bad'] })).queries;
  expect((await sandbox().open().query(sql)).rows).toHaveLength(2);
  expect((await explain({ projectDir: cwd, select: ['bad'] })).plans[0].queries).toMatchObject([{ sql }]);
  const offline = await compile({ projectDir: cwd, dialect: 'postgres' });
  expect([offline.problems, offline.queries.length]).toEqual([[], 2]);
});

test('severity does not soften a failure, and --samples 0 shows no value', async () => {
  const projectDir = dbtProject(sandbox(), [doubling('bad', 3, { config: { severity: 'warn' } })], FILES);
  const { bad } = await resultsOf(projectDir, { samples: 0, storeFailures: true });
  expect([bad.status, bad.found, bad.samples]).toEqual(['fail', '1 wrong row (id)', undefined]);
  expect(
    await sandbox()
      .open()
      .list({ schema: `${sandbox().schema}_dbt_test__audit` }),
  ).toEqual([]);
});

test('a baseline excuses only the same difference, and a rerun takes the failures', async () => {
  const projectDir = project();
  const baseline = join(projectDir, 'before.json');
  writeFileSync(baseline, JSON.stringify(await check({ projectDir })));
  expect((await resultsOf(projectDir, { baseline })).bad.status).toBe('warn');
  expect(Object.keys(await resultsOf(projectDir, { rerunFailed: baseline }))).toEqual(['bad']);
  writeFileSync(join(projectDir, 'macros/factor.sql'), '{% macro factor() %}5{% endmacro %}');
  expect((await resultsOf(projectDir, { baseline })).bad.status).toBe('fail');
});

test.each([
  ['models/m.sql', 'select 1 as id', ['good', 'bad']],
  ['macros/factor.sql', '{% macro factor() %}3{% endmacro %}', ['good', 'bad']],
  ['tests/fixtures/ids.csv', 'id\n2\n', ['good', 'bad']],
  ['tests/fixtures/ids.csv', null, expect.arrayContaining(['good', 'bad'])],
  ['tests/fixtures/own.sql', 'select {{ one() }} + 0 as id', ['other']],
  ['macros/one.sql', '{% macro one() %}2{% endmacro %}', ['other']],
])('--changed-since follows %s', async (path, text, names) => {
  const other = doubling('other', 1, {
    model: 'all_of',
    given: [{ input: "ref('up')", format: 'sql', fixture: 'own' }],
  });
  const repo = repository({
    ...FILES,
    'dbt_project.yml': 'name: shop\nprofile: shop',
    'profiles.yml': JSON.stringify({ shop: { target: 'dev', outputs: { dev: sandbox().fields } } }),
    'models/unit.yml': JSON.stringify({ unit_tests: [doubling('good', 2), doubling('bad', 3), other] }),
    'tests/fixtures/own.sql': 'select {{ one() }} as id',
    'macros/one.sql': '{% macro one() %}1{% endmacro %}',
  });
  repo.write({ [path]: text });
  expect(Object.keys(await resultsOf(repo.dir, { changedSince: 'main' }))).toEqual(names);
});

test('a hidden column stays hidden where the model names its table without ref()', async () => {
  const unitTest = { name: 'direct', model: 'direct', given: [], expect: { rows: [{ email: 'a' }] } };
  const { direct } = await resultsOf(
    dbtProject(sandbox(), [unitTest], {
      ...FILES,
      'models/direct.sql': 'with up as (select * from {{ target.schema }}.up) select * from up',
      'models/up.yml': 'models: [{name: up, meta: {dq: {hide_values: [email]}}}]',
    }),
  );
  expect(direct.status).toBe('fail');
  expect(JSON.stringify(direct)).not.toContain('real@');
});

test('a dq project tests its queries, with data files as the tables', async () => {
  const unitTest = (name, id) => doubling(name, id, { given: [{ input: "ref('up')", rows: [{ id: 1 }] }] });
  const results = await resultsOf(
    tempProject({
      'dq.yml': 'warehouses: {main: {type: duckdb, files: data}}',
      'data/up.csv': 'id\n7\n',
      'checks/m.sql': "select id * 2 as id from {{ ref('up') }}",
      'checks/unit.yml': JSON.stringify({ unit_tests: [unitTest('good', 2), unitTest('bad', 14)] }),
    }),
  );
  expect(Object.values(results).map(outcomeOf)).toEqual(['pass', 'fail']);
});

test("the engine's own types are read by the engine, and never rounded", async () => {
  const cases = [
    ['at', '2025-01-01 10:00:00+02', '2025-01-01 08:00:00', '2025-01-01 10:00:00'],
    ['span', '90 minutes', '1.5 hours', '1 hour'],
    ['doc', { a: 1, b: [2] }, '{"b": [2.0], "a": 1}', { a: '1', b: [2] }],
    ['ids', '{1,2}', '{1, 2}', '{2,1}'],
    ['mood', 'ok', 'ok', 'sad'],
    ['price', 1.5, 1.5, 1.504],
  ];
  const unitTests = cases.flatMap(([column, given, ...expected]) =>
    expected.map((value, at) => ({
      name: `${column}_${at}`,
      model: 'all_of',
      given: [{ input: "ref('up')", rows: [{ [`${column}`]: given }] }],
      expect: { rows: [{ [`${column}`]: value }] },
    })),
  );
  const results = await resultsOf(dbtProject(sandbox(), unitTests, FILES));
  expect(Object.values(results).map(outcomeOf)).toEqual(cases.flatMap(() => ['pass', 'fail']));
});

test('an expected query with a column that the model lacks is an error only in strict mode', async () => {
  const unitTest = doubling('extra', 2, { expect: { format: 'sql', rows: 'select 2 as id, 3 as more' } });
  const projectDir = dbtProject(sandbox(), [unitTest], FILES);
  expect((await resultsOf(projectDir)).extra).toMatchObject({
    status: 'pass',
    message: expect.stringContaining('"more"'),
  });
  expect(outcomeOf((await resultsOf(projectDir, { strict: true })).extra)).toMatch(/^error.*no column "more"/);
});
