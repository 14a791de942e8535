import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadProject } from '../../src/project/load-project.js';
import { runDq, tempProject } from '../support/cli.js';
import { DBT, DQ, load, model, namesOf, problemsIn, resolved, verdicts } from './projects.js';

const dbt = { ...DBT, 'models/orders.sql': 'select 1', 'models/s.yml': model('orders') };
const placesOf = (project) => project.checks.map(({ name, warehouse }) => `${name}@${warehouse}`);

test('strict is the default except beside dbt_project.yml, and the nearer setting wins', async () => {
  const modeOf = async (files, options) => (await load(files, options)).strict;
  expect([await modeOf(DQ), await modeOf(dbt), await modeOf({ ...dbt, ...DQ })]).toEqual([true, false, false]);
  expect(await modeOf({ ...dbt, 'dq.yml': 'strict: yes' })).toBe(true);
  expect(await modeOf({ ...dbt, 'dq.yml': 'strict: yes' }, { strict: false })).toBe(false);
});

describe('targets', () => {
  test('each --target gets the same checks on its own relations', async () => {
    const files = {
      ...dbt,
      'models/s.yml': model('orders', `[not_null, {unique: {enabled: "{{ target.name == 'prod' }}"}}]`),
    };
    const project = await load(files, { targets: ['dev', 'prod'] });
    expect(placesOf(project)).toEqual(['not_null_orders_id@dev', 'not_null_orders_id@prod', 'unique_orders_id@prod']);
    const bodies = await Promise.all(project.checks.map(async (one) => (await one.resolve({})).body));
    expect(bodies.map(({ table }) => table.relation.schema)).toEqual(['dev', 'prod', 'prod']);
  });

  test('only a target in use must be valid', async () => {
    expect([...(await load(dbt)).warehouses.keys()]).toEqual(['dev']);
    expect(await problemsIn(dbt, { targets: ['locked'] })).toEqual([
      expect.stringMatching(/^profiles.yml:8:.*NOT_SET/),
    ]);
    expect(await problemsIn(dbt, { targets: ['big'] })).toEqual([
      expect.stringContaining('cannot check a warehouse of type "teradata"'),
    ]);
    expect(await problemsIn(dbt, { targets: ['prd'] })).toEqual([expect.stringContaining('Did you mean "prod"?')]);
  });

  test("dbt's variables stand for flags, and flags win", async () => {
    const { 'profiles.yml': profiles, ...rest } = dbt;
    const env = {
      DBT_PROJECT_DIR: tempProject(rest),
      DBT_PROFILES_DIR: tempProject({ 'profiles.yml': profiles }),
      DBT_TARGET: 'prod',
    };
    expect(placesOf(await loadProject({ env }))).toEqual(['not_null_orders_id@prod']);
    expect(placesOf(await loadProject({ env, targets: ['dev'] }))).toEqual(['not_null_orders_id@dev']);
    expect(await namesOf(rest, { env: { HOME: tempProject({ '.dbt/profiles.yml': profiles }) } })).toHaveLength(1);
    expect(await problemsIn(rest, { env: { HOME: tempProject() } })).toEqual([
      expect.stringContaining('--profiles-dir'),
    ]);
  });

  test('--dialect needs no profile', async () => {
    const { 'profiles.yml': _, ...rest } = dbt;
    const { not_null_orders_id: one } = await resolved(rest, { dialect: 'snowflake', env: { HOME: tempProject() } });
    expect(one.body.table.relation).toEqual({ name: 'ORDERS' });
  });
});

