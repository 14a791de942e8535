import { beforeAll, describe, expect, it } from 'vitest';
import { check } from '../../../src/api/check.js';
import { judge, projectOf } from '../../checks/harness.js';
import { specOf, tableOf, useBigquery } from './support.js';

const sandbox = useBigquery(`
  create table status (status string, other string); insert into status values ('a', 'a'), (null, 'b'), ('a', 'c');
  create table floats (x float64); insert into floats values (5), (cast('nan' as float64));
  create table typed (id int64, price numeric, ok bool, word string, place struct<city string>, tags array<string>);
  insert into typed values (1, 12345678901234567.01, true, 'it\\'s', struct('Oslo'), ['a']),
    (9007199254740993, 1.5, false, 'é\\n{{projectId}}', struct(null), ['a']), (1, 1.5, true, '', struct('Oslo'), ['b']);
  create table times (day date, local datetime, seen timestamp);
  insert into times values ('2024-01-31', '2024-01-31 23:30:00', '2024-01-31 23:30:00+00');
  create table keyed (id int64 not null primary key not enforced); insert into keyed values (1), (1), (7);
  create table rounded (price numeric); insert into rounded values (12345678901234567.014), (1.496), (1.504), (1.51);
`);

const TIME_BOUNDS = ['2024-02-01', '"2024-01-31 23:45"', '"2024-02-01T00:45:00+01:00"'];

/** The table, the check, and its failures. */
const TRAPS: [string, string, number][] = [
  ['status', '{not_null: {column_name: status}}', 1],
  ['status', '{expression_is_true: {expression: status is not null}}', 1],
  ['status', '{not_null: {column_name: status, where: status is null}}', 1],
  ['status', '{unique: {column_name: status}}', 1],
  ['floats', '{accepted_range: {column_name: x, max_value: 9}}', 1],
  ['floats', '{accepted_range: {column_name: x, min_value: 0}}', 1],
  ['floats', '{accepted_range: {column_name: x + 1, min_value: 0, max_value: 9}}', 1],
  ['floats', '{aggregate_range: {column_name: x, aggregate: max, max_value: 9}}', 1],
  ['typed', '{accepted_values: {column_name: id, values: [1, 9007199254740992]}}', 1],
  ['typed', '{accepted_values: {column_name: id + 0, values: [1]}}', 1],
  ['typed', '{accepted_values: {column_name: price, values: [1.5, "12345678901234567.02"]}}', 1],
  ['typed', '{accepted_values: {column_name: ok, values: [true]}}', 1],
  ['typed', `{not_accepted_values: {column_name: word, values: ["it's", "é\\n{{ '{{projectId}}' }}"]}}`, 2],
  ['typed', '{not_null: {column_name: place.city}}', 1],
  ['typed', '{unique: {column_name: place.city}}', 1],
  ['typed', '{unique: {column_name: "mod(id, 2)"}}', 1],
  ['typed', '{unique_combination_of_columns: {combination_of_columns: [id, ok]}}', 1],
  ['typed', '{matches_regex: {column_name: word, pattern: "t|.*Id.."}}', 2],
  ['typed', `{expression_is_true: {expression: "word <> '''it's''' # it's a comment"}}`, 1],
  ['typed', '{not_empty_string: {column_name: word}}', 1],
  // As in dbt, the one row without a counterpart counts again as the imbalance of the two sides.
  ['typed', `{equality: {compare_model: "ref('rounded')", compare_columns: [price], precision: 2}}`, 2],
  ['keyed', '{unique: {column_name: id}}', 1],
  ['keyed', `{relationships: {column_name: id, to: "ref('typed')", field: id}}`, 1],
  ...['day', 'local', 'seen'].flatMap((column) => [
    ['times', `{recency: {field: ${column}, datepart: month, interval: 1}}`, 1],
    ...TIME_BOUNDS.flatMap((bound) => [
      ['times', `{accepted_range: {column_name: ${column}, min_value: ${bound}}}`, 1],
      ['times', `{aggregate_range: {column_name: ${column}, aggregate: max, max_value: ${bound}}}`, 0],
    ]),
  ]),
];

