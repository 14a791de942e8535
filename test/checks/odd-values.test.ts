import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { compile } from '../../src/api/compile.js';
import { testEngines } from '../support/engines.js';
import { judgeTogether, projectOf, useSandbox } from './harness.js';

/** Each case is a table, a check, its count in dbt mode or `error`, and its strict count if that differs. */
function itCounts(sandbox, cases) {
  const checks = cases.map(([table, test]) => [table, test]);
  const lenient = judgeTogether(sandbox, checks, { strict: false, samples: 0 });
  const strict = judgeTogether(sandbox, checks, { strict: true, largeTableRows: 0 });
  const countOf = ({ status, failures }) => (status === 'error' ? 'error' : failures);
  for (const [table, test, inDbtMode, inStrictMode = inDbtMode] of cases) {
    it(`${table}: ${test}`, async () => {
      const results = [await lenient(table, test), await strict(table, test)];
      expect(results.map(countOf), results[0].message).toEqual([inDbtMode, inStrictMode]);
    });
  }
}

describe.each(testEngines)('on $name', (engine) => {
  const quote = (name) => (engine.name === 'mysql' ? `\`${name}\`` : `"${name}"`);
  const NAMES = [
    '2024',
    '1e5',
    'true',
    'null',
    'current_date',
    'a-b',
    '2024-01',
    'signed up at',
    'total (usd)',
    "it's, a",
  ];
  const sandbox = useSandbox(
    engine,
    `create table pivoted (a integer, b integer, ${NAMES.map((name) => `${quote(name)} integer`)});
    insert into pivoted values ${[7, 8, 'null'].map((value) => `(2, 1, ${NAMES.map(() => value)})`)};
    create table other (a integer, b integer, ${NAMES.map((name) => `${quote(name)} integer`)});
    insert into other values ${[7, 7, 'null'].map((value) => `(2, 1, ${NAMES.map(() => value)})`)};
    create table bounded (n integer, top integer); insert into bounded values (1, 5), (2, null), (null, null);
    create table nothing (n integer); create table nothing_too (n integer);`,
  );

  describe('a name that is also SQL is the column', () => {
    itCounts(
      sandbox,
      ['2024', '1e5', 'true'].map((name) => [
        'pivoted',
        `not_null: {column_name: ${name}, group_by_columns: ${name}}`,
        1,
      ]),
    );
    itCounts(
      sandbox,
      NAMES.map((name) => JSON.stringify(name)).flatMap((name) => [
        ['pivoted', `not_null: {column_name: ${name}}`, 1],
        ['pivoted', `row_count: {min_value: 2, group_by_columns: [${name}]}`, 3],
        ['pivoted', `unique_combination_of_columns: {combination_of_columns: [a, ${name}]}`, 0],
        ['pivoted', `relationships: {column_name: ${name}, to: "ref('other')", field: ${name}}`, 1],
        ['pivoted', `equality: {compare_model: "ref('other')", compare_columns: [${name}]}`, 2, 3],
      ]),
    );
  });

  describe('a name that is no column', () => {
    itCounts(sandbox, [
      ...['2024', '1e5', 'true', '2024-01', 'current_date', 'user', 'bounded'].map((name) => [
        'bounded',
        `not_null: {column_name: "${name}"}`,
        'error',
      ]),
      ['bounded', 'unique_combination_of_columns: {combination_of_columns: [bounded], quote_columns: true}', 'error'],
      ['bounded', 'not_null: {column_name: n-top}', 2],
      ['bounded', 'unique_combination_of_columns: {combination_of_columns: [n, 2024]}', 'error'],
      ['bounded', 'row_count: {min_value: 3, group_by_columns: [1]}', 0],
    ]);
  });

  describe('a NULL bound', () => {
    const unknown = '"cast(null as decimal(9,2))"';
    itCounts(sandbox, [
      ['bounded', `row_count: {min_value: ${unknown}}`, 1],
      ['bounded', `row_count: {min_value: 1, max_value: ${unknown}}`, 1],
      ['bounded', 'row_count: {min_value: (1 + 1)}', 0],
      ['bounded', `aggregate_range: {column_name: n, aggregate: sum, max_value: ${unknown}}`, 1],
      ['bounded', `accepted_range: {column_name: n, min_value: ${unknown}}`, 0, 2],
      ['bounded', 'accepted_range: {column_name: n, max_value: top}', 0, 1],
      ['bounded', `not_null_proportion: {column_name: n, at_least: ${unknown}}`, 0, 1],
      ['bounded', `sequential_values: {column_name: n, interval: ${unknown}}`, 0, 1],
      ['bounded', 'sequential_values: {column_name: n}', 0],
      ['bounded', `accepted_values: {column_name: n, values: [1, ${unknown}], quote: false}`, 0, 1],
    ]);
  });

  describe('two empty tables', () => {
    itCounts(sandbox, [
      ['nothing', `fewer_rows_than: {compare_model: "ref('nothing_too')", group_by_columns: n}`, 1],
      ['nothing', `equal_rowcount: {compare_model: "ref('nothing_too')", group_by_columns: n}`, 0],
      ['nothing', `fewer_rows_than: {compare_model: "ref('bounded')", group_by_columns: n}`, 0],
    ]);
  });

  it("a column's type comes from the planner's one catalog query, and `compile` asks for none", async () => {
    const countQueries = async (test) => {
      const models = [
        { name: 'bounded', tests: [test] },
        { name: 'other', tests: [{ not_null: { column_name: 'a' } }] },
      ];
      const projectDir = projectOf(sandbox(), { models });
      const sent = [];
      await compile({ projectDir, trace: (line) => sent.push(line) });
      expect(sent).toEqual([]);
      return (await check({ projectDir })).queries;
    };
    const usual = await countQueries({ at_least_one: { column_name: 'n' } });
    expect(await countQueries({ accepted_range: { column_name: 'n', min_value: 0 } })).toBe(usual);
    expect(await countQueries({ at_least_one: { column_name: 'n + 1' } })).toBe(usual);
  });
});

