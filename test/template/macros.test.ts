import { createHash } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { Warehouse } from '../../src/warehouse/warehouse.js';
import { testEngines } from '../support/engines.js';
import type { Sandbox } from '../support/sandbox.js';
import { contextOf, HERE, renderIn } from './host.js';

const TABLES = `
create table loans (id integer, member varchar(8), fine decimal(6,2), lent_on date, paid boolean);
insert into loans values (1, 'ann', 1.50, '2024-05-01', true), (2, 'ann', null, '2024-05-03', false), (3, 'o''b', 0.25, null, null);
create table loans_old (id integer, member varchar(20), branch varchar(5));
insert into loans_old values (9, 'a rather long name', 'east')`;

const md5 = (text) => createHash('md5').update(text).digest('hex');
const at = (text) => `("cast('${text}' as " ~ dbt.type_timestamp() ~ ")")`;
const [EVE, MORNING] = [at('2023-12-30 23:59:59.9995'), at('2024-01-01 00:00:00.0001')];
const URL = `"'https://shelf.example/loan/7?src=mail&x=1'"`;

describe.each(testEngines)('$name', (engine) => {
  let sandbox: Sandbox;
  let warehouse: Warehouse;

  beforeAll(async () => {
    sandbox = await engine.createSandbox();
    await sandbox.run(TABLES);
    warehouse = sandbox.open();
  });
  afterAll(() => sandbox.drop());

  function context({ vars = {}, ...overrides } = {}) {
    const target = { type: engine.name, database: warehouse.config.database ?? null, schema: sandbox.schema };
    const host = { dialect: warehouse.dialect, target, ...overrides };
    return contextOf({ vars, host, options: { warehouse: () => warehouse } });
  }
  const text = (source, setup = {}) => renderIn(context(setup), source);

  /** Cells joined by commas and rows by semicolons, without the zeros and midnights that differ by engine. */
  async function result(source, setup = {}) {
    const { rows } = await warehouse.query(await text(source, setup));
    const plain = (cell) =>
      String(cell)
        .replace(/\+00(:00)?$/, '')
        .replace(/\.0+$|(\.\d*[1-9])0+$/, '$1')
        .replace(/ 00:00:00$/, '');
    return rows.map((row) => row.map(plain).join()).join(';');
  }

  test.each([
    ...Object.entries({
      year: 1,
      quarter: 1,
      month: 1,
      week: 1,
      day: 2,
      hour: 25,
      minute: 1441,
      second: 86401,
      millisecond: 86400001,
      microsecond: 86400000600,
    }).map(([part, count]) => [`dbt.datediff(${EVE}, ${MORNING}, '${part}')`, String(count)]),
    [`dbt.datediff(${MORNING}, ${EVE}, 'day')`, '-2'],
    [`dbt.dateadd('quarter', 1, ${at('2023-11-30')})`, '2024-02-29'],
    [`dbt.dateadd('Hour', '1 - 3', ${at('2024-01-01')})`, '2023-12-31 22:00:00'],
    [`dbt.dateadd('millisecond', 250, ${at('2024-01-01')})`, '2024-01-01 00:00:00.25'],
    [`dbt.date_trunc('week', ${EVE})`, '2023-12-25'],
    [`dbt.date_trunc('quarter', ${EVE})`, '2023-10-01'],
    [`dbt.date_trunc('hour', ${EVE})`, '2023-12-30 23:00:00'],
    ["dbt.last_day(dbt.date(2024, 2, 3), 'month')", '2024-02-29'],
    ["dbt.last_day(dbt.date(2024, 2, 3), 'quarter')", '2024-03-31'],
    [`'case when ' ~ dbt.current_timestamp() ~ ' > ' ~ ${EVE} ~ ' then 1 end'`, '1'],
    [`dbt.concat(["'a'", dbt.right("'xyz'", 2), dbt.right("'xyz'", 0)])`, 'ayz'],
    [`dbt.concat(["'a'", 'null'])`, 'null'],
    [`dbt.length("'né'")`, '2'],
    [`dbt.position("'c'", dbt.replace("'abc'", "'a'", "''"))`, '2'],
    [`dbt.split_part("'a--b--c'", "'--'", 2)`, 'b'],
    [`dbt.split_part("'a--b--c'", "'--'", -1)`, 'c'],
    [`"coalesce(" ~ dbt.split_part("'a'", "'-'", 2) ~ ", '')"`, ''],
    [`dbt.string_literal(dbt.escape_single_quotes("it's"))`, "it's"],
    ["dbt.cast_bool_to_text('1 > 2')", 'false'],
    [`dbt.safe_cast("'12'", dbt.type_int())`, '12'],
    [
      `dbt.cast("'1.5'", dbt.type_numeric()) ~ ' + ' ~ dbt.cast(1, dbt.type_float()) ~ ' + ' ~ dbt.cast(1, 'bigint')`,
      '3.5',
    ],
    [
      "dbt_utils.safe_add([1, 'null']) ~ ', ' ~ dbt_utils.safe_subtract([1, 'null', 3]) ~ ', ' ~ dbt_utils.safe_divide(1, '2 - 2')",
      '1,-2,null',
    ],
    ["'floor(' ~ dbt_utils.haversine_distance(0, 0, '90.0', 0, unit='km') ~ ')'", '10013'],
    ["dbt_utils.width_bucket('20.0', 0, 40, 4) ~ ', ' ~ dbt_utils.width_bucket('99.0', 0, 40, 4)", '3,5'],
    [`dbt_utils.get_url_host(${URL})`, 'shelf.example'],
    [`dbt_utils.get_url_path(${URL})`, 'loan/7'],
    [`dbt_utils.get_url_parameter(${URL}, 'src') ~ ', ' ~ dbt_utils.get_url_parameter(${URL}, 'no')`, 'mail,null'],
  ])('%s', async (expression, expected) => {
    expect(await result(`select {{ ${expression} }}`)).toBe(expected);
  });

  test.each([
    [
      `select {{ dbt.listagg('member', "'|'", 'order by id desc') }}, {{ dbt.listagg('member', "'n'", 'order by id', 2) }} from {{ ref('loans') }}`,
      "o'b|ann|ann,annnann",
    ],
    [
      `select {{ dbt.any_value('member') }}, {{ dbt.cast_bool_to_text(dbt.bool_or('paid')) }} from {{ ref('loans') }} where id < 3`,
      'ann,true',
    ],
    ['select 1 {{ dbt.except() }} select 2 {{ dbt.intersect() }} select 2', '1'],
    [
      'select count(*), min(generated_number), max(generated_number) from ({{ dbt_utils.generate_series(101) }}) as s',
      '101,1,101',
    ],
    ['select count(*) from ({{ dbt.generate_series(1) }}) as s', '1'],
    [
      "select * from ({{ dbt_utils.date_spine('month', dbt.date(2024, 1, 1), dbt.date(2024, 4, 1)) }}) as s order by date_month",
      '2024-01-01;2024-02-01;2024-03-01',
    ],
    [
      "select id, fine from ({{ dbt_utils.deduplicate(ref('loans'), 'member', 'id desc') }}) as d order by id",
      '2,null;3,0.25',
    ],
    [
      "select {{ dbt_utils.star(ref('loans'), 'l', except=['PAID', 'lent_on'], prefix='x ') }} from {{ ref('loans') }} as l where id = 1",
      '1,ann,1.5',
    ],
    [
      "select id, member, branch from ({{ dbt_utils.union_relations([ref('loans'), ref('loans_old')], where='id > 2') }}) as u order by id",
      "3,o'b,null;9,a rather long name,east",
    ],
    [
      "select id, lower(field_name), value from ({{ dbt_utils.unpivot(ref('loans_old'), exclude=['id']) }}) as u order by 2",
      '9,branch,east;9,member,a rather long name',
    ],
    [
      "select {{ dbt_utils.pivot('member', dbt_utils.get_column_values(ref('loans'), 'member')) }} from {{ ref('loans') }}",
      '2,1',
    ],
    ["select member, count(*) from {{ ref('loans') }} {{ dbt_utils.group_by(1) }} order by 1", "ann,2;o'b,1"],
    ["select count(*) from {{ dbt_utils.get_relations_by_prefix(target.schema, 'LOAN', exclude='%old') | join }}", '3'],
    ["{{ dbt_utils.nullcheck_table(ref('loans_old')) }}", '9,a rather long name,east'],
    ["{{ test_unique(ref('loans'), 'member') }}", 'ann,2'],
    ["select count(*) from ({{ dbt.test_not_null(ref('loans'), 'fine') }}) as t", '1'],
    ["{{ default__test_accepted_values(ref('loans'), 'id', [1, 2], quote=false) }}", '3,1'],
    ["{{ test_relationships(ref('loans_old'), 'id', ref('loans'), 'id') }}", '9'],
  ])('%s', async (source, expected) => {
    expect(await result(source)).toBe(expected);
  });

  test.each([
    ['dbt.hash(12)', {}, '12'],
    ["dbt_utils.generate_surrogate_key([1, 'null'])", {}, '1-_dbt_utils_surrogate_key_null_'],
    ["dbt_utils.generate_surrogate_key([1, 'null'])", { surrogate_key_treat_nulls_as_empty_strings: true }, '1-'],
  ])('%s with %j is an MD5, or says how to get one', async (call, vars, hashed) => {
    const hasMd5 = await sandbox.run("select md5('a')").then(
      () => true,
      () => false,
    );
    const hash = result(`select {{ ${call} }}`, { vars });
    if (hasMd5) expect(await hash).toBe(md5(hashed));
    else await expect(hash).rejects.toMatchObject({ hint: expect.stringContaining('component_classic_hashing') });
  });

  test('arrays work, or are refused plainly', async () => {
    const array = 'dbt.array_concat(dbt.array_append(dbt.array_construct(), 1), dbt.array_construct([2, 3]))';
    const join = engine.name === 'databricks' ? 'array_join' : 'array_to_string';
    const joined = result(`select ${join}({{ ${array} }}, '-')`);
    if (engine.name === 'mysql') await expect(joined).rejects.toThrow('MySQL has no arrays');
    else expect(await joined).toBe('1-2-3');
  });

  const LOANS = "{% set t = run_query('select id, fine, lent_on, member from ' ~ ref('loans') ~ ' order by id') %}";
  test.each([
    [
      `${LOANS}{{ t | length }} {{ t.column_names | join(',') | lower }} {{ t.columns[0].values() }} {{ t.rows[2][-1] }}`,
      "3 id,fine,lent_on,member (1, 2, 3) o'b",
    ],
    [
      `${LOANS}{% for id, fine, day, member in t %}{{ fine }}/{{ day.year if day }};{% endfor %}`,
      '1.50/2024;None/2024;0.25/;',
    ],
    [
      `${LOANS}{% set f = t[0][t.column_names[1]] %}{{ f * 3 }} {{ 1 / f }} {{ f > 1.4 }} {{ f == 1.5 }} {{ f is number }} {{ f | int }}`,
      '4.50 0.6666666666666666666666666667 True True True 1',
    ],
    [
      "{% call statement('n', fetch_result=true) %}select count(*) from {{ ref('loans') }};{% endcall %}{{ load_result('n').data }}",
      '[(3,)]',
    ],
    [
      "{{ dbt_utils.get_single_value('select 1 from ' ~ ref('loans') ~ ' where id < 0', 'none') }} {{ dbt_utils.get_query_results_as_dict('select 1 as a').values() | list }}",
      'none [(1,)]',
    ],
    [
      "{{ dbt_utils.get_column_values(ref('nope'), 'a', default=['d']) }} {{ get_columns_in_query('select * from ' ~ ref('loans_old')) | join | lower }}",
      "['d'] idmemberbranch",
    ],
    [
      "{% for c in adapter.get_columns_in_relation(ref('loans'))[:4] %}{{ c.name | lower }}:{{ c.is_string() }}:{{ c.is_number() }} {% endfor %}",
      'id:False:True member:True:False fine:False:True lent_on:False:False ',
    ],
    [
      "{{ adapter.get_relation(target.database, target.schema, 'loans').is_table }} {{ load_relation(ref('nope')) }}",
      'True None',
    ],
    ['{{ adapter.list_relations(target.database, target.schema) | length }}', '2'],
  ])('%s', async (source, expected) => {
    expect(await text(source)).toBe(expected);
  });

  // The stand-in for Snowflake has no list of schemas.
  if (engine.name !== 'snowflake') {
    test('check_schema_exists asks the catalog', async () => {
      const source =
        "{% for s in [target.schema, 'nope'] %}{{ adapter.check_schema_exists(target.database, s) }}{% endfor %}";
      expect(await text(source)).toBe('TrueFalse');
    });
  }

  test('a model or a tested table that is missing is an error, not a table without columns', async () => {
    const columns = (relation, setup = {}) => text(`{{ adapter.get_columns_in_relation(${relation}) }}`, setup);
    await expect(columns("ref('nope')")).rejects.toMatchObject({ kind: 'missing', location: HERE });
    await expect(columns("get_where_subquery(source(target.schema, 'nope'))")).rejects.toThrow('does not exist');
    const ref = ({ name }) => ({ relation: { name }, inline: { sql: 'select 1' } });
    await expect(columns("ref('inlined')", { ref })).rejects.toThrow('ephemeral model "inlined"');
    expect(await columns("source(target.schema, 'nope')")).toBe('[]');
    expect(await columns("ref('loans').incorporate(path={'identifier': 'nope'})")).toBe('[]');
  });

  test('a result can be printed', async () => {
    const lines = [];
    await text(`{% do run_query('select 1 as ' ~ adapter.quote('a') ~ ', 2 as b').select('a').print_table() %}`, {
      log: (_, line) => lines.push(line),
    });
    expect(lines).toEqual(['| a |\n| 1 |']);
  });

  test('a template cannot write, and a failed query names its line', async () => {
    const location = { ...HERE, line: 2 };
    await expect(text("\n{% do run_query('delete from ' ~ ref('loans')) %}")).rejects.toMatchObject({ location });
    expect(await result("select count(*) from {{ ref('loans') }}")).toBe('3');
  });

  test.each([
    "select n from {{ ref('outer') }}",
    "select o.n from {{ ref('outer') }} as o join {{ ref('inner') }} i on i.n < o.n",
    "-- with a comment\nWITH mine as (select * from {{ ref('outer') }}) select n from mine",
    "with recursive r(n) as (select n from {{ ref('inner') }} union all select n + 1 from r where n < 2) select max(n) from r",
    "select {{ dbt_utils.get_single_value('select n from ' ~ ref('outer')) }}",
  ])('an ephemeral model is inlined in %j', async (source) => {
    const inner = { name: '__dbt__cte__inner', sql: 'with one as (select 1 as n) select n from one; -- done' };
    const outer = { sql: `select n + 1 as n from ${inner.name}`, ctes: [inner] };
    const ref = ({ name }) => ({ relation: { name }, inline: name === 'outer' ? outer : inner });
    expect(await result(source, { ref })).toBe('2');
  });
});
