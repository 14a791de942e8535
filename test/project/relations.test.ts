import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compile } from '../../src/api/compile.js';
import { tempProject } from '../support/cli.js';
import { DBT, DQ, load, model, namesOf, problemsIn, resolved } from './projects.js';

const tested = (kind, name, more = '') =>
  `${kind}:\n  - {name: ${name}, tests: [{not_null: {name: ${name}, column_name: id}}], ${more}}\n`;
const project = (more) => ({ 'dbt_project.yml': `${DBT['dbt_project.yml']}\n${more}` });

async function relations(files, options) {
  const checks = Object.entries(await resolved({ ...DBT, ...files }, options));
  const textOf = ({ relation, query }) => query ?? [relation.database, relation.schema, relation.name].join('.');
  return Object.fromEntries(checks.map(([name, one]) => [name, one.body ? textOf(one.body.table) : one.message]));
}

test('config() wins over the spec, which wins over inner folders, which win over outer ones', async () => {
  const found = await relations({
    ...project('models:\n  +schema: all\n  shop:\n    inner: {schema: inner}'),
    'models/a.sql': 'select 1',
    'models/inner/b.sql': 'select 1',
    'models/inner/c.sql': 'select 1',
    'models/inner/d.sql': "{{ config(schema='sql', alias='dd', database='other') }}",
    'models/a.yml': tested('models', 'a', 'schema: ignored_by_dbt'),
    'models/b.yml': tested('models', 'b'),
    'models/c.yml': tested('models', 'c', 'config: {schema: spec}'),
    'models/d.yml': tested('models', 'd', 'config: {schema: spec}'),
  });
  expect(found).toEqual({ a: 'db.dev_all.a', b: 'db.dev_inner.b', c: 'db.dev_spec.c', d: 'other.dev_sql.dd' });
});

test.each([
  ['databricks, host: 127.0.0.1, http_path: /sql/1.0/warehouses/a, token: unused', 'catalog', 'schema', true],
  ['bigquery, method: oauth-secrets, token: unused', 'project', 'dataset', true],
  ['redshift, host: 127.0.0.1, user: u', 'dbname', 'schema', true],
  ['postgres, host: 127.0.0.1, user: u', 'dbname', 'schema', true],
  ['postgres, host: 127.0.0.1, user: u', 'project', 'schema', false],
])('with type: %s, "%s" and "%s" place a table: %s', async (output, database, schema, isAlias) => {
  const found = await relations({
    ...project(`models: {+database: outer, shop: {+${database}: folder, +${schema}: x}}`),
    'profiles.yml': `shop: {target: dev, outputs: {dev: {type: ${output}, database: db, schema: dev}}}`,
    'models/a.sql': 'select 1',
    'models/b.sql': `{{ config(${database}='call') }}`,
    'models/c.sql': "{{ config(database='own') }}",
    'models/a.yml': tested('models', 'a'),
    'models/b.yml': tested('models', 'b'),
    'models/c.yml': tested('models', 'c'),
    'models/s.yml': `sources:\n- name: raw\n  ${database}: lake\n  ${schema}: y\n  ${tested('tables', 's')}`,
  });
  const [a, b, s] = isAlias ? ['folder', 'call', 'lake'] : ['outer', 'outer', 'db'];
  expect(found).toEqual({ a: `${a}.dev_x.a`, b: `${b}.dev_x.b`, c: 'own.dev_x.c', s: `${s}.y.s` });
});

test("the project's naming macros decide, and a broken one is an error", async () => {
  const files = (schema) => ({
    'models/marts/a.sql': "{{ config(schema='x') }}",
    'models/a.yml': tested('models', 'a'),
    'macros/names.sql': `{% macro generate_schema_name(custom, node) %} ${schema} {% endmacro %}
{% macro generate_alias_name(custom=none, node=none) %}{{ node.resource_type }}_{{ node.name }}{% endmacro %}`,
  });
  expect(await relations(files('{{ custom }}_{{ node.fqn[1] }}'))).toEqual({ a: 'db.x_marts.model_a' });
  expect((await relations(files('{{ gone.macro() }}'))).a).toContain('gone');
});

test('seeds, snapshots and Python models are where dbt builds them', async () => {
  const found = await relations({
    ...project('seeds: {shop: {+schema: ref}}'),
    'seeds/codes.csv': 'id',
    'seeds/s.yml': tested('seeds', 'codes'),
    'snapshots/file.sql':
      "{# {% snapshot no %} #}{% snapshot old %}{{ config(target_schema='snaps') }}{% endsnapshot %}",
    'snapshots/a.yml': tested('snapshots', 'old'),
    'snapshots/b.yml': tested('snapshots', 'new', `relation: "ref('codes')", config: {schema: snaps}`),
    'models/py.py':
      'def model(dbt, session):\n  # dbt.config(alias="no")\n  dbt.config(alias="snake", x=True)\n  return dbt.ref("codes")',
    'models/py.yml': tested('models', 'py'),
  });
  expect(found).toEqual({
    codes: 'db.dev_ref.codes',
    old: 'db.snaps.old',
    new: 'db.dev_snaps.new',
    py: 'db.dev.snake',
  });
});

