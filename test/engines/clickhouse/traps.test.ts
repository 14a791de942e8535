import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { check } from '../../../src/api/check.js';
import { caseData, caseFile, caseProject, judge, judgeTogether, projectOf, useSandbox } from '../../checks/harness.js';
import { tempProject } from '../../support/cli.js';
import { clickhouseTestEngine, PLAIN_COLUMNS, withoutNeedlessNullable } from '../../support/clickhouse-sandbox.js';

/** No column is Nullable unless it says so. */
const DATA = `${PLAIN_COLUMNS}
create table parent (id Int32, name String, day Date, tag LowCardinality(String)) order by id;
insert into parent values (1, 'a', '2024-01-01', 'a'), (2, 'b', '2024-01-02', 'b');
create table child as parent;
insert into child values (0, '', '1970-01-01', ''), (1, 'a', '2024-01-01', 'a'), (9, 'z', '2024-09-09', 'z');
create table nothing as parent;
create table many (id Int32) order by id as select number % 4 from numbers(400);
create table steps (n Int32, lo Int32, hi Int32, price Decimal(10, 2), upper_bound Int32) order by n;
insert into steps values (5, -30, -20, '0.1', 1), (6, -20, -10, '0.2', 1), (7, -10, 5, '0.3', 1);
create table overlap as steps;
insert into overlap values (1, -30, -5, 0, 1), (3, -20, -10, 0, 1);
create table versions (id Int32, state String, v Int32) engine = ReplacingMergeTree(v) order by id;
system stop merges versions;
insert into versions values (1, 'bad', 1);
insert into versions values (1, 'good', 2);
create table repeats (id Int32) order by id as select 1 from numbers(2);
create table odd (
  price Decimal(10, 2), wide Decimal(30, 2), small Float32, ratio Float64, big Int64, word String, bytes String,
  mood Enum8('sad' = 1, 'glad' = 2), code FixedString(4), born Date32, at DateTime, gap Nullable(Int32),
  twice Int64 materialized length(word) * 2
) order by tuple();
insert into odd values
  ('0.29', '12345678901234567890.02', 0.1, nan, 9223372036854775807, 'é', unhex('ff'), 'sad', 'ab', '1960-06-01', 1704150000, null),
  ('1.50', 0, 0.1, 1, 9223372036854775807, 'a\\nb', 'x', 'glad', 'ab', '1990-01-01', 1704150000, 1);
create table share (x Nullable(Int32)) order by tuple() as select if(number < 7, 1, null) from numbers(100);
create table counted (row_count Int32) order by tuple() as select 5;
create table recounted (row_count Int32) order by tuple() as select 6;
create table derived (a Int32, b Int32 materialized a + 1) order by a;
create table rederived (a Int32, b Int32 materialized a + 2) order by a;
insert into derived values (1);
insert into rederived values (1);
create table tagged (id Int32, tags Array(Int32)) order by id;
insert into tagged values (1, [1, 2]), (2, []), (3, []);
create table coded (
  mood Enum8('x' = 1, 'y' = 2), n UInt64, id UUID, blank FixedString(2), doc JSON, at DateTime('America/Lima')
) order by n;
insert into coded values ('x', 18446744073709551615, 'aaaaaaaa-0000-0000-0000-000000000000', '', '{"a": 1}', 0);
create table recoded (mood Enum8('y' = 1, 'x' = 2), n Int64, id String) order by n;
insert into recoded values ('y', -1, 'aaaaaaaa-0000-0000-0000-000000000000');`;

const lookup = (column, to = 'parent') =>
  `relationships: {column_name: ${column}, to: "ref('${to}')", field: ${column}}`;
const ranges = 'mutually_exclusive_ranges: {lower_bound_column: lo, upper_bound_column: hi';

