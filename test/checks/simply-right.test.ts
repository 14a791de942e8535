import { describe, expect, it } from 'vitest';
import { testEngines } from '../support/engines.js';
import { judgeTogether, useSandbox } from './harness.js';

const RESERVED_NAMES = {
  mysql: ['`user`', '`order`'],
  bigquery: ['`user`', '`order`'],
  snowflake: ['"USER"', '"ORDER"'],
};

const data = (engine) => {
  const [user, order] = RESERVED_NAMES[engine] ?? ['"user"', '"order"'];
  return `
  create table copy_a (id integer, price decimal(8,2));
  insert into copy_a values (1, 1.20), (2, 2.60), (3, 9.00);
  create table copy_b (id integer, price decimal(8,2));
  insert into copy_b values (1, 1.40), (2, 2.60);
  create table none_a (id integer);
  create table none_b (id integer);
  create table words (word varchar(20), day_of date, flag boolean);
  insert into words values ('it''s', '2024-01-31', true), ('plain', '2024-02-01', false), ('NO', '2023-12-31', false), ('007', null, null);
  create table spans (a integer, b integer, lo integer, hi integer);
  insert into spans values (1, 1, 0, 10), (1, 2, 5, 15), (2, 1, 0, 10), (2, 1, 9, 20);
  create table ties (lo integer, hi integer);
  insert into ties values (0, 5), (5, 5), (5, 5), (5, 5);
  create table kids (parent_id integer, kind varchar(5));
  insert into kids values (null, 'b'), (1, 'b'), (7, 'a'), (8, 'c');
  create table texts (day_of varchar(10), n integer);
  insert into texts values ('2024-01-30', 1000), ('2024-01-31', 2000), (null, null);
  create table reserved (${user} varchar(5), ${order} integer);
  insert into reserved values (null, 1), ('ann', 1), ('bob', 2);`;
};

/** Where dbt stops with an error or misreads a name: [what, table, check, failures]. */
const CASES = [
  [
    'equality with where',
    'copy_a',
    `equality: {compare_model: "ref('copy_b')", where: id = 2, compare_where: id = 2}`,
    0,
  ],
  [
    'equality with where, on rows that differ',
    'copy_a',
    `equality: {compare_model: "ref('copy_b')", where: id < 3}`,
    2,
  ],
  ['equality with precision 0', 'copy_a', `equality: {compare_model: "ref('copy_b')", precision: 0, where: id < 3}`, 0],
  ['equality with precision 1', 'copy_a', `equality: {compare_model: "ref('copy_b')", precision: 1, where: id < 3}`, 2],
  ['equal counts of two empty tables', 'none_a', `equal_rowcount: {compare_model: "ref('none_b')"}`, 0],
  ['no fewer rows in two empty tables', 'none_a', `fewer_rows_than: {compare_model: "ref('none_b')"}`, 1],
  ['a quote in a value list', 'words', `accepted_values: {column_name: word, values: ["it's", plain, NO, 007]}`, 0],
  ['a quote escaped by hand', 'words', `accepted_values: {column_name: word, values: ["it''s", plain]}`, 2],
  [
    'a quote among banned values',
    'words',
    `not_accepted_values: {column_name: word, values: ["it's", "x') or ('a' = 'a", 'a\\']}`,
    1,
  ],
  ['YAML null in a value list', 'copy_a', 'accepted_values: {column_name: id, values: [1, null], quote: false}', 2],
  ['booleans in a value list', 'words', 'accepted_values: {column_name: flag, values: [true]}', 1],
  ['both booleans in a value list', 'words', 'accepted_values: {column_name: flag, values: [true, false]}', 0],
  [
    'a YAML date as a bound',
    'words',
    'accepted_range: {column_name: day_of, min_value: 2024-01-01, max_value: 2024-01-31}',
    2,
  ],
  ['a YAML timestamp as a bound', 'words', 'accepted_range: {column_name: day_of, min_value: 2024-01-31T12:00:00}', 2],
  ['a date with slashes as a bound', 'words', 'accepted_range: {column_name: day_of, min_value: 2024/02/01}', 2],
  ['a time without zeros as a bound', 'words', 'accepted_range: {column_name: day_of, min_value: "2024-1-31 9:00"}', 2],
  ['zero as a bound', 'spans', 'accepted_range: {column_name: lo, max_value: 0}', 2],
  [
    'a list as partition_by',
    'spans',
    'mutually_exclusive_ranges: {lower_bound_column: lo, upper_bound_column: hi, partition_by: [a, b]}',
    1,
  ],
  [
    'tied ranges',
    'ties',
    'mutually_exclusive_ranges: {lower_bound_column: lo, upper_bound_column: hi, zero_length_range_allowed: true}',
    0,
  ],
  [
    '"a or b" as a condition',
    'kids',
    `relationships_where: {column_name: parent_id, to: "ref('copy_a')", field: id, from_condition: "kind = 'a' or kind = 'b'"}`,
    1,
  ],
  ['"a or b" as a filter', 'kids', `not_null: {column_name: parent_id, where: "kind = 'a' or kind = 'c'"}`, 0],
  ['a column named user', 'reserved', 'not_null: {column_name: user}', 1],
  ['a column named order', 'reserved', 'unique: {column_name: order}', 1],
  ['groups named order', 'reserved', 'not_constant: {column_name: user, group_by_columns: order}', 2],
];

