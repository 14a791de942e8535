import { describe, expect, test } from 'vitest';
import { mysqlDialect } from '../../src/engines/mysql/dialect.js';
import { snowflakeDialect } from '../../src/engines/snowflake/dialect.js';
import { redact } from '../../src/support/secrets.js';
import { MacroIndex, parseTemplate, render, scanBlocks, settingsScope } from '../../src/template/index.js';
import { contextOf, HERE, renderIn } from './host.js';

const text = (source, setup = {}) => renderIn(contextOf(setup), source);
const says = (name, words) => `{% macro ${name}() %}${words}{% endmacro %}`;

describe('the macro index', () => {
  const source = `-- {{ not a tag
{# {% macro commented() %}{% endmacro %} #}
{% macro quoting() %}{{ "{% endmacro %}" }}{% raw %}{% endmacro %}{% endraw %}{% endmacro %}
{% materialization table, adapter='postgres' %}{% whatever %}{% endmaterialization %}
{% macro broken( %}{% endmacro %}
{% macro unclosed() %}
{%- test positive(model) -%} ok {%- endtest %}
{% docs note %} It's prose. {% enddocs %}
{% snapshot history %}
select 1{% endsnapshot %}`;
  const macros = { shop: source };

  test('finds blocks and their lines, outside comments and strings', () => {
    const blocks = scanBlocks(source, '/m.sql');
    expect(blocks.map(({ name, location }) => `${name}:${location.line}`).join(' ')).toBe(
      'quoting:3 table:4 broken:5 unclosed:6 positive:7 note:8 history:9',
    );
    expect(blocks.at(-1).body).toBe('\nselect 1');
  });

  test('a macro that does not parse fails only its callers', async () => {
    expect(await text('{{ quoting() }} {{ test_positive(1) }}', { macros })).toBe('{% endmacro %}{% endmacro %} ok');
    await expect(text('{{ broken() }}', { macros })).rejects.toMatchObject({
      location: { file: '/shop/macros.sql', line: 5 },
    });
    await expect(text('{{ unclosed() }}', { macros })).rejects.toThrow('has no "{% endmacro %}"');
  });

  test('a name defined twice is an error, not the last one', async () => {
    const twice = { shop: `${says('m', 'a')}\n${says('m', 'b')}` };
    await expect(text('{{ m() }}', { macros: twice })).rejects.toThrow('also defined at /shop/macros.sql:1');
  });

  test('reachableFrom follows calls and dispatch on every branch', () => {
    const file =
      says('a', "{% if false %}{{ adapter.dispatch('inner')() }}{% endif %}") +
      says('postgres__inner', '') +
      says('other', '');
    const index = new MacroIndex([{ package: 'shop', file: '/m.sql', source: file }]);
    expect([...index.reachableFrom('{{ a() }}')].map(({ name }) => name)).toEqual(['a', 'postgres__inner']);
  });
});

