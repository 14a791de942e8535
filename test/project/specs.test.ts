import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { validate } from '../../src/api/validate.js';
import { readSpecs } from '../../src/project/specs/spec-file.js';
import { readTestCall, readTestSpec } from '../../src/project/specs/tests.js';
import { Problems, ProblemsError } from '../../src/support/errors.js';
import { formatNotice } from '../../src/support/notice.js';
import { fromJson } from '../../src/yaml/nodes.js';
import { runDq, tempProject } from '../support/cli.js';
import { DBT, DQ, load, model, namesOf, problemsIn, resolved } from './projects.js';

const ORDERS = { 'models/orders.sql': 'select 1' };
const inDbt = (spec) => ({ ...DBT, ...ORDERS, 'models/s.yml': spec });
const inDq = (spec) => ({ ...DQ, 'models/s.yml': spec });
const orders = (body) => `models:\n  - name: orders\n${body.replace(/^/gm, '    ')}`;

describe.each([
  ['a dq project', inDq],
  ['a dbt project', inDbt],
])('in %s, a typo never drops a check', (_, project) => {
  test.each([
    ['modles:\n  - name: orders', 1, 'Did you mean "models"?'],
    ['- name: orders', 1, 'not a spec file'],
    [orders('colums:\n  - {name: id, meta: {dq: {hide_values: true}}}'), 3, 'Did you mean "columns"?'],
    [orders('meta: {dq: {hide_values: true}}\nmeta: {owner: me}'), 4, 'is repeated'],
    [orders('metta: {dq: {warehouse: main}}'), 3, 'Did you mean "meta"?'],
    [orders('columns:\n  - name: id\n    tests:\n  - unique'), 6, 'is listed among the columns'],
    [orders('columns:\n  - name: id\n    tests: unique'), 5, 'must be a list'],
    [orders('columns:\n  - name: id\n    meta: {dq: {data_test: [unique]}}'), 5, 'Did you mean "data_tests"?'],
    [orders('columns:\n  - name: id\ntests: [unique]'), 5, 'needs "column_name"'],
    [orders('tests:\n  - accepted_values:\n    values: [1]'), 5, 'Indent "values" further'],
    [`${orders('')}\ntests:\n  - unique`, 5, 'belongs to no table'],
    [model('orders', '[uniqe]'), 5, 'Did you mean "unique"?'],
    [model('orders', '[dbt_util.not_constant]'), 5, 'Did you mean "dbt_utils.not_constant"?'],
    [model('orders', '[dbt_expectations.expect_it]'), 5, 'is not installed'],
    [model('orders', '[{unique: {severty: warn}}]'), 5, 'Did you mean "severity"?'],
    [model('orders', '[{unique: {config: {severty: warn}}}]'), 5, 'Did you mean "severity"?'],
    [model('orders', '[{unique: {config: {severity: wran}}}]'), 5, 'Did you mean "warn"?'],
    [model('orders', '[{unique: {meta: {dq: {strikt: true}}}}]'), 5, 'Did you mean "strict"?'],
    [model('orders', '[{unique: {error_if: "10"}}]'), 5, 'Did you mean "> 10"?'],
    [model('orders', '[{unique: {enabled: maybe}}]'), 5, 'true or false'],
    [model('orders', '[{unique: {where: a, config: {where: b}}}]'), 5, 'set both'],
    [model('orders', '[{unique: {where: "{{ oops"}}]'), 5, ''],
    [model('orders', '[{unique: {waiver: {reason: r, until: 2024-02-30}}}]'), 5, 'must be a date'],
    [model('orders', '[{unique: {warehouse: nowhere}}]'), 5, 'No warehouse'],
    [model('orders', '[{accepted_range: {min_value: 1, config: {max_value: 2}}}]'), 5, 'an argument, not a config'],
    ...['01/02/2024', '31.1.24', '2024-02-30', '2024/13/1', '2024-01-31 25:00', '1 Feb 2024'].map((bound) => [
      model('orders', `[{accepted_range: {min_value: "${bound}"}}]`),
      5,
      'must be a real date, with the year first',
    ]),
    [model('orders', '[{expression_is_true: {expression: a, condition: b}}]'), 5, 'Use "where"'],
  ])('%j', async (spec, line, words) => {
    // In a dbt project, a malformed test is an error when it is compiled, not when the project loads.
    const projectDir = tempProject(project(spec));
    const problems = (await validate({ projectDir, env: {} })).problems.map((each) => formatNotice(each, projectDir));
    expect(problems.filter((problem) => problem.startsWith(`models/s.yml:${line}:`)).join()).toContain(
      words || 'models',
    );
  });
});

