import { basename } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { DBT, load } from '../project/projects.js';

const A = "{{ ref('a') }}";
const B = "{{ ref('b') }}";

/** [template, the tables that it reads]. */
const TRACED = [
  ['select 1', ''],
  [`select x, y from ${A} as t, ${B} u where x in (1, 2) order by x, y`, 'a b'],
  [`select * from ${A} left join ${B} using (id) group by 1, 2`, 'a b'],
  [`with x as (select * from ${A}), y (id) as (select id from x) select * from x, y`, 'a'],
  [`with recursive r as (select 1 union all select 1 from r) select * from r`, ''],
  [`select extract(year from d), a is distinct from b, d::timestamp with time zone, 'from t' from ${A} -- from t`, 'a'],
  [`select * from ${A}, lateral unnest(x), generate_series(1, 2), (values (1), (2)) v`, 'a'],
  [`select * from {% if execute %}${A}{% else %}${B}{% endif %}`, 'a b'],
  [`select * from {{ ref('a') if target.name == 'prod' else source('raw', 'c') }}`, 'a c'],
  [`select * from ${A} {% if is_incremental() %} where d > (select max(d) from {{ this }}) {% endif %}`, 'a'],
  [`select {% for c in ['x', 'y'] %}{{ c }}{{ ',' if not loop.last }}{% endfor %} from ${A}`, 'a'],
  [`{% set t = ref('b') %}{{ rows_of(t) }}`, 'b'],
  ['select * from {{ picked() }}', 'b'],
  ['select * from {{ dispatched() }}', 'a b'],
  ["select * from {{ var('by_ref') }}", 'b'],
  [`select {{ dbt_utils.star(ref('b')) }}, {{ dbt.dateadd('day', 1, 'd') }} from ${A}`, 'a b'],
  [`select * from ({{ dbt_utils.union_relations([ref('a'), ref('b')]) }}) u`, 'a b'],
  [
    `{% if execute %}{% set n = run_query('select 1 from ' ~ ref('b')) %}{{ log('read from b') }}{% endif %}select 1`,
    'b',
  ],
  [`{{ config(materialized='table', post_hook="analyze {{ this }}") }}select 1`, ''],
];

const UNTRACED = [
  'select * from a',
  'select * from "a"',
  'from a',
  `select * from ${A}, b`,
  `select * from ${A} x join ${B} y on x.order = y.id, c`,
  `select * from (${A} cross join b)`,
  `select * from (b cross join ${A})`,
  `select * from ${A} where id in (select id from b)`,
  `select * from ${A} where id in (table b)`,
  `select extract(year from (select d from b)) from ${A}`,
  "select * from read_csv('a.csv')",
  "select * from 'a.csv'",
  "select pg_read_file('a.csv')",
  'select * from (pivot a on x)',
  'with a as (select * from a) select * from a',
  'select * from (with a as (select 1) select * from a) x, a',
  'with raw as (select 1) select * from raw.c',
  '{% if execute %}with a as (select 1){% endif %} select * from a',
  `select * from {% if not execute %}${A}{% else %}b{% endif %}`,
  `{% set t = ref('a') %}{% if execute %}{% set t = 'b' %}{% endif %}select * from {{ t }}`,
  `select * from ${A}_old`,
  'select * from {{ target.schema }}.a',
  "{{ rows_of('a') }}",
  "{% set f = rows_of %}{{ f('a') }}",
  "select * from {{ ref(var('name')) }}",
  "{% set r = ref %}select * from {{ r('a') }}",
  "select * from {{ var('name') }}",
  `select * from ${A} where {{ var('filters') | join(' and ') }}`,
  "{% if execute %}{% do run_query('select 1 from b') %}{% endif %}select 1",
  "{% call statement('x') %}select 1 from b{% endcall %}select 1",
  "select {{ dbt_utils.get_column_values('b', 'x') }}",
  "select {{ context['picked']() }}",
  "select {{ shop[var('name')]() }}",
  "select {{ adapter.dispatch(var('name'))() }}",
  "select {{ adapter.get_relation('d', 's', 'a') }}",
  'select {{ graph.nodes | length }}',
  "select {{ doc('filter') }}",
  "select 1 {% if execute %}from {{ ref('gone') }}{% endif %}",
  'select {% if execute %}{{ missing() }}{% endif %} 1',
  `{{ config(post_hook="delete from b") }}select 1`,
];

describe('what a model may read', () => {
  let inputs: Map<string, { tables: { name: string }[]; files: string[]; unknown?: string }>;
  beforeAll(async () => {
    const templates = [...TRACED.map(([template]) => template), ...UNTRACED];
    const project = await load({
      ...DBT,
      'dbt_project.yml': `${DBT['dbt_project.yml']}
vars: {name: a, by_ref: "{{ ref('b') }}", filters: ["id in (select id from b)"]}`,
      'models/a.sql': 'select 1',
      'models/b.sql': 'select 1',
      'models/raw.yml': 'sources: [{name: raw, tables: [{name: c}]}]',
      'macros/rows_of.sql': '{% macro rows_of(relation) %}select * from {{ relation }}{% endmacro %}',
      'macros/picked.sql': "{% macro picked() %}{{ return(ref('b')) }}{% endmacro %}",
      'macros/dispatched.sql': `{% macro dispatched() %}{{ return(adapter.dispatch('dispatched')()) }}{% endmacro %}
{% macro default__dispatched() %}${A}{% endmacro %}{% macro snowflake__dispatched() %}${B}{% endmacro %}`,
      ...Object.fromEntries(templates.map((template, at) => [`models/${at}.sql`, template])),
    });
    const { nodes } = await project.inputs();
    inputs = new Map([...nodes].map(([{ file }, each]) => [templates[basename(file, '.sql')], each]));
  });

  test.each(TRACED)('is known for %s', (template, expected) => {
    const { tables, unknown } = inputs.get(template);
    expect(unknown).toBeUndefined();
    expect([...new Set(tables.map(({ name }) => name))].sort().join(' ')).toBe(expected);
  });

  test.each(UNTRACED)('is not known for %s', (template) => {
    expect(inputs.get(template).unknown).toBeDefined();
  });
});