describe('resolution', () => {
  test("a bare name is the node's package's, then the project's, then dbt's", async () => {
    const macros = { shop: says('who', 'root') + says('type_int', 'mine'), kit: says('who', 'kit') };
    const source = '{{ who() }} {{ kit.who() }} {{ shop.who() }} {{ type_int() }} {{ dbt.type_int() }}';
    expect(await text(source, { macros })).toBe('root kit root mine integer');
    expect(await text(source, { macros, node: { package: 'kit' } })).toBe('kit kit root mine integer');
  });

  test("a package's macro finds its siblings, and none of its caller's variables", async () => {
    const macros = { kit: says('outer', '{{ inner() }}{{ local }}') + says('inner', 'in') };
    expect(await text('{% set local = 1 %}{{ kit.outer() }}{{ inner is defined }}', { macros })).toBe('inFalse');
  });

  const kit = says('pick', "{{ adapter.dispatch('pick', 'kit')() }}") + says('default__pick', 'default');
  test.each([
    [{ kit }, undefined, 'default'],
    [{ kit: kit + says('postgres__pick', 'adapter') + says('duckdb__pick', 'other') }, undefined, 'adapter'],
    [{ kit: kit + says('postgres__pick', 'adapter'), shop: says('default__pick', 'root') }, undefined, 'root'],
    [{ kit, shim: says('default__pick', 'shim'), shop: says('default__pick', 'root') }, ['shim', 'kit'], 'shim'],
  ])('dispatch %#', async (macros, order, expected) => {
    const dispatch = new Map(order ? [['kit', order]] : []);
    expect(await text('{{ kit.pick() }}', { macros, host: { dispatch } })).toBe(expected);
  });

  test('an override of a built-in macro also counts inside other built-ins', async () => {
    const macros = { shop: '{% macro postgres__hash(field) %}sha({{ dbt.default__hash(1) }}){% endmacro %}' };
    expect(await text("{{ dbt_utils.generate_surrogate_key(['a']) }}", { macros })).toBe('sha(md5(cast(1 as TEXT)))');
  });

  test("an installed dbt_utils comes before dq's own, which fills its gaps", async () => {
    const macros = { dbt_utils: '{% macro group_by(n) %}theirs{% endmacro %}' };
    expect(await text("{{ dbt_utils.group_by(1) }} {{ dbt_utils.slugify('1 A-b!') }}", { macros })).toBe(
      'theirs _1_a_b',
    );
  });

  test('a project can wrap ref', async () => {
    const macros = {
      shop: '{% macro ref(name) %}{{ return(builtins.ref(name).include(database=false)) }}{% endmacro %}',
    };
    expect(await text("{{ ref('a') }}", { macros })).toBe('"main"."a"');
  });

  test('call() finds a macro by name, and says when there is none', async () => {
    const context = contextOf({ macros: { kit: '{% macro twice(n) %}{{ return(n * 2) }}{% endmacro %}' } });
    expect(await context.call('twice', { n: 2n }, HERE)).toBe(4n);
    expect(await context.call('generate_schema_name', {}, HERE, [' marts', null])).toBe('main_marts');
    const node = new Map([
      ['name', 'orders'],
      ['version', 1.5],
    ]);
    expect(await context.call('generate_alias_name', { node }, HERE)).toBe('orders_v1_5');
    await expect(context.call('kit.twise', {}, HERE)).rejects.toMatchObject({ hint: 'Did you mean "kit.twice"?' });
  });

  test.each([
    ['{{ dbt_utils.starr() }}', 'has no macro "starr"'],
    ["{{ adapter.dispatch('nope')() }}", 'found no macro'],
    ["{{ exceptions.raise_compiler_error('Bad factor.') }}", 'Bad factor.'],
    ['{{ return(1) }}', 'only inside a macro'],
    ["{{ var('nope') }}", '"nope" is not set'],
    ["{{ var('loop') }}", 'levels deep'],
    ["{{ env_var('DBT_ENV_SECRET_X', '') }}", 'is a secret'],
    ["{{ run_query('select 1') }}", 'needs a warehouse'],
    ["{{ adapter.drop_relation(ref('a')) }}", 'read-only'],
  ])('%s is refused', async (source, message) => {
    await expect(text(source, { vars: { loop: "{{ var('loop') }}" } })).rejects.toMatchObject({
      message: expect.stringContaining(message),
      location: HERE,
    });
  });
});

test('parsing records what a node asks for, and reaches neither the project nor the warehouse', async () => {
  const refuse = () => {
    throw new Error('reached at parse time');
  };
  const context = contextOf({
    macros: { shop: says('used', "{{ source('raw', 'b') }}") + says('unused', '') },
    host: { ref: refuse, source: refuse, graph: refuse },
    options: { execute: false, warehouse: refuse },
  });
  await renderIn(
    context,
    `{{ config(severity='warn') }}{{ config({'tags': ['x']}) }}{{ ref('kit', 'a', v=2) }}{{ used() }}{{ this }}
    {{ run_query('select 1').columns[0].values() }}{{ unknown.macro().x }}{{ var('unset') }}{{ graph.nodes }}
    {{ dbt_utils.star(ref('c')) }}{{ dbt_utils.date_spine('day', 'a', 'b') }}{{ dbt_utils.get_column_values(this, 'x') }}
    {% call statement('s') %}{{ ref('skipped') }}{% endcall %}`,
  );
  const { refs, sources, configs, macros } = context.recording;
  expect(refs).toMatchObject([
    { package: 'kit', name: 'a', version: '2' },
    { name: 'c', location: { line: 3 } },
  ]);
  expect(sources).toMatchObject([{ source: 'raw', table: 'b' }]);
  expect(configs.flatMap(({ values }) => [...values])).toEqual([
    ['severity', 'warn'],
    ['tags', ['x']],
  ]);
  expect([...macros].map(({ name }) => name)).toEqual(['used']);
});