describe('a test that a typo keeps from running', () => {
  test.each([
    [model('orders', `[{relationships: {to: "ref('ordrs')", field: id}}]`), 5, 'Did you mean "orders"?'],
    [orders('columns:\n  - name: id\n    -name: other\n    tests: [unique]'), 5, 'Did you mean "name"?'],
    [orders('colums:\n  - {name: id, tests: [unique]}'), 3, 'Did you mean "columns"?'],
    [orders('colums:\n  - &id {name: id, tests: [unique]}'), 3, 'Did you mean "columns"?'],
    [orders('columns:\n  - name: id\n    data_test: [unique]'), 5, 'Did you mean "data_tests"?'],
    ['tables:\n  - name: orders\n    tests: [not_null]', 1, 'would not run'],
    [orders('fields:\n  - {name: id, tests: [unique]}'), 3, 'would not run'],
    [orders('columns:\n  - name: id\n    checks: [unique]'), 5, 'would not run'],
    [orders('columns:\n  - name: id\n    accepted_values: {values: [1]}'), 5, 'would not run'],
    [orders('columns:\n  - name: id\n    not_null:'), 5, 'would not run'],
    [orders('columns:\n  - name: id\n    config: {tests: [unique]}'), 5, 'would not run'],
    [orders('columns:\n  - name: id\n    meta: {tests: [unique]}'), 5, 'would not run'],
    [orders('columns:\n  - name: id\n    tests: [unique]\n    tests: [not_null]'), 6, 'is repeated'],
    [orders('columns:\n  - name: id\n    tests: [unique]\n    name: other'), 6, 'is repeated'],
    ['sources:\n  - name: raw\n    tests: [unique]', 3, 'is not allowed in a source'],
    ['sources:\n  - name: raw\n    columns:\n      - {name: id, tests: [unique]}', 3, 'would not run'],
  ])('stops a dq project, and is kept as lost in a dbt project: %j', async (spec, line, words) => {
    const onLine = (reported) => reported.filter((text) => text.startsWith(`models/s.yml:${line}:`)).join();
    expect(onLine(await problemsIn(inDq(spec)))).toContain(words);
    const { lostTests, dir } = await load(inDbt(spec));
    expect(onLine(lostTests.map((lost) => formatNotice(lost, dir)))).toContain(words);
  });

  const lost = orders('columns:\n  - name: id\n    tests: [unique]\n    tests: [not_null]');

  test('lets the others run and be listed, but lets no run pass', async () => {
    const dir = tempProject({
      ...inDbt(lost),
      'models/orders.sql': "{{ config(materialized='ephemeral') }} select 1 as id",
      'profiles.yml': 'shop: {outputs: {dev: {type: duckdb}}}',
    });
    const report = await check({ projectDir: dir, env: {} });
    expect(report.results).toMatchObject([{ name: 'not_null_orders_id', status: 'pass' }]);
    expect(report).toMatchObject({ exit_code: 2, errors: [{ file: 'models/s.yml', line: 6 }] });
    expect((await validate({ projectDir: dir, env: {} })).problems).toMatchObject([{ location: { line: 6 } }]);
    for (const command of ['list', 'compile', 'explain']) {
      const { code, stdout, stderr } = await runDq([command, '--project-dir', dir]);
      expect([code, stdout]).toEqual([0, expect.stringContaining('not_null_orders_id')]);
      expect(stderr).toContain('models/s.yml:6: The key "tests" is repeated');
    }
    expect((await runDq(['debug', '--project-dir', dir])).stdout).toContain('The key "tests" is repeated');
  });

  test('is reported along with the problems that do stop the run', async () => {
    const problems = await problemsIn({ ...inDbt(lost), 'models/t.yml': 'modles: [{name: a}]' });
    expect(problems.map((problem) => problem.split(' ')[0])).toEqual(['models/s.yml:6:', 'models/t.yml:1:']);
  });

  test('is only a notice in an installed package', async () => {
    const project = await load({
      ...DBT,
      'dbt_packages/lib/dbt_project.yml': 'name: lib',
      'dbt_packages/lib/models/orders.sql': 'select 1',
      'dbt_packages/lib/models/s.yml': lost,
    });
    expect(project.lostTests).toEqual([]);
    expect(project.notices).toEqual([expect.stringContaining('dbt_packages/lib/models/s.yml:6: The key "tests"')]);
  });
});

