import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { useSandbox } from '../checks/harness.js';
import { testEngines } from '../support/engines.js';
import { dbtProject, outcomeOf, resultsOf } from './project.js';

const TABLES = `
create table raw_orders (id int, cents bigint, amount decimal(12,2), rate double precision, note varchar(3),
  is_gift boolean, placed_on date, placed_at timestamp null, opens time);
insert into raw_orders (id, cents, note) values (99, 9900, 'old');
create table history (id int, placed_on date);
insert into history values (99, '2099-01-01');
create table rates (code varchar(5), rate int)`;

const RAW = "{{ source('raw', 'raw_orders') }}";
const FILES = {
  'models/sources.yml': `
sources:
  - name: raw
    schema: "{{ target.schema }}"
    tables: [{name: raw_orders, columns: [{name: note, meta: {dq: {hide_values: true}}}]}, {name: not_loaded}]
models:
  - {name: priced, latest_version: 2, versions: [{v: 1}, {v: 2}]}`,
  'models/orders.sql': `select * from ${RAW}`,
  'models/with_cte.sql': `-- first\nwith raw_orders as (select * from ${RAW})\nselect id, note from raw_orders; -- last`,
  'models/recursive.sql': `with recursive steps (n) as (select id from ${RAW} union all select n + 1 from steps where n < 3) select n from steps`,
  'models/joined.sql': `with a as (select * from ${RAW}) select a.id, r.rate from a left join {{ ref('rates') }} r on r.code = a.note -- all`,
  'models/sized.sql': `select case when cents >= {{ var('big') }} then '{{ env_var('LABEL', 'big') }}' else '{{ label() }}' end as label from ${RAW}`,
  'models/stamped.sql':
    "select {{ dbt.current_timestamp() }} as a, {{ current_timestamp() }} as b, '{{ invocation_id }}' as c, '{{ outer_label() }}' as d, {{ env_var('N') + 1 }} as e, '{{ model.name }}' as f",
  'models/starred.sql': `select {{ dbt_utils.star(source('raw', 'raw_orders'), except=['cents']) }} from ${RAW}`,
  'models/history.sql': `{{ config(materialized='incremental') }} select id, placed_on from ${RAW} {% if is_incremental() %} where placed_on > (select max(placed_on) from {{ this }}) {% endif %}`,
  'models/unbuilt_history.sql': `select id from ${RAW} {% if is_incremental() %} where id not in (select id from {{ this }}) {% endif %}`,
  'models/paid.sql': `{{ config(materialized='ephemeral') }} select id, amount from {{ ref('orders') }}`,
  'models/paid_sum.sql': "select count(*) as n, sum(amount) as total from {{ ref('paid') }}",
  'models/unloaded.sql': "select * from {{ source('raw', 'not_loaded') }}",
  'models/broken.sql': `select nope from ${RAW}`,
  'models/priced_v1.sql': `select cents from ${RAW}`,
  'models/priced_v2.sql': `select cents * 2 as cents from ${RAW}`,
  'macros/labels.sql':
    '{% macro label() %}small{% endmacro %}{% macro outer_label() %}{{ shop.label() }}{% endmacro %}',
  'seeds/rates.csv': 'code,rate\neur,2\nusd,\n',
  'tests/fixtures/two.csv': 'id,note\r\n1,"a,b"\r\n\r\n2,\r\n',
  'tests/fixtures/deep/one.sql': "select 1 as id, 'a' as note; -- one row",
};

const raw = (rows) => `{input: "source('raw', 'raw_orders')", rows: ${rows}}`;
const through = (given, expected) => `model: orders, given: [${raw(given)}], expect: {rows: ${expected}}`;
const one = (column, given, expected) => through(`[{${column}: ${given}}]`, `[{${column}: ${expected}}]`);
const incremental = 'overrides: {macros: {is_incremental: true}}';