test('each version of a model has its own relation and tests', async () => {
  const files = {
    'models/orders_v1.sql': 'select 1',
    'models/orders.sql': 'select 1',
    'models/next.sql': 'select 1',
    'tests/both.sql': "{{ ref('orders') }} {{ ref('orders', v=3) }}",
    'models/s.yml': model(
      'orders',
      '[unique]',
      `    latest_version: 2
    versions:
      - {v: 1, config: {alias: orders}}
      - {v: 2}
      - {v: 3, defined_in: next, columns: [{include: all, exclude: [id]}, {name: key, tests: [unique]}]}`,
    ),
  };
  const { both: _, ...checks } = await resolved({ ...DBT, ...files });
  const names = Object.entries(checks).map(([name, { body }]) => `${name} ${body.table.relation.name}`);
  expect(names).toEqual([
    'unique_orders_v1_id orders',
    'unique_orders_v2_id orders_v2',
    'unique_orders_v3_key orders_v3',
  ]);
  expect(_.body.sql).toBe('"db"."dev"."orders_v2" "db"."dev"."orders_v3"');
  const picked = (await load({ ...DBT, ...files })).select({ select: ['orders.v1', 'version:prerelease'] });
  expect(picked.checks.map(({ name }) => name)).toEqual(['unique_orders_v1_id', 'unique_orders_v3_key', 'both']);
});

test("names fold unless dbt would quote them, and a source ignores the project's quoting", async () => {
  const files = {
    ...project('quoting: {identifier: true}'),
    'models/Mixed.sql': 'select 1',
    'models/s.yml': `${tested('models', 'Mixed')}sources:
  - name: raw
    quoting: {schema: true}
    tables: [{name: t, identifier: Plain, tests: [{unique: {name: source, column_name: id}}]}]`,
  };
  expect(await relations(files, { targets: ['snow'] })).toEqual({ Mixed: 'DB.DEV.Mixed', source: 'DB.raw.PLAIN' });
});

test('a test of a disabled table is left out, as is one that names it', async () => {
  const names = await namesOf({
    ...DBT,
    'models/off.sql': '{{ config(enabled=false) }}',
    'models/a/twin.sql': '{{ config(enabled=false) }}',
    'models/b/twin.sql': 'select 1',
    'models/off.yml': model('off'),
    'models/twin.yml': model('twin', `[unique, {relationships: {to: "ref('off')", field: id}}]`),
    'tests/t.sql': "select * from {{ ref('off') }}",
  });
  expect(names).toEqual(['unique_twin_id']);
});

test('a model that cannot be rendered, or is gone, fails only its own checks', async () => {
  const files = {
    'models/good.sql': "select * from {{ ref('bad') }} {{ unknown.macro() }}",
    'models/bad.sql': "select * from {{ ref('first') }} {% oops %} {{ config(alias='x') }}",
    'models/placed.sql': "{{ config(alias='known') }} {% oops %}",
    'models/inlined.sql': "{{ config(materialized='ephemeral') }} {% oops %}",
    'models/first.sql': 'select 1',
    'models/vague.sql': '{{ config(schema=gone.schema()) }}',
    'macros/broken.sql': '{% macro broken() %}{% if %}{% endmacro %}',
    'tests/stale.sql': "select * from {{ ref('long_gone') }}",
    ...Object.fromEntries(
      ['good', 'bad', 'placed', 'inlined', 'vague', 'removed'].map((name) => [
        `models/${name}.yml`,
        tested('models', name),
      ]),
    ),
  };
  expect(await relations(files)).toEqual({
    good: 'db.dev.good',
    placed: 'db.dev.known',
    inlined: expect.stringContaining('oops'),
    bad: expect.stringContaining('cannot render the model bad'),
    vague: expect.stringContaining('"schema" comes from a macro'),
    removed: 'There is no model named "removed".',
    stale: 'There is no model, seed or snapshot named "long_gone".',
  });
  const loaded = await load({ ...DBT, ...files });
  expect(loaded.select({ select: ['first+'] }).checks.map(({ name }) => name)).toEqual(['bad', 'good']);
  expect(loaded.notices).toHaveLength(2);
  const { lostTests } = await load({ ...DBT, ...files, 'models/typo.yml': model('frist') });
  expect(lostTests).toMatchObject([{ hint: expect.stringMatching(/^Did you mean "first"\? .*--lost-tests warn/) }]);
});