test.each([
  ['colums:\n  - name: id', 'Did you mean "columns"?'],
  ['config: {tag: nightly}', 'Did you mean "tags"?'],
])('a misspelt key that changes no verdict is a notice in a dbt project: %j', async (body, words) => {
  const reported = [expect.stringMatching(`^models/s.yml:3: .*${words}`)];
  expect((await load(inDbt(orders(body)))).notices).toEqual(reported);
  expect(await problemsIn(inDq(orders(body)))).toEqual(reported);
});

test("such a key in dbt_project.yml's folder config is a notice too", async () => {
  const { notices } = await load({ ...DBT, 'dbt_project.yml': `${DBT['dbt_project.yml']}\nmodels: {+tag: nightly}` });
  expect(notices).toEqual([expect.stringMatching(/^dbt_project.yml:3: .*Did you mean "tags"/)]);
});

test("stray punctuation after a test's name is let through in a dbt project, and a second name is not", async () => {
  const spec = model('orders', `['unique,', {'not_null:': {severity: warn}}]`);
  expect(await namesOf(inDbt(spec))).toEqual(['unique_orders_id', 'not_null_orders_id']);
  expect(await problemsIn(inDq(spec))).toHaveLength(2);
  expect(await problemsIn(inDbt(model('orders', "['unique, not_null']")))).toHaveLength(1);
});

test('every problem is reported at once, those of the warehouse too', async () => {
  const problems = await problemsIn({
    'dq.yml': `warehouses:\n  main: {url: "{{ env_var('URL') }}"}\nstrct: true`,
    'checks/a.yml': model('orders', `[uniqe, {relationships: {to: "source('raw', 'x')", field: id}}]`),
    'checks/b.yml': 'models:\n\t- name: x',
  });
  expect(problems.map((problem) => problem.split(' ')[0])).toEqual([
    'checks/a.yml:5:',
    'checks/a.yml:5:',
    'checks/b.yml:2:',
    'dq.yml:2:',
    'dq.yml:3:',
  ]);
});

test("a dbt project's other keys are let through, and a dq project's are not", async () => {
  const spec = `version: 2
metrics: [{name: m, tests: [x]}]
models:
  - name: orders
    owner: someone
    description: a
    description: "{{ doc('gone') }}"
    config: {partition_by: {field: day}, meta: {tests: manual}}
    columns:
      - name: id
        constraints: [{type: not_null}]
        descripton: b
        tests: [{unique: {config: {databricks_compute: big, snowflake_warehouse: big}}}]`;
  expect(await namesOf(inDbt(spec))).toEqual(['unique_orders_id']);
  expect(await problemsIn(inDq(spec))).toEqual(
    ['owner', 'description', 'partition_by', 'descripton', 'databricks_compute'].map((key) =>
      expect.stringContaining(`"${key}"`),
    ),
  );
});