/** Each test's outcome, and the rest of its entry. */
const CASES = {
  same_number_other_scale: ['pass', one('amount', '1.5', '"1.500"')],
  decimal_not_rounded: ['fail', one('amount', '12.50', '12.504')],
  integer_not_rounded: ['fail', one('id', '2', '2.4')],
  integer_as_decimal: ['pass', one('id', '2', '2.0')],
  big_integer: ['pass', one('cents', '9007199254740993', '9007199254740993')],
  big_integer_off_by_one: ['fail', one('cents', '9007199254740993', '9007199254740992')],
  word_is_not_zero: ['fail', one('id', '0', 'abc')],
  word_as_input: [/^error/, one('id', 'abc', '0')],
  float: ['pass', one('rate', '0.1', '0.10')],
  float_differs: ['fail', one('rate', '0.1', '0.1000001')],
  text_not_cut: ['pass', one('note', `"it's a \\\\ b"`, `"it's a \\\\ b"`)],
  text_not_cut_to_match: ['fail', one('note', 'abc', 'abcd')],
  text_case: ['fail', one('note', 'a', 'A')],
  text_space: ['fail', one('note', 'a', '"a "')],
  text_digits: ['fail', one('note', '"1.0"', '"1.00"')],
  null_is_not_empty: ['fail', one('note', '""', 'null')],
  null_is_not_the_word: ['fail', one('note', 'null', '"null"')],
  boolean: ['pass', one('is_gift', 'true', '"True"')],
  boolean_differs: ['fail', one('is_gift', 'true', 'false')],
  date: ['pass', one('placed_on', '2025-01-31', '"2025-01-31 00:00:00"')],
  date_not_cut: ['fail', one('placed_on', '2025-01-31', '"2025-01-31 10:00:00"')],
  timestamp: ['pass', one('placed_at', '"2025-01-31 10:00:00.50"', '"2025-01-31T10:00:00.5"')],
  timestamp_not_rounded: ['fail', one('placed_at', '"2025-01-31 10:00:00"', '"2025-01-31 10:00:00.0000001"')],
  time: ['pass', one('opens', '"09:30:00"', '"09:30"')],
  left_out_is_null: ['pass', through('[{id: 1}, {}]', '[{ID: 1, note: null}, {note: null, id: null}]')],
  any_order: ['pass', through('[{id: 1}, {id: 2}, {id: 2}]', '[{id: 2}, {id: 1}, {id: 2}]')],
  copies_count: ['fail', through('[{id: 1}, {id: 2}, {id: 2}]', '[{id: 1}, {id: 1}, {id: 2}]')],
  no_rows: ['pass', through('[]', '[]')],
  no_rows_expected: ['fail', through('[{}]', '[]')],
  no_rows_given: ['fail', through('[]', '[{id: null}]')],
  cells: ['fail', through('[{id: 1, note: a, cents: 5}, {id: 7, note: z, cents: 7}]', '[{id: 1, note: b, cents: 5}]')],
  unknown_input_column: [/has no column "idd"/, through('[{idd: 1}]', '[{id: null}]')],
  unknown_expected_column: [/has no column "idd"/, through('[{id: 1}]', '[{idd: null}]')],
  csv_file: [
    'pass',
    `model: with_cte, given: [{input: "source('raw', 'raw_orders')", format: csv, fixture: two}], expect: {rows: [{id: 1, note: "a,b"}, {id: 2, note: null}]}`,
  ],
  csv_expected: [
    'fail',
    `model: with_cte, given: [${raw('[{id: 1, note: x}, {id: 2}]')}], expect: {format: csv, fixture: two}`,
  ],
  sql_files: [
    'pass',
    `model: with_cte, given: [{input: "source('raw', 'raw_orders')", format: sql, fixture: one}], expect: {format: sql, fixture: one}`,
  ],
  sql_by_name: [
    'pass',
    `model: with_cte, given: [${raw('[{id: 1, note: a}]')}], expect: {format: sql, rows: "with t as (select 'a' as note, 1.00 as id) select * from t"}`,
  ],
  sql_differs: [
    'fail',
    `model: with_cte, given: [${raw('[{id: 1, note: a}]')}], expect: {format: sql, rows: "select 1.4 as id, 'a' as note"}`,
  ],
  sql_lacks_column: [
    /has no column "note"/i,
    `model: with_cte, given: [${raw('[{id: 1}]')}], expect: {format: sql, rows: select 1 as id}`,
  ],
  recursive: ['pass', `model: recursive, given: [${raw('[{id: 2}]')}], expect: {rows: [{n: 2}, {n: 3}]}`],
  seed_rows: [
    'pass',
    `model: joined, given: [${raw('[{id: 1, note: eur}, {id: 2, note: usd}]')}, {input: "ref('rates')"}], expect: {rows: [{id: 1, rate: 2}, {id: 2, rate: null}]}`,
  ],
  empty_joined_input: [
    'pass',
    `model: joined, given: [${raw('[{id: 1}]')}, {input: "ref('rates')", rows: []}], expect: {rows: [{id: 1, rate: null}]}`,
  ],
  input_not_given: [
    /reads rates, which the test does not give/,
    `model: joined, given: [${raw('[]')}], expect: {rows: []}`,
  ],
  overrides: [
    'pass',
    `model: sized, overrides: {vars: {big: 5}, env_vars: {LABEL: L}, macros: {label: S}}, given: [${raw('[{cents: 5}, {cents: 4}]')}], expect: {rows: [{label: L}, {label: S}]}`,
  ],
  overrides_do_not_leak: [
    'pass',
    `model: sized, given: [${raw('[{cents: 100}, {cents: 5}]')}], expect: {rows: [{label: big}, {label: small}]}`,
  ],
  overrides_of_packages: [
    'pass',
    'model: stamped, overrides: {macros: {dbt.current_timestamp: 7, invocation_id: x, shop.label: y}, env_vars: {N: 1}}, given: [], expect: {rows: [{a: 7, b: 7, c: x, d: y, e: 2, f: overrides_of_packages}]}',
  ],
  columns_of_an_input: ['pass', `model: starred, given: [${raw('[{id: 1}]')}], expect: {rows: [{id: 1}]}`],
  this: [
    'pass',
    `model: history, ${incremental}, given: [${raw('[{id: 1, placed_on: 2025-01-01}, {id: 2, placed_on: 2025-01-03}]')}, {input: this, rows: [{placed_on: 2025-01-02}]}], expect: {rows: [{id: 2}]}`,
  ],
  this_not_built: [
    'pass',
    `model: unbuilt_history, ${incremental}, given: [${raw('[{id: 1}, {id: 2}]')}, {input: this, rows: [{id: 1}]}], expect: {rows: [{id: 2}]}`,
  ],
  first_build: [
    'pass',
    `model: history, overrides: {macros: {is_incremental: false}}, given: [${raw('[{id: 1}]')}], expect: {rows: [{id: 1}]}`,
  ],
  this_not_given: [
    /needs the input "this"/,
    `model: history, ${incremental}, given: [${raw('[]')}], expect: {rows: []}`,
  ],
  incremental_not_overridden: [/must override it/, `model: history, given: [${raw('[]')}], expect: {rows: []}`],
  ephemeral_over_unbuilt: [
    'pass',
    `model: paid_sum, given: [{input: "ref('paid')", rows: [{amount: 1.25}, {id: 2, amount: 2}]}], expect: {rows: [{n: 2, total: 3.25}]}`,
  ],
  source_not_loaded: [
    /not_loaded is not in the warehouse/,
    `model: unloaded, given: [{input: "source('raw', 'not_loaded')", rows: [{id: 1}]}], expect: {rows: [{id: 1}]}`,
  ],
  broken_model: [/^error.*nope/is, `model: broken, given: [${raw('[]')}], expect: {rows: []}`],
};