test('queries that read each other are refused', async () => {
  const found = await relations({
    'models/a.sql': "{{ config(materialized='ephemeral') }} select * from {{ ref('b') }}",
    'models/b.sql': "{{ config(materialized='ephemeral') }} select * from {% if execute %}{{ ref('a') }}{% endif %}",
    'models/a.yml': tested('models', 'a'),
    'models/b.yml': tested('models', 'b'),
  });
  expect(found).toEqual({
    a: expect.stringContaining('depends on itself'),
    b: expect.stringContaining('depends on itself'),
  });
});

describe('packages', () => {
  const files = {
    ...project('vars: {lib: {where: root}}\nmodels: {lib: {+schema: from_root}}'),
    'packages.yml': 'packages: [{local: lib}, {package: dbt-labs/dbt_utils}]',
    'lib/dbt_project.yml': 'name: lib\nvars: {where: own, alias: own_alias}\nmodels: {lib: {+schema: own}}',
    'lib/models/m.sql': "{{ config(schema='sql', alias=var('alias') ~ '_' ~ var('where')) }}",
    'lib/models/s.yml': `${tested('models', 'm')}sources:\n  - {name: raw, tables: [{name: t, tests: [{unique: {name: t, column_name: id}}]}]}`,
    'models/s.yml': 'sources:\n  - {name: raw, overrides: lib, schema: moved}',
  };

  test("bring their tables and tests, under the project's variables, config and overrides", async () => {
    expect(await relations(files)).toEqual({ m: 'db.dev_from_root.own_alias_root', t: 'db.moved.t' });
    const { two } = await resolved({
      ...DBT,
      ...files,
      'models/m.sql': 'select 1',
      'tests/two.sql': "{{ ref('m') }} {{ ref('lib', 'm') }}",
    });
    expect(two.body.sql).toBe('"db"."dev"."m" "db"."dev_from_root"."own_alias_root"');
  });

  test.each([
    ['{package: some/other_one}', 'packages.yml:1: The package other_one is not installed'],
    ['{git: "https://example.invalid/dbt-more.git"}', 'packages.yml:1: The package dbt_more is not installed'],
  ])('stop the run when they are missing: %s', async (item, problem) => {
    const listed = files['packages.yml'].replace(']', `, ${item}]`);
    expect(await problemsIn({ ...DBT, ...files, 'packages.yml': listed })).toEqual([expect.stringContaining(problem)]);
  });
});

test('--manifest gives the relations and the graph', async () => {
  const node = (name, more) => ({
    resource_type: 'model',
    name,
    package_name: 'shop',
    fqn: ['shop', name],
    original_file_path: `models/${name}.sql`,
    ...more,
  });
  const manifest = {
    nodes: {
      'model.shop.a': node('a', {
        database: 'DB',
        schema: 'Built',
        alias: 'aa',
        relation_name: 'DB."Built".aa',
        tags: ['gold'],
        depends_on: { nodes: ['model.shop.up'] },
      }),
      'model.shop.up': node('up', { config: { materialized: 'ephemeral' }, raw_code: 'select {{ 1 + 1 }}' }),
    },
    disabled: { 'model.shop.off': [node('off')] },
  };
  const options = { manifest: join(tempProject({ 'm.json': JSON.stringify(manifest) }), 'm.json') };
  const files = {
    'models/a.sql': '{% oops %}',
    ...Object.fromEntries(['a', 'up', 'off'].map((name) => [`models/${name}.yml`, tested('models', name)])),
  };
  expect(await relations(files, options)).toEqual({ a: 'db.Built.aa', up: 'select 2' });
  const loaded = await load({ ...DBT, ...files }, options);
  expect(loaded.select({ select: ['+tag:gold'] }).checks).toHaveLength(2);
  expect(await problemsIn(DBT, { manifest: 'nowhere.json' })).toEqual([
    expect.stringContaining('Cannot read the manifest'),
  ]);
});

test('in a dq project a model is a table of that name, or a query', async () => {
  const files = {
    ...DQ,
    'checks/a.yml': tested('models', 'a', 'schema: other, identifier: A'),
    'checks/b.yml': tested('models', 'b', `sql: "select * from {{ ref('orders_v2') }}"`),
    'checks/c.yml': tested('models', 'c'),
    'checks/c.sql': 'select 3',
    'checks/d.yml': tested('models', 'orders_v1'),
    'checks/stray.sql': 'select 4',
  };
  const tables = Object.values(await resolved(files)).map(({ body }) => body.table.query ?? body.table.relation);
  expect(tables).toEqual([
    { database: 'db', schema: 'other', name: 'A' },
    'select * from "db"."s"."orders_v2"',
    'select 3',
    { database: 'db', schema: 's', name: 'orders_v1' },
  ]);
  expect((await load(files)).notices).toEqual(['No check reads checks/stray.sql. If it is a test, move it to tests/.']);
});