describe('data built for the traps of GoogleSQL', () => {
  let results = [];
  beforeAll(async () => {
    const named = TRAPS.map(([table, test], at) => [table, test.replace(': {', `: {name: c${at}, `)]);
    const testsOf = (name) => named.flatMap(([table, test]) => (table === name ? test : []));
    const models = [...new Set(named.map(([table]) => table)), 'rounded'].map(
      (name) => `{name: ${name}, tests: [${testsOf(name)}]}`,
    );
    results = await judge(sandbox(), `models: [${models}]`, { largeTableRows: 0 });
  });

  it.each(TRAPS.map((trap, at) => [...trap, `c${at}`]))('%s %s', (_table, _test, failures, name) => {
    const result = results.find((each) => each.name === name);
    expect([result.message, result.failures, result.sample_note]).toEqual([undefined, failures, undefined]);
  });
});

it('gives a custom generic test the column, and not the row, when the table has its name', async () => {
  const testOf = (name, alias) =>
    `{% test ${name}(model, column_name) %} select * from {{ model }} ${alias} where {{ column_name }} is null {% endtest %}`;
  const spec = specOf({ status: [{ bare: { column_name: 'Status' } }, { aliased: { column_name: 'status' } }] });
  const projectDir = projectOf(sandbox(), spec, { 'macros/tests.sql': testOf('bare', '') + testOf('aliased', 'm') });
  expect((await check({ projectDir })).results.map(({ failures }) => failures)).toEqual([1, 1]);
});

it('groups and joins by an expression of a declared key, which the optimizer might trust', async () => {
  const tests = [
    { unique: { column_name: 'id' } },
    { relationships: { column_name: 'id', to: "ref('keyed')", field: 'id' } },
  ];
  const [unique, relationships] = await judge(sandbox(), specOf({ keyed: tests }));
  expect(unique.sql).toContain('least(`id`, `id`) as dq_key_1');
  expect(relationships.sql).toContain('= least(`id`, `id`)');
});

it('reads times without a zone in the time zone of the warehouse', async () => {
  const spec = specOf({ times: [{ accepted_range: { column_name: 'seen', max_value: '2024-02-01' } }] });
  const statusIn = async (timezone) =>
    (await judge({ ...sandbox(), fields: { ...sandbox().fields, timezone } }, spec))[0].status;
  expect([await statusIn('UTC'), await statusIn('Europe/Oslo'), await statusIn('+02:00')]).toEqual([
    'pass',
    'fail',
    'fail',
  ]);
});

it('takes freshness from the time of the last change, and bills nothing for it', async () => {
  tableOf(sandbox(), 'floats').modifiedAt = Date.now() - 3 * 3600_000;
  const freshness = { error_after: { count: 2, period: 'hour' } };
  const tables = [{ name: 'floats' }, { name: 'keyed' }];
  const projectDir = projectOf(sandbox(), { sources: [{ name: 'raw', schema: sandbox().schema, freshness, tables }] });
  const report = await check({ projectDir, freshness: 'only' });
  expect(report.errors).toEqual([]);
  expect([report.results.map(({ status }) => status), report.bytes_billed]).toEqual([['fail', 'pass'], 0]);
});

it('compares declared types with synonyms and nested types', async () => {
  const columnsOf = (id, tags) => [
    { name: 'id', data_type: id },
    { name: 'price', data_type: 'decimal' },
    { name: 'ok', data_type: 'boolean' },
    { name: 'word', data_type: 'STRING' },
    { name: 'place', data_type: 'struct<city string>' },
    { name: 'tags', data_type: tags },
  ];
  const failuresOf = async (columns) =>
    (await judge(sandbox(), { models: [{ name: 'typed', columns, tests: ['columns_match'] }] }))[0].failures;
  expect(await failuresOf(columnsOf('integer', 'ARRAY<STRING>'))).toBe(0);
  expect(await failuresOf(columnsOf('float64', 'array<int64>'))).toBe(2);
});

it('compares the declared fields of a struct, and tells TIMESTAMP from DATETIME', async () => {
  const typed = (name, type) => ({ columns_match: { name, allow_extra: true, columns: type } });
  const spec = specOf({
    typed: [typed('a', { 'place.CITY': 'string' }), typed('b', { 'place.city': 'int64', 'place.zip': null })],
    times: [typed('c', { seen: 'timestamp', local: 'datetime' }), typed('d', { local: 'timestamp' })],
  });
  expect((await judge(sandbox(), spec)).map(({ failures }) => failures)).toEqual([0, 2, 0, 1]);
});

it('masks a value that an error gives without quotes', async () => {
  const spec = specOf({ status: [{ expression_is_true: { expression: "cast('word ' || other as int64) > 0" } }] });
  const [{ message }] = await judge(sandbox(), spec, { samples: 0 });
  expect(message).toBe('Bad int64 value: "*****"');
});