/** What is tested, the table, the check, and its count in strict mode. */
const TRAPS: [string, string, string, number][] = [
  ['orphans, of which one is 0', 'child', lookup('id'), 2],
  ['orphans, of which one is empty text', 'child', lookup('name'), 2],
  ['orphans, of which one is 1970', 'child', lookup('day'), 2],
  ['orphans of low cardinality', 'child', lookup('tag'), 2],
  ['orphans of a parent without gaps', 'many', lookup('id'), 200],
  ['orphans of an empty parent, whose lowest and highest key are not 0', 'many', lookup('id', 'nothing'), 400],
  ['orphans under a condition', 'child', lookup('id').replace(': {', '_where: {to_condition: id > 1, '), 3],
  ['no step before the first row', 'steps', 'sequential_values: {column_name: n}', 0],
  ['a missed step', 'overlap', 'sequential_values: {column_name: n}', 1],
  ['exact steps of a decimal', 'steps', 'sequential_values: {column_name: price, interval: 0.1}', 0],
  ['no range after the last', 'steps', `${ranges}, gaps: not_allowed}`, 0],
  ['a filter on a column named like one of the check', 'overlap', `${ranges}, where: upper_bound = 1}`, 1],
  ['a key named like a count of the check', 'counted', `equality: {compare_model: "ref('recounted')"}`, 2],
  ['a materialized column', 'derived', `equality: {compare_model: "ref('rederived')"}`, 2],
  ...['min', 'max', 'sum', 'mean'].map((name): [string, string, string, number] => [
    `no ${name} of no rows`,
    'nothing',
    `aggregate_range: {column_name: id, aggregate: ${name}, min_value: 0}`,
    1,
  ]),
  ['no newest time of no rows', 'nothing', 'recency: {field: day, datepart: year, interval: 100}', 1],
  [
    'no newest day of no rows',
    'nothing',
    'recency: {field: day, datepart: year, interval: 100, ignore_time_component: true}',
    1,
  ],
  [
    'no groups of no rows',
    'nothing',
    'recency: {field: day, datepart: year, interval: 100, group_by_columns: [id]}',
    1,
  ],
  ['no constant of no rows', 'nothing', 'not_constant: {column_name: id}', 0],
  ['a missing group', 'child', `equal_rowcount: {compare_model: "ref('parent')", group_by_columns: [id]}`, 3],
  ['a primary key that repeats', 'repeats', 'unique: {column_name: id}', 1],
  ['replaced rows', 'versions', 'accepted_values: {column_name: state, values: [good]}', 0],
  ['a bare decimal in a list', 'odd', 'not_accepted_values: {column_name: price, values: [0.29], quote: false}', 1],
  ['a listed number with more digits', 'odd', 'accepted_values: {column_name: price, values: [0.294, 1.5]}', 1],
  ['a 32-bit float in a list', 'odd', 'not_accepted_values: {column_name: small, values: [0.1], quote: false}', 1],
  [
    'a bound with more digits than a float',
    'odd',
    'accepted_range: {column_name: wide, max_value: 12345678901234567890.01}',
    1,
  ],
  ['a share on its bound', 'share', 'not_null_proportion: {column_name: x, at_least: 0.07, at_most: 0.07}', 0],
  ['NaN in a range', 'odd', 'accepted_range: {column_name: ratio, min_value: 0, max_value: 5}', 1],
  ['NaN in a maximum', 'odd', 'aggregate_range: {column_name: ratio, aggregate: max, max_value: 5}', 1],
  ['a sum that would wrap', 'odd', 'aggregate_range: {column_name: big, aggregate: sum, max_value: 0}', 1],
  ['length in characters', 'odd', 'text_length: {column_name: word, min_value: 2}', 1],
  ['bytes that are not text', 'odd', 'text_length: {column_name: bytes, max_value: 9}', 1],
  ['the whole text in a pattern', 'odd', 'matches_regex: {column_name: word, pattern: "a|é"}', 1],
  ['the labels of an enum', 'odd', 'accepted_values: {column_name: mood, values: [sad]}', 1],
  ['an enum as text', 'odd', 'not_empty_string: {column_name: mood}', 0],
  ['no padding in a FixedString', 'odd', 'text_length: {column_name: code, min_value: 3}', 2],
  ['a bound before 1970', 'odd', 'accepted_range: {column_name: born, max_value: 1950-01-01}', 2],
  ["a time in the session's zone", 'odd', 'accepted_range: {column_name: at, min_value: "2024-01-01 23:00:01"}', 2],
  ["a day in the session's zone", 'odd', 'accepted_range: {column_name: at, min_value: 2024-01-02}', 2],
  ['NULL in a list', 'odd', 'accepted_values: {column_name: gap, values: [2, "null"], quote: false}', 1],
  ['the elements of an array', 'tagged', 'expression_is_true: {expression: arrayJoin(tags) > 5}', 2],
  ['groups of elements', 'tagged', 'row_count: {min_value: 2, group_by_columns: [arrayJoin(tags)]}', 2],
  [
    'rows with an empty array, beside checks that expand it',
    'tagged',
    'accepted_range: {column_name: id, max_value: 1}',
    2,
  ],
  ['each row once, beside checks that expand an array', 'tagged', 'row_count: {min_value: 3, max_value: 3}', 0],
  ['enums with the same codes', 'coded', `equality: {compare_model: "ref('recoded')", compare_columns: [mood]}`, 2],
  ['no code of an enum in a list', 'coded', 'accepted_values: {column_name: mood, values: [1, 2]}', 1],
  ['a negative number listed for an unsigned column', 'coded', 'accepted_values: {column_name: n, values: [-1, 0]}', 1],
  ['an unsigned orphan of a signed parent', 'coded', lookup('n', 'recoded'), 1],
  ['unsigned and signed rows', 'coded', `equality: {compare_model: "ref('recoded')", compare_columns: [n]}`, 2],
  ['a UUID in a parent of text', 'coded', lookup('id', 'recoded'), 0],
  [
    'a sum of an expression that would wrap',
    'odd',
    'aggregate_range: {column_name: big + 0, aggregate: sum, max_value: 0}',
    1,
  ],
  ['more digits than an expression has', 'odd', 'accepted_values: {column_name: price * 1, values: [0.294, 1.5]}', 1],
  ['an empty FixedString', 'coded', 'not_empty_string: {column_name: blank, trim_whitespace: false}', 1],
  ['no value at a path in JSON', 'coded', 'at_least_one: {column_name: doc.b}', 1],
  ['no share at a path in JSON', 'coded', 'not_null_proportion: {column_name: doc.b, at_least: 0.5}', 1],
];