describe('several warehouses', () => {
  const settings = {
    'dq.yml': `warehouses:
  main: {type: duckdb}
  app: "mysql://u@127.0.0.1/app"
  copy: {type: duckdb, schema: copy}
  idle: {url: "{{ env_var('NOT_SET') }}"}`,
  };

  test('a table names its warehouses, and another table is read nearby if it can be', async () => {
    const project = await load({
      ...settings,
      'checks/a.yml': `models:
  - {name: users}
  - {name: both, warehouse: [app, copy]}
  - name: orders
    warehouse: [app, copy]
    tests:
      - equality: {name: near, compare_model: "ref('both')"}
      - equality: {name: far, compare_model: "ref('users')", warehouse: app}
      - equality: {name: unlisted, compare_model: "ref('anything')", warehouse: app}`,
      'tests/sql.sql': "select * from {{ ref('both') }}",
    });
    const bodies = await Promise.all(project.checks.map(async (one) => (await one.resolve({})).body));
    expect(placesOf(project)).toEqual(['near@app', 'near@copy', 'far@app', 'unlisted@app', 'sql@app', 'sql@copy']);
    expect(bodies.slice(0, 4).map((body) => body.arguments.relations.get('compare_model').warehouse)).toEqual([
      'app',
      'copy',
      'main',
      'app',
    ]);
    expect(bodies[4].sql).toBe('select * from `app`.`both`');
    expect([...project.warehouses.keys()]).toEqual(['main', 'app', 'copy']);
    expect(project.select({ select: ['warehouse:copy'] }).checks.map(({ name }) => name)).toEqual(['near', 'sql']);
  });

  test('SQL cannot reach across warehouses', async () => {
    const { both } = await resolved({
      ...settings,
      'checks/a.yml': 'models: [{name: a}, {name: b, warehouse: app}]',
      'tests/both.sql': "select * from {{ ref('a') }}, {{ ref('b') }}",
    });
    expect(both.message).toBe('b is in the warehouse app, and this SQL runs in main.');
  });

  test("with two targets, a pinned table's check runs once, and its comparison with each", async () => {
    const spec = `models:\n  - {name: b}\n  - {name: a, warehouse: app, tests: [{unique: {name: own, column_name: id}}, {equality: {name: same, compare_model: b}}]}`;
    const project = await load({ ...settings, 'checks/a.yml': spec }, { targets: ['main', 'copy'] });
    expect(placesOf(project)).toEqual(['own@app', 'same@app', 'same@app']);
    expect(new Set(project.checks.map(({ id }) => id)).size).toBe(3);
  });

  test('two specs cannot put one name in two places', async () => {
    const files = {
      ...settings,
      'checks/a.yml': 'models: [{name: a, warehouse: app}]',
      'checks/b.yml': 'models: [{name: a, warehouse: copy}]',
    };
    expect(await problemsIn(files)).toEqual([expect.stringMatching(/^checks\/b.yml:1:.*different "warehouse"/)]);
  });
});

describe('PATH arguments', () => {
  const files = {
    ...DQ,
    'checks/a.yml': model('a', `[{relationships: {name: a, to: "ref('b')", field: id}}]`),
    'checks/more/b.yml': `models:\n  - {name: b, identifier: stored, tests: [{unique: {name: b, column_name: id}}]}`,
    'extra/c.yml': model('c', '[{unique: {name: c}}]'),
    'tests/d.sql': 'select 1',
    'empty/notes.txt': '',
  };

  test('offer only their checks, while the rest still serves ref()', async () => {
    expect(
      (await resolved(files, { paths: ['checks/a.yml'] })).a.body.arguments.relations.get('to').relation.name,
    ).toBe('stored');
    expect(await namesOf(files)).toEqual(['a', 'b', 'd']);
    expect(await namesOf(files, { paths: ['checks/more', 'extra', 'tests/d.sql'] })).toEqual(['b', 'c', 'd']);
  });

  test('must lead to specs', async () => {
    expect(await problemsIn(files, { paths: ['checks/a.yml', 'checks/mroe'] })).toEqual([
      'The path "checks/mroe" does not exist. Did you mean "more"?',
    ]);
    expect(await problemsIn(files, { paths: ['checks', 'empty'] })).toEqual([
      expect.stringContaining('holds no spec file'),
    ]);
  });

  test('lead to their project', async () => {
    expect((await loadProject({ paths: [tempProject(files)], env: {} })).checks).toHaveLength(3);
  });
});