const OWN_OUTCOMES = {
  // Its `timestamp` has a zone, so the engine must read the value. Its CTEs take no list of columns.
  bigquery: { timestamp_not_rounded: /^error: The warehouse would round/, recursive: /^error: Syntax error/ },
};

/** Types that only some engines have: the columns, a row, and the same row with one value wrong. */
const OWN_TYPES = {
  mysql: [
    "flag bit(1), size enum('s', 'l'), made year, n int unsigned, code char(2), data blob, doc json",
    '{flag: true, size: l, made: 2025, n: 4000000000, code: ab, data: xy}',
    '{flag: false}',
  ],
  duckdb: [
    'ids int[], prices decimal(4,2)[], pair struct(a int, b text), span interval',
    '{ids: [1, 2], prices: [1.5], pair: {a: 1, b: "it\'s"}, span: 90 minutes}',
    '{prices: [1.504]}',
  ],
};

test.each(testEngines.filter(({ name }) => name in OWN_TYPES))('the own types of $name', async (engine) => {
  const [columns, row, wrong] = OWN_TYPES[engine.name];
  const sandbox = await engine.createSandbox();
  onTestFinished(() => sandbox.drop());
  await sandbox.run(`create table raw_orders (${columns})`);
  const entries = [row, wrong].map((expected, at) => `{name: t${at}, ${through(`[${row}]`, `[${expected}]`)}}`);
  expect(Object.values(await resultsOf(dbtProject(sandbox, entries, FILES))).map(outcomeOf)).toEqual(['pass', 'fail']);
});

describe.each(testEngines)('unit tests on $name', (engine) => {
  const sandbox = useSandbox(engine, TABLES);
  let results: Awaited<ReturnType<typeof resultsOf>>;
  beforeAll(async () => {
    const entries = Object.entries(CASES).map(([name, [, rest]]) => `{name: ${name}, ${rest}}`);
    const versioned = `{name: doubled, model: priced, given: [${raw('[{cents: 2}]')}], expect: {rows: [{cents: 4}]}}`;
    results = await resultsOf(dbtProject(sandbox(), [...entries, versioned], FILES));
  }, 120_000);

  test.each(Object.entries(CASES))('%s', (name, [usual]) => {
    const outcome = OWN_OUTCOMES[engine.name]?.[name] ?? usual;
    expect(outcomeOf(results[name])).toMatch(typeof outcome === 'string' ? new RegExp(`^${outcome}$`) : outcome);
  });

  test('each version of a model is tested', () => {
    expect([results.doubled_v1.status, results.doubled_v2.status]).toEqual(['fail', 'pass']);
  });

  test('a failure shows the differing cells, even of a hidden column', () => {
    const { failures, found, samples } = results.cells;
    expect(failures).toBe(1);
    expect(found.toLowerCase()).toBe('1 wrong row (note), 1 unexpected row');
    expect(samples.map(Object.values)).toEqual([
      ['wrong', 1, "'a', expected 'b'", 5],
      ['unexpected', 7, 'z', 7],
    ]);
    expect(Object.values(results.csv_expected.samples[0])).toEqual(['wrong', 1, "'x', expected 'a,b'"]);
  });
});