describe('ClickHouse, with columns that are not Nullable', () => {
  const sandbox = useSandbox(clickhouseTestEngine, DATA);
  const checks = TRAPS.map(([, table, test]) => [table, test] as const);
  const resultOf = judgeTogether(sandbox, checks, { largeTableRows: 100 });

  it.each(TRAPS)('sees %s', async (_, table, test, failures) => {
    const result = await resultOf(table, test);
    expect([result?.status === 'error' && result.message, result?.failures]).toEqual([false, failures]);
  });

  it('passes the orphans in plain SQL, which is the trap', async () => {
    const orphans = 'select count(*) from child left join parent on parent.id = child.id where parent.id is null';
    expect((await sandbox().open().query(orphans)).rows).toEqual([['0']]);
  });

  it('finds an empty source stale, with no time of loading', async () => {
    const freshness = { error_after: { count: 40_000, period: 'day' } };
    const [result] = await judge(
      sandbox(),
      { models: [{ name: 'nothing', loaded_at_field: 'day', freshness }] },
      { freshness: true },
    );
    expect(result.status).toBe('fail');
  });

  it("gives the right counts in dbt's macros, in a check type of the project, and under a settings clause", async () => {
    const calls = {
      orphans: ["test_relationships(ref('child'), 'id', ref('parent'), 'id')", 2],
      orphans_where: ["dbt_utils.test_relationships_where(ref('child'), 'id', ref('parent'), 'id')", 2],
      sequence: ["dbt_utils.test_sequential_values(ref('steps'), 'n')", 0],
      ranges: ["dbt_utils.test_mutually_exclusive_ranges(ref('steps'), 'lo', 'hi')", 0],
      recent: ["dbt_utils.test_recency(ref('nothing'), 'day', 'year', 100)", 1],
      copies: ["dbt_utils.test_equality(ref('many'), ref('parent'), compare_columns=['id'])", 4],
    };
    const spec = `
check_types:
  - {name: low_minimum, expected: low, aggregate: {measures: {least: "min(distinct id)"}, fails: "coalesce(least > 5, true)"}}
models: [{name: nothing, tests: [low_minimum: {name: own_type}]}, {name: child}, {name: parent}, {name: steps}, {name: many}]`;
    const projectDir = projectOf(sandbox(), spec, {
      ...Object.fromEntries(Object.entries(calls).map(([name, [call]]) => [`tests/${name}.sql`, `{{ ${call} }}`])),
      'tests/own_join.sql': `select child.id from {{ ref('child') }} left join {{ ref('parent') }} on parent.id = child.id
where parent.id is null settings join_use_nulls = 1`,
    });
    const { results } = await check({ projectDir });
    expect(Object.fromEntries(results.map(({ name, failures, message }) => [name, failures ?? message]))).toEqual({
      ...Object.fromEntries(Object.entries(calls).map(([name, [, failures]]) => [name, failures])),
      own_type: 1,
      own_join: 2,
    });
  });

  it("keeps the table's own types in a unit test, so that its join gives 0 as the model does", async () => {
    const unitTest = (name, rows) => ({
      name,
      model: 'joined',
      given: [
        { input: "ref('child')", rows: [{ id: 7 }] },
        { input: "ref('parent')", rows: [] },
      ],
      expect: { rows },
    });
    const projectDir = tempProject({
      'dbt_project.yml': 'name: shop\nprofile: shop\n',
      'profiles.yml': JSON.stringify({ shop: { target: 'ch', outputs: { ch: sandbox().fields } } }),
      'models/child.sql': 'select 1',
      'models/parent.sql': 'select 1',
      'models/joined.sql':
        "select c.name as name, p.id as found from {{ ref('child') }} c left join {{ ref('parent') }} p on p.id = c.id",
      'models/spec.yml': JSON.stringify({
        unit_tests: [
          unitTest('a_zero', [{ name: '', found: 0 }]),
          unitTest('b_null', [{ found: null }]),
          unitTest('c_none', []),
        ],
      }),
    });
    const { results } = await check({ projectDir, profilesDir: projectDir });
    expect(results.map(({ status }) => status)).toEqual(['pass', 'fail', 'fail']);
  });

  it("reads a unit test's given and expected times in the zone of their column", async () => {
    const unit_tests = ['2024-01-01 00:00:00', '2024-01-01T05:00:00Z', '2024-01-01 05:00:00', null].map(
      (at, index) => ({
        name: `time_${index}`,
        model: 'copied',
        given: [{ input: "ref('coded')", rows: [{ at: '2024-01-01 00:00:00' }] }],
        expect: { rows: [{ at }] },
      }),
    );
    const models = [{ name: 'coded' }, { name: 'copied', sql: "select at from {{ ref('coded') }}" }];
    const { results } = await check({ projectDir: projectOf(sandbox(), JSON.stringify({ models, unit_tests })) });
    expect(results.map(({ status }) => status)).toEqual(['pass', 'pass', 'fail', 'fail']);
  });
});

describe.each([
  ['builtin', 'expected.json', false],
  ['strict', 'expected-strict.json', true],
])('the %s cases on ClickHouse, with Nullable only where there is a NULL', (name, file, strict) => {
  const sandbox = useSandbox(clickhouseTestEngine, caseData(name));

  it('get the same verdicts', { timeout: 120_000 }, async () => {
    expect(await withoutNeedlessNullable(sandbox())).toBeGreaterThan(5);
    const projectDir = caseProject(name, sandbox());
    const { results } = await check({ projectDir, profilesDir: projectDir, strict, samples: 0 });
    const found = Object.fromEntries(results.map((result) => [result.name, result]));
    expect(found).toMatchObject(JSON.parse(readFileSync(caseFile(name, file), 'utf8')));
  });
});