describe('files', () => {
  const data = { 'data/Orders.csv': 'id\n1\n1\n', 'data/semi.txt': 'id;x\n1;a\n;b\n' };

  test('--files needs no project file', async () => {
    const cwd = tempProject({
      ...data,
      'spec.yml': model('orders', '[unique]'),
      'tests/unrelated.sql': 'drop table x',
    });
    const { code, stdout } = await runDq(['check', 'spec.yml', '--files', 'data'], { cwd });
    expect([code, stdout]).toEqual([1, expect.stringContaining('unique_orders_id')]);
    expect(await problemsIn({ 'checks/a.yml': model('a') })).toEqual([
      expect.stringContaining('Give --url URL or --files DIR'),
    ]);
  });

  test.each([
    ['newstyle', '{folder}/{identifier}.csv'],
    ['oldstyle', '%(folder)s/%(identifier)s.csv'],
    ['template', ['$folder/$', '{identifier}.csv'].join('')],
  ])('a source is read from its %s external_location, and a model from its file', async (formatter, location) => {
    const found = await verdicts({
      ...data,
      'dq.yml': 'warehouses: {main: {type: duckdb}}',
      'checks/a.yml': `${model('semi', '[not_null]', '    file: {path: data/semi.txt, delimiter: ";", format: csv}')}
sources:
  - name: raw
    meta: {external_location: "${location}", formatter: ${formatter}, folder: data}
    tables: [{name: o, identifier: Orders, columns: [{name: id, tests: [unique]}]}]`,
    });
    expect(found).toEqual({ source_unique_raw_o_id: 'fail 1', not_null_semi_id: 'fail 1' });
  });

  test('--url stands in for the default warehouse', async () => {
    const projectDir = tempProject({
      'dq.yml': `warehouses: {main: {url: "{{ env_var('NOT_SET') }}"}}`,
      'checks/a.yml': model('a'),
    });
    const project = await loadProject({
      projectDir,
      url: 'postgres://u@127.0.0.1/db',
      env: {},
      paths: [join(projectDir, 'checks')],
    });
    expect(project.warehouses.get('main').dialect.name).toBe('postgres');
  });
});

test('dq.yml can hold specs, and settings for folders', async () => {
  const { unique_a_id: a, not_null_b_id: b } = await resolved({
    'dq.yml': `${DQ['dq.yml']}\n${model('a', '[unique]')}data_tests:\n  soft: {+severity: warn}`,
    'checks/soft/b.yml': model('b'),
  });
  expect([a.config.severity, b.config.severity]).toEqual(['error', 'warn']);
});

test('--vars wins over the project, and must be a mapping', async () => {
  const files = {
    'dq.yml': `${DQ['dq.yml']}\nvars: {n: 1}`,
    'checks/a.yml': model('a', `[{unique: {where: "id > {{ var('n') }}"}}]`),
  };
  expect((await resolved(files)).unique_a_id.body.where).toBe('id > 1');
  expect((await resolved(files, { vars: '{n: 2}' })).unique_a_id.body.where).toBe('id > 2');
  for (const vars of ['n=2', '{n:2}'])
    expect(await problemsIn(files, { vars })).toEqual([expect.stringContaining('takes a YAML mapping')]);
  expect(await problemsIn({ ...files, ...DQ })).toEqual([expect.stringMatching(/^checks\/a.yml:5:.*"n" is not set/)]);
});

test('a folder that dq.yml names must exist', async () => {
  const files = { 'dq.yml': `${DQ['dq.yml']}\nspec_paths: [specs, spces]`, 'specs/a.yml': model('a') };
  expect(await problemsIn(files)).toEqual(['dq.yml:4: The path "spces" does not exist.']);
});

test("dq.yml's first warehouse is the default, unless --profile or target: says otherwise", async () => {
  expect(placesOf(await load({ ...dbt, ...DQ }))).toEqual(['not_null_orders_id@main']);
  expect(placesOf(await load({ ...dbt, ...DQ }, { profile: 'shop' }))).toEqual(['not_null_orders_id@dev']);
  expect(placesOf(await load({ ...dbt, 'dq.yml': `${DQ['dq.yml']}\ntarget: prod` }))).toEqual([
    'not_null_orders_id@prod',
  ]);
});