describe.each(testEngines.filter(({ name }) => name !== 'mysql'))('NaN and infinity on $name', (engine) => {
  const sandbox = useSandbox(
    engine,
    `create table floats (x float8, far float8, lost float8, low float8, word varchar(9));
    insert into floats values (1, 1, 'NaN', 0, 'NaN'), ('NaN', 'inf', 'NaN', 1, 'NaN');`,
  );
  itCounts(sandbox, [
    ...['sum', 'mean', 'max'].map((name) => [
      'floats',
      `aggregate_range: {column_name: x, aggregate: ${name}, min_value: 0}`,
      1,
    ]),
    ['floats', 'aggregate_range: {column_name: x + 1, aggregate: sum, min_value: 0, group_by_columns: low}', 1],
    ['floats', 'aggregate_range: {column_name: x, aggregate: min, min_value: 0}', 0],
    ['floats', 'aggregate_range: {column_name: far, aggregate: sum, min_value: 0}', 1],
    ['floats', 'aggregate_range: {column_name: far, aggregate: max, min_value: 0}', 0],
    ['floats', `aggregate_range: {column_name: word, aggregate: max, min_value: "'A'"}`, 0],
    ['floats', `aggregate_range: {column_name: low, aggregate: max, max_value: "'NaN'"}`, 1],
    ['floats', `row_count: {max_value: "cast('NaN' as float8)"}`, 1],
    ['floats', 'accepted_range: {column_name: x, min_value: 0}', 0, 1],
    ['floats', 'accepted_range: {column_name: x * 2, min_value: 0}', 0, 1],
    ['floats', 'accepted_range: {column_name: x, max_value: 5}', 1],
    ['floats', 'accepted_range: {column_name: low, max_value: x}', 0, 1],
    ['floats', 'accepted_range: {column_name: far, min_value: 0}', 0],
    ['floats', `accepted_range: {column_name: word, min_value: "'A'"}`, 0],
    ['floats', 'sequential_values: {column_name: lost}', 0, 1],
    ['floats', 'mutually_exclusive_ranges: {lower_bound_column: low, upper_bound_column: x}', 0, 1],
  ]);
});

describe.each(testEngines.filter(({ name }) => name === 'mysql'))("MySQL's own types", (engine) => {
  const sandbox = useSandbox(
    engine,
    `create table odd (flag bit(1), mask bit(8), tiny tinyint(1), price decimal(4,2), word varchar(9), made year,
      grade enum('5', '1', '0'), code varbinary(9), ratio float);
    create table grades (id integer); insert into grades values (1), (2);
    insert into odd values (1, 49, 1, 1, 'true', 2001, '5', 'ab', 0.1), (0, 50, 0, 0, 'no', 2002, '1', x'6162ff', 0.2);`,
  );
  itCounts(sandbox, [
    ...['flag', 'tiny', 'price', '(flag)'].flatMap((name) => [
      ['odd', `accepted_values: {column_name: ${name}, values: [true, false]}`, 0],
      ['odd', `not_accepted_values: {column_name: ${name}, values: [true]}`, 1],
    ]),
    ['odd', 'accepted_values: {column_name: mask, values: [true, 50]}', 1],
    ['odd', 'accepted_values: {column_name: word, values: [true, false]}', 1],
    ['odd', 'accepted_values: {column_name: tiny, values: [open, 1]}', 1],
    ['odd', 'accepted_values: {column_name: grade, values: [1, 2], quote: false}', 1],
    ['odd', 'accepted_range: {column_name: grade, max_value: 3}', 1],
    ['odd', 'accepted_range: {column_name: made, max_value: 69}', 2],
    ['odd', 'aggregate_range: {column_name: grade, aggregate: sum, max_value: 5}', 1],
    ['odd', 'aggregate_range: {column_name: mask, aggregate: max, max_value: 49}', 1],
    ['odd', 'aggregate_range: {column_name: made, aggregate: max, max_value: 69}', 1],
    ['odd', 'not_accepted_values: {column_name: ratio, values: [0.1]}', 1],
    ['odd', `relationships: {column_name: grade, to: "ref('grades')", field: id}`, 1],
    ['grades', `relationships: {column_name: id, to: "ref('odd')", field: grade}`, 1],
    ['odd', `not_accepted_values: {column_name: tiny, values: ["'0', '1'"], quote: false}`, 2],
    ['odd', 'sequential_values: {column_name: mask}', 0],
    ['odd', "matches_regex: {column_name: flag, pattern: '[01]'}", 0],
    ['odd', "matches_regex: {column_name: code, pattern: '.*'}", 1],
    ['odd', 'text_length: {column_name: code, max_value: 9}', 1],
  ]);
});
