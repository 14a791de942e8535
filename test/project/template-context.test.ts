/** What templates see of a dbt project. Expected values are dbt-core 1.11.7's, on projects of the same form. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadProject } from '../../src/project/load-project.js';
import { tempProject } from '../support/cli.js';
import { DBT, load } from './projects.js';

const FILES = {
  ...DBT,
  'dbt_project.yml': `${DBT['dbt_project.yml']}
models: {shop: {+post-hook: select 1, +docs: {node_color: red}, +grants: {select: [a]}}}
on-run-end: ["{{ log(var('see'), info=true) }}"]`,
  'macros/m.sql': '{% macro cents(x) %}{{ x }}{% endmacro %}',
  'models/orders.sql': `{{ config(post_hook='select 2', grants={'+select': ['b']}) }}
select {{ cents(1) }} from {{ ref('shop', 'codes') }}, {{ source('raw', 'sales') }}`,
  'models/branching.sql': '{% if execute %}{{ cents(1) }}{% endif %}',
  'models/broken.sql': '{{ config(schema=nowhere()) }}',
  'seeds/codes.csv': 'code\n1\n',
  'analyses/look.sql': "select * from {{ ref('orders') }}",
  'tests/stored.sql': '{{ config(store_failures=true) }} select 1',
  'models/s.yml': `
sources:
  - name: raw
    loader: tool
    config: {meta: {a: 1}, loaded_at_field: at, freshness: {warn_after: {count: 1, period: day}}}
    tables: [{name: sales, identifier: t, config: {meta: {b: 2}, freshness: {error_after: {count: 2, period: day}}}}]
models:
  - name: orders
    deprecation_date: 2099-01-01
    config: {group: fin}
    columns:
      - name: id
        constraints: [{type: not_null}]
        config: {tags: [c]}
        data_tests: [unique, {relationships: {arguments: {to: "ref('codes')", field: code}}}]
groups: [{name: fin, owner: {name: F}}]
exposures:
  - {name: board, type: dashboard, config: {tags: [e]}, url: "{{ env_var('U', 'u') }}", depends_on: ["ref('orders')", "metric('total')"]}
  - {name: gone, type: ml, depends_on: ["ref('orders')"], config: {enabled: false}}
semantic_models: [{name: sm, model: "ref('orders')", measures: [{name: total, agg: sum}]}]
metrics: [{name: total, type: simple, type_params: {measure: total}}]`,
};

const NAMES = `{% set orders = graph.nodes['model.shop.orders'] %}{% set sales = graph.sources['source.shop.raw.sales'] %}
{%- set link = graph.nodes.values() | selectattr('test_metadata') | last %}`;

describe('graph', () => {
  const loading = load(FILES);
  const render = async (expression) => (await loading).renderInline(`${NAMES}{{ ${expression} }}`, {});

  test.each([
    ['orders.relation_name, orders.patch_path, orders.group', ['"db"."dev"."orders"', 'shop://models/s.yml', 'fin']],
    ['orders.refs, orders.sources', [[{ name: 'codes', package: 'shop', version: null }], [['raw', 'sales']]]],
    ['orders.depends_on', [{ macros: ['macro.shop.cents'], nodes: ['source.shop.raw.sales', 'seed.shop.codes'] }]],
    ["orders.config['post-hook'] | map(attribute='sql') | list", [['select 1', 'select 2']]],
    ['orders.config.grants, orders.docs', [{ select: ['a', 'b'] }, { show: true, node_color: 'red' }]],
    ['orders.primary_key, orders.deprecation_date, orders.access', [['id'], '2099-01-01T00:00:00+00:00', 'protected']],
    ['orders.columns.id.constraints[0].type, orders.columns.id.quote', ['not_null', null]],
    ['link.column_name, link.attached_node, link.tags, link.config.tags', ['id', 'model.shop.orders', ['c'], []]],
    ['link.depends_on.nodes, link.relation_name', [['seed.shop.codes', 'model.shop.orders'], null]],
    ['link.test_metadata.kwargs.to, link.test_metadata.namespace', ["ref('codes')", null]],
    ['sales.loader, sales.meta, sales.source_meta, sales.identifier', ['tool', { a: 1, b: 2 }, { a: 1 }, 't']],
    ['sales.freshness.warn_after.count, sales.freshness.error_after.count, sales.loaded_at_field', [1, 2, 'at']],
    ["graph.exposures.values() | map(attribute='url') | list", [['u']]],
    ["graph.exposures['exposure.shop.board'].depends_on.nodes", [['model.shop.orders', 'metric.shop.total']]],
    ["graph.groups['group.shop.fin'].owner", [{ email: null, name: 'F' }]],
    ["graph.metrics['metric.shop.total'].depends_on.nodes", [['semantic_model.shop.sm']]],
    ["graph.nodes['analysis.shop.look'].path", ['analysis/look.sql']],
    ["graph.nodes['operation.shop.shop-on-run-end-0'].tags", [['on-run-end']]],
    [
      "graph.nodes['model.shop.broken'].name, sales.copy().name, 'unrendered_config' in sales",
      ['broken', 'sales', true],
    ],
    ['target.profile_name, target.connect_timeout, target.sslmode', ['shop', 10, null]],
    ['flags.WARN_ERROR, flags.INDIRECT_SELECTION, invocation_args_dict.which', [null, 'eager', 'test']],
  ])('%s', async (expression, expected) =>
    expect(JSON.parse(await render(`tojson([${expression}])`))).toEqual(expected),
  );

  test.each([
    'sales.unrendered_config',
    "sales['unrendered_config'] | default({})",
    "sales.get('unrendered_config', {})",
    'sales.unrendered_config is defined',
    "graph.sources.values() | selectattr('unrendered_config') | list",
    "[sales] | map(attribute='unrendered_config', default=1) | list",
    'sales.copy().unrendered_config',
    'dict(sales)',
    'sales.values() | list',
    'sales.items() | list',
    'sales',
    'sales | tojson',
    'tojson(graph.sources, default="{}")',
    'toyaml(sales)',
    "graph.nodes['model.shop.branching'].depends_on.macros",
    "graph.nodes['model.shop.broken'].schema",
    'flags.INVOCATION_COMMAND',
  ])('%s is an error, not an empty value', (expression) => expect(render(expression)).rejects.toThrow(/dq cannot/));

  test('has the tests that a PATH argument leaves out', async () => {
    const projectDir = tempProject(FILES);
    const project = await loadProject({ projectDir, env: {}, paths: [join(projectDir, 'tests')] });
    const count = "{{ graph.nodes.values() | selectattr('resource_type', 'eq', 'test') | list | length }}";
    expect([project.checks.length, await project.renderInline(count, {})]).toEqual([1, '3']);
  });
});

describe('an on-run-end hook', () => {
  async function see(expression, status) {
    const project = await load(FILES, { vars: JSON.stringify({ see: `{{ ${expression} }}` }) });
    const lines = [];
    const results = project.checks.map((check) => ({ check, status, failures: 2, seconds: 1 }));
    await project.hooks(true).end({ log: (line) => lines.push(line) }, results);
    return lines.join();
  }

  test.each([
    ['schemas ~ database_schemas', 'warn', "['dev_dbt_test__audit'][('db', 'dev_dbt_test__audit')]"],
    ['schemas', 'fail', '[]'],
    ['results[0].message', 'fail', 'Got 2 results, configured to fail if != 0'],
    ['results[0].to_dict().node.test_metadata.name', 'pass', 'unique'],
  ])('sees %s after a %s', async (expression, status, text) => expect(await see(expression, status)).toBe(text));

  test.each(['results[0].timing', 'results[0].node.compiled_code'])('fails on %s', (expression) =>
    expect(see(expression, 'pass')).rejects.toThrow(/dq cannot give/),
  );
});

test("a project's naming macro sees the whole node", async () => {
  const macro = '{% macro generate_schema_name(name, node) %}{{ node.fqn[1] }}_{{ node.config.access }}{% endmacro %}';
  const project = await load({ ...DBT, 'models/marts/a.sql': 'select 1', 'macros/m.sql': macro });
  expect(await project.renderInline("{{ ref('a').schema }}", {})).toBe('marts_protected');
});

const materialization = (head) => `{% materialization ${head} %}{% endmaterialization %}`;
const ALLOWS_PACKAGES = 'flags: {require_explicit_package_overrides_for_builtin_materializations: false}';

test.each([
  ['macros', materialization('unit, default'), '', true],
  ['macros', materialization("test, adapter='postgres'"), '', true],
  ['macros', materialization("test, adapter='snowflake'"), '', false],
  ['macros', materialization('table, default'), '', false],
  ['macros', '{% macro get_test_sql() %}{% endmacro %}', '', true],
  ['macros', '{% macro postgres__get_test_sql() %}{% endmacro %}', '', true],
  ['dbt_packages/p/macros', materialization('test, default'), '', false],
  ['dbt_packages/p/macros', materialization('test, default'), ALLOWS_PACKAGES, true],
  ['dbt_packages/p/macros', '{% macro default__get_test_sql() %}{% endmacro %}', '', false],
  [
    'dbt_packages/p/macros',
    '{% macro default__get_test_sql() %}{% endmacro %}',
    'dispatch: [{macro_namespace: dbt, search_order: [p, dbt]}]',
    true,
  ],
])('in %s, %s with "%s" is named: %s', async (folder, text, settings, isNamed) => {
  const { notices } = await load({
    ...DBT,
    'dbt_project.yml': `${DBT['dbt_project.yml']}\n${settings}`,
    'dbt_packages/p/dbt_project.yml': 'name: p',
    [`${folder}/own.sql`]: text,
  });
  expect(notices.some((notice) => notice.includes(`${folder}/own.sql:1`))).toBe(isNamed);
});

test('an exposure is selected by its tags, and a disabled one is not', async () => {
  const project = await load(FILES);
  expect(['+tag:e', '+exposure:gone'].map((word) => project.select({ select: [word] }).checks.length)).toEqual([2, 0]);
});