test('both spellings of everything, anchors and merge keys mean the same', async () => {
  const checks = await resolved(
    inDq(`
shared: &shared {severity: warn, where: id > 0}
models:
  - name: orders
    columns:
      - name: id
        tests:
          - accepted_values: {name: flat, values: [NO, 007], group_by_columns: g, <<: *shared}
        data_tests:
          - test_name: accepted_values
            name: nested
            arguments: {values: [NO, 007]}
            config: {<<: *shared, group_by_columns: g}
        meta:
          dq:
            data_tests:
              - accepted_values: {name: meta, values: [NO, 007], config: {meta: {dq: {<<: *shared, group_by_columns: g}}}}`),
  );
  expect(Object.keys(checks)).toEqual(['nested', 'flat', 'meta']);
  for (const { config, body } of Object.values(checks)) {
    expect([config.severity, body.where]).toEqual(['warn', 'id > 0']);
    expect(body.arguments.values.get('values').items.map(({ text }) => text)).toEqual(['NO', '007']);
    expect(body.arguments.values.get('group_by_columns').text).toBe('g');
  }
});

test("names follow YAML 1.1 and Python's str, and leave dq's additions out", async () => {
  const tests = `[
    {accepted_values: {values: [NO, 010, 1.10, 1e3, ~, 'a b', 2024-01-01], quote: false}},
    {dbt_utils.accepted_range: {min_value: -1.0, max_value: "{{ var('top', 5) }}", strict: true, where: x}}
  ]`;
  expect(await namesOf(inDbt(model('orders', tests)))).toEqual([
    'accepted_values_orders_id__False__False__8__1_1__1e3__None__a_b__2024_01_01',
    'dbt_utils_accepted_range_orders_id___var_top_5____1_0',
  ]);
});

test("ids are dbt's, and tests that dbt cannot tell apart are numbered", async () => {
  const spec =
    'models:\n  - name: orders\n    columns:\n      - name: order_id\n        tests: [unique, {unique: {where: x}}]';
  const project = await load({ ...inDbt(spec), 'dbt_project.yml': 'name: jaffle_shop\nprofile: shop' });
  const id = 'test.jaffle_shop.unique_orders_order_id.fed79b3a6e';
  expect(project.checks.map((one) => one.id)).toEqual([id, `${id}.2`]);
});

test('the ids of a project without a name are the same in any folder', async () => {
  const files = {
    ...inDq(orders('columns: [{name: id, tests: [unique]}]')),
    'dq.yml': 'warehouses: {main: {type: duckdb}}',
    'tests/odd.sql': 'select 1',
  };
  const [one, other] = [await load(files), await load(files)];
  expect(one.name).not.toBe(other.name);
  expect(one.checks.map(({ id }) => id)).toEqual(other.checks.map(({ id }) => id));
  expect(one.checks).toHaveLength(2);
});

test("a table's settings reach its checks, and hidden values add up", async () => {
  const files = inDq(`
models:
  - name: people
    hide_values: [Phone]
    config: {strict: false, waiver: {reason: migration, until: 2030-01-31}}
    columns:
      - {name: Email, meta: {dq: {hide_values: true}}, tests: [{unique: {name: one, hide_values: false}}]}
      - {name: id, tests: [{unique: {name: all, hide_values: true, strict: true}}]}
  - name: orders
    columns: [{name: id, tests: [{relationships: {name: other, to: people, field: id}}]}]`);
  const { one, all, other } = await resolved(files);
  expect(one.config).toMatchObject({ hiddenColumns: ['phone', 'email'], strict: false });
  expect(all.config).toMatchObject({ hiddenColumns: 'all', strict: true });
  expect(other.config).toMatchObject({ hiddenColumns: ['phone', 'email'], strict: true });
  expect((await load(files)).checks[0].waiver).toEqual({ reason: 'migration', until: '2030-01-31' });
});

test('a test that is switched off may name what is not there', async () => {
  const tests = `[not_null, {gone.test: {config: {enabled: false}, x: "{{ var('missing') }}"}}]`;
  expect(await namesOf(inDq(model('orders', tests)))).toEqual(['not_null_orders_id']);
});

test("a source's quoting reaches its columns, and null leaves a folder's setting in force", async () => {
  const checks = await resolved({
    ...inDbt(
      'sources: [{name: raw, quoting: {column: true}, tables: [{name: t, columns: [{name: Id, tests: [{unique: {where: null}}]}]}]}]',
    ),
    'dbt_project.yml': `${DBT['dbt_project.yml']}\ntests: {+where: live}`,
    'tests/empty.sql': '\n',
  });
  expect(Object.entries(checks).map(([name, { body }]) => [name, body.where])).toEqual([
    ['source_unique_raw_t__Id_', 'live'],
  ]);
});