test('the graph knows the files that each check depends on', async () => {
  const { graphs, dir, inputs } = await load({
    ...DBT,
    'macros/outer.sql': '{% test custom(model, column_name, x) %}{{ inner() }}{% endtest %}',
    'macros/inner.sql': '{% macro inner() %}{% endmacro %}',
    'macros/argument.sql': '{% macro argument() %}{% endmacro %}',
    'macros/unused.sql': '{% macro unused() %}{% endmacro %}',
    'models/a.sql': "{{ ref('up') }}",
    'models/up.sql': '{{ inner() }}',
    'models/s.yml': model('a', '[{custom: {x: "{{ argument() }}"}}]'),
  });
  const node = graphs[0].nodes.find(({ check }) => check);
  const within = (files) => files.map((file) => file.slice(dir.length + 1));
  const { nodes } = await inputs();
  expect(within(nodes.get(node).files)).toEqual([
    'models/s.yml',
    'macros/outer.sql',
    'macros/argument.sql',
    'macros/inner.sql',
  ]);
  const upstream = [...graphs[0].ancestors([node])].flatMap((table) => nodes.get(table).files);
  expect(within(upstream)).toEqual(['models/a.sql', 'models/s.yml', 'models/up.sql', 'macros/inner.sql']);
});

test('a package that is not installed stops a run, and is a notice where only a dialect is given', async () => {
  const files = { ...DBT, 'packages.yml': 'packages: [{package: dbt-labs/codegen, version: 1}]' };
  const missing = [expect.stringContaining('codegen is not installed')];
  expect(await problemsIn(files)).toEqual(missing);
  expect((await load(files, { dialect: 'postgres' })).notices).toEqual(missing);
});

test('a package that came along with another does not hide one that is missing', async () => {
  const problems = await problemsIn({
    ...DBT,
    'packages.yml': 'packages: [{package: a/lib}, {package: a/absent}]',
    'dbt_packages/lib/dbt_project.yml': 'name: lib',
    'dbt_packages/lib/packages.yml': 'packages: [{package: a/helper}]',
    'dbt_packages/helper/dbt_project.yml': 'name: helper',
  });
  expect(problems).toEqual([expect.stringContaining('absent is not installed')]);
});

test("with only a dialect, a missing package's test is listed, and is an error by itself", async () => {
  const checks = await resolved(
    {
      ...DBT,
      'packages.yml': 'packages: [{package: a/lib}]',
      'models/a.sql': 'select 1',
      'models/s.yml': model('a', '[unique, lib.gaps]'),
    },
    { dialect: 'postgres' },
  );
  expect(Object.keys(checks)).toEqual(['unique_a_id', 'lib_gaps_a_id']);
  expect(checks.unique_a_id).not.toBeInstanceOf(Error);
  expect(checks.lib_gaps_a_id.hint).toContain('The package lib is not installed');
});

test('with only a dialect and no profile, the names in `target` are still text', async () => {
  const spec = `sources:
  - name: raw
    schema: "{{ target.database.upper() + target.schema + 'landing' }}"
    tables: [{name: t, tests: [{unique: {column_name: id}}]}]`;
  const projectDir = tempProject({ 'dbt_project.yml': 'name: shop', 'models/s.yml': spec });
  const { queries } = await compile({ projectDir, dialect: 'postgres', env: {} });
  expect(queries[0].sql).toContain('from "landing"."t"');
});

test("`project_name` in a package's spec is the name of the project that uses it", async () => {
  const files = {
    'dbt_packages/lib/dbt_project.yml': 'name: lib',
    'dbt_packages/lib/models/s.yml': `sources:
  - name: raw
    schema: "{{ project_name }}_raw"
    tables: [{name: t, tests: [{unique: {name: t, column_name: id}}]}]`,
  };
  expect(await relations(files)).toEqual({ t: 'db.shop_raw.t' });
});

test("`graph` has a model's code, descriptions and column types", async () => {
  const loaded = await load({
    ...DBT,
    'models/a.sql': 'select {{ 1 + 1 }} as id\n',
    'models/docs.md': '{% docs id %}The key.{% enddocs %}',
    'models/s.yml': `models:
  - name: a
    description: One row.
    columns: [{name: id, data_type: int, description: "{{ doc('id') }}"}]`,
  });
  const text = `{% set a = graph.nodes['model.shop.a'] %}
    {{- render(a.raw_code) }}|{{ a.description }}|{{ a.columns.id.description }}|{{ a.columns.id.data_type }}`;
  expect(await loaded.renderInline(text, {})).toBe('select 2 as id|One row.|The key.|int');
});