describe('names', () => {
  const node = {
    config: { where: 'a > 1 -- note', meta: { owner: 'ops' } },
    self: () => ({ relation: { schema: 's', name: 'me' } }),
    fields: () => ({ unique_id: 'test.shop.my_test' }),
  };
  test.each([
    ["{{ var('a') }} {{ var('none', 1) }} {{ var('nope', none) }} {{ var.has_var('nope') }}", 'dev None None False'],
    ["{{ config.get('meta').owner }} {{ config.get('x', 1) }} {{ should_store_failures() }}", 'ops 1 False'],
    ["{{ get_where_subquery('t') }}", '(select * from t where a > 1 -- note\n) dbt_subquery'],
    [
      '{{ this }} {{ this.name }} {{ schema }} {{ model.unique_id }} {{ model.config.meta }}',
      `"s"."me" me s test.shop.my_test {'owner': 'ops'}`,
    ],
    ["{{ ref('a').quote(identifier=false) }} {{ ref('a').without_identifier() }}", '"db"."main".a "db"."main"'],
    [
      "{{ ref('a').incorporate(path={'identifier': 'b'}, type='view').is_view }} {{ ref('a') == ref('a') }}",
      'True True',
    ],
    ["{{ api.Relation.create(schema='s', identifier='a\"b') }} {{ {ref('a'): 1}[ref('a')] }}", '"s"."a""b" 1'],
    [
      "{{ ref('a') is mapping }} {{ ref('a').get('metadata').type }} {{ ref('a').information_schema('tables') }}",
      'True BaseRelation "db".INFORMATION_SCHEMA.tables',
    ],
    [
      "{{ api.Column('a', 'numeric', none, 9, 2).data_type }} {{ api.Column.translate_type('string') }}",
      'numeric(9,2) TEXT',
    ],
    ["{{ render('{{ 1 + 1 }}') }} {{ context['project_name'] }} {{ adapter.type() }}", '2 shop postgres'],
    [
      "{% do context.update({'n': 1}) %}{{ context.setdefault('n', 2) }} {{ context.setdefault('m', 3) }} {{ context.m }}",
      '1 3 3',
    ],
    ["{{ modules.re.match('(?i)(?s)a.B', 'A\\nb') is none }}", 'False'],
  ])('%s', async (source, expected) => {
    expect(await text(source, { node, vars: { a: '{{ target.name }}', none: null } })).toBe(expected);
  });

  test('a relation is written and looked up as its engine would', async () => {
    const relation = (dialect) =>
      contextOf({ host: { dialect } }).relation({ relation: { database: 'db', schema: 's', name: 'a' } });
    expect([mysqlDialect, snowflakeDialect].map((dialect) => relation(dialect).toText())).toEqual([
      '`s`.`a`',
      'db.s.a',
    ]);
    expect(relation(snowflakeDialect).stored()).toEqual({ database: 'DB', schema: 'S', name: 'A' });
  });

  test('two ephemeral models of one name are never confused', async () => {
    const ref = (call) => ({ relation: { name: call.name }, inline: { sql: `select '${call.package}'` } });
    await expect(text("{{ ref('p', 'a') }} {{ ref('q', 'a') }}", { host: { ref } })).rejects.toThrow(
      'Two different queries',
    );
  });
});

test('a secret is read only where it is allowed, and is masked from then on', async () => {
  const lines = [];
  const host = { env: { DBT_ENV_SECRET_KEY: 'open-sesame' }, log: (level, line) => lines.push(`${level} ${line}`) };
  const template = parseTemplate(
    "{% set key = env_var('DBT_ENV_SECRET_KEY') %}{{ key }}{{ log(key, true) }}{{ print(1) }}",
    HERE,
  );
  await expect(render(template, settingsScope(host))).rejects.toThrow('is a secret');
  const key = await render(template, settingsScope(host, { allowSecrets: true }));
  expect([key, redact(key), ...lines]).toEqual(['open-sesame', '*****', 'info *****', 'print 1']);
  await expect(render(parseTemplate("{{ env_var('constructor') }}", HERE), settingsScope(host))).rejects.toThrow(
    'is not set',
  );
});

test.each(["{{ var('nope') }}", "{{ env_var('NOPE') }}"])(
  '%s keeps its error code when it gets a line',
  async (source) => {
    await expect(text(source)).rejects.toMatchObject({ code: 'missing_variable', location: HERE });
  },
);

test('names that are made on first use can be read through context too', async () => {
  const source = "{{ context['modules'].re.escape('a.') }} {{ builtins.model.name }}";
  expect(await renderIn(contextOf(), source)).toBe('a\\. my_test');
});

test('a macro that moved from dbt-utils to dbt gets a hint', async () => {
  const error = await renderIn(contextOf(), '{{ dbt_utils.type_string() }}').catch((thrown) => thrown);
  expect(error.hint).toBe('Did you mean "dbt.type_string"?');
});