describe('fuzzing', () => {
  const keys = [
    'models',
    'sources',
    'tables',
    'name',
    'columns',
    'tests',
    'data_tests',
    'config',
    'meta',
    'dq',
    'unique',
  ];
  const more = ['arguments', 'test_name', 'versions', 'v', 'tags', 'where', 'sql', 'waiver', 'warehouse', '__proto__'];
  const word = fc.constantFrom(...keys, ...more, 'orders', '', '{{', '{{ 1 }}', "ref('x')");
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 6, depthSize: 'large' },
      word,
      fc.constantFrom(null, true, 7),
      fc.array(tie('tree'), { maxLength: 3 }),
      fc.dictionary(word, tie('tree'), { maxKeys: 4 }),
    ),
  }));

  test('any tree is read without a crash', () => {
    const property = fc.property(tree, fc.boolean(), (json, lenient) => {
      const parseContext = { problems: new Problems(), lenient, isTestName: (name) => name === 'unique' };
      const node = fromJson({ models: [json, { name: 'm', columns: [json] }], sources: [json] }, { file: 'f' });
      expect(readSpecs(node, parseContext).tables.some(({ name }) => name === 'm')).toBe(true);
      const before = parseContext.problems.size;
      const call = readTestCall(fromJson(json, { file: 'g' }), parseContext);
      if (call) readTestSpec(call, () => false, parseContext);
      else expect(parseContext.problems.size).toBeGreaterThan(before);
    });
    fc.assert(property, { seed: 2, numRuns: 1000 });
  });

  test('whatever is written beside a check, it is kept or the project is refused', async () => {
    const property = fc.asyncProperty(
      fc.dictionary(word, tree, { maxKeys: 2 }),
      fc.dictionary(word, tree, { maxKeys: 2 }),
      fc.boolean(),
      async (table, body, isDbt) => {
        const columns = [{ name: 'id', tests: [{ unique: body }] }];
        const spec = JSON.stringify({ models: [{ ...table, name: 'orders', versions: [], columns }] });
        const outcome = await load((isDbt ? inDbt : inDq)(spec)).catch((error) => error);
        if (outcome instanceof Error) expect(outcome).toBeInstanceOf(ProblemsError);
        else expect(outcome.checks.some(({ type, column }) => type === 'unique' && column === 'id')).toBe(true);
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 150 });
  });
});

test.each([
  ['curly quotes', DQ, model('t', '[{not_accepted_values: {values: [“void”]}}]'), 'in curly quotes'],
  ['no-break spaces', DBT, 'models:\n\xa0\xa0- name: t', 'no-break spaces'],
  ['deep nesting', DQ, `models: ${'['.repeat(200)}`, 'past the limit of 100 levels'],
  ['a stray grouping', DBT, 'sources: [{name: s, group_by_columns: a}]', 'under "freshness:"'],
])('a spec with %s is refused by name', async (_, project, spec, message) => {
  expect(await problemsIn({ ...project, 'models/a.yml': spec })).toEqual([expect.stringContaining(message)]);
});

test('every built-in check takes the prefix of dbt-utils', async () => {
  const { checks } = await load({ ...DQ, 'checks/a.yml': model('t', '[dbt_utils.not_null, dbt_utils.unique]') });
  expect(checks.map(({ type }) => type)).toEqual(['not_null', 'unique']);
});

test('a stale spec whose name is like a model, and is no typo of it, does not stop a dbt project', async () => {
  const found = await resolved({
    ...DBT,
    'models/trades_v3.sql': 'select 1',
    'models/a.yml': model('trades_v2'),
    'tests/old.sql': "select 1 from {{ ref('trades_v1') }}",
  });
  expect(Object.values(found).map(({ hint }) => hint)).toEqual(Array(2).fill(expect.stringContaining('Did you mean')));
});