/** Less usual spellings that dbt runs, with its count. */
const SPELLINGS = [
  ['a short date part', 'words', 'sequential_values: {column_name: day_of, datepart: HRS, interval: 24}', 1],
  ['a step that is an interval', 'words', `sequential_values: {column_name: day_of, interval: "interval '1' day"}`, 1],
  [
    'old dates kept as text',
    'texts',
    'recency: {field: day_of, datepart: d, interval: 1, ignore_time_component: true}',
    1,
  ],
  [
    'recent dates kept as text',
    'texts',
    'recency: {field: day_of, datepart: yr, interval: 99, ignore_time_component: true}',
    0,
  ],
  ['a number with underscores', 'texts', 'accepted_range: {column_name: n, max_value: 1_500}', 1],
  ['a share that is computed', 'texts', 'not_null_proportion: {column_name: n, at_least: 1 - 0.3}', 1],
  [
    'a share from a subquery',
    'texts',
    'not_null_proportion: {column_name: n, at_least: "(select total from (select 0.5 as total) t)"}',
    0,
  ],
  ['yes as SQL', 'words', 'accepted_values: {column_name: flag, values: [yes], quote: false}', 1],
  [
    'a qualified column',
    'kids',
    `relationships: {column_name: kids.parent_id, to: "ref('copy_a')", field: copy_a.id}`,
    2,
  ],
];
const JUDGED = [...CASES, ...SPELLINGS];

/** What must be an error and never a pass: [what, table, check]. */
const UNJUDGED = [
  ['a column named user that is not there', 'kids', 'not_null: {column_name: user}'],
  ['a column named as its table that is not there', 'kids', 'not_null: {column_name: kids}'],
  [
    'a field that only the child has',
    'kids',
    `relationships: {column_name: parent_id, to: "ref('copy_a')", field: parent_id}`,
  ],
  ['an unknown column of an empty table', 'none_a', 'unique: {column_name: idd}'],
  [
    'an unknown column to compare',
    'copy_a',
    `equality: {compare_model: "ref('copy_a')", compare_columns: [id, cost], precision: 1}`,
  ],
  ['an unknown column to exclude', 'copy_a', `equality: {compare_model: "ref('copy_a')", exclude_columns: [cost]}`],
  ['relations with different columns', 'none_a', `equality: {compare_model: "ref('copy_a')"}`],
  ['a table that is not there', 'nowhere', 'not_null: {column_name: id}'],
  ['a filter that closes a bracket', 'kids', `not_null: {column_name: parent_id, where: "1 = 0) and (1 = 0"}`],
];

describe.each(testEngines)('on $name', (engine) => {
  const sandbox = useSandbox(engine, data(engine.name));

  const together = (cases, options) =>
    judgeTogether(
      sandbox,
      cases.map(([, table, test]) => [table, test]),
      options,
    );
  const modes = [true, false].map((strict) => together(JUDGED, { strict }));
  const unjudged = together(UNJUDGED);

  it.each(JUDGED)('judges %s, in both modes', async (_, table, test, failures) => {
    for (const resultOf of modes) {
      const { status, failures: found, message } = await resultOf(table, test);
      expect({ status, failures: found, message }).toEqual({ status: failures > 0 ? 'fail' : 'pass', failures });
    }
  });

  it.each(UNJUDGED)('does not judge %s', async (_, table, test) => {
    expect(await unjudged(table, test)).toMatchObject({ status: 'error', failures: null });
  });
});
