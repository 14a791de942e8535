import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { allEngines } from '../support/engines.js';
import { judge, projectOf, useSandbox } from './harness.js';

const DOCUMENTS = [
  '{"n": 9, "to": {"city": "Oslo"}, "tags": ["a", "b"], "ok": true, "at": "2024-01-31T09:00:00Z", "a.b c": 1, "id": 9007199254740992}',
  '{"n": 100, "to": {"city": "oslo"}, "tags": ["b"], "ok": false, "at": "2024-02-01T09:00:00Z", "id": 9007199254740993}',
  '{"n": 9.0, "to": {"city": null}, "tags": "b", "mixed": 1}',
  '{"to": {"city": ""}, "mixed": "secret"}',
  '{"to": 5, "N": 1000}',
];

const DATA = `
  create table events (id integer, body varchar(300));
  insert into events values ${DOCUMENTS.map((text, at) => `(${at + 1}, '${text}')`).join(', ')}, (6, null);
  create table odd (id integer, body varchar(300));
  insert into odd values (1, '{"n": 1}'), (2, '{"n": "secret'), (3, '"secret"'), (4, '[{"n": 2}]'),
    (5, '{"s": "a ", "z": null}');
  create table no_rows (id integer, body varchar(300));`;

const SUPER_COLUMN = 'alter table events add column stored super; update events set stored = json_parse(body);';

/** SQL that converts text to the engine's own type for JSON, and SQL for a struct whose field `n` is the row's id. */
const NATIVE = {
  postgres: ['cast(body as jsonb)', 'cast(body as json)'],
  duckdb: ['cast(body as json)', "{'n': id * 20}"],
  snowflake: ['parse_json(body)'],
  bigquery: ['parse_json(body)', 'struct(id * 20 as n)'],
  clickhouse: ["cast(coalesce(body, '{}') as JSON)", "map('n', id * 20)"],
  redshift: ['stored'],
};

const READS_NULL_AS_MISSING = ['bigquery', 'redshift', 'databricks'];

const CASES = [
  ['not_null', 'to.city', {}, 3],
  ['not_null', '$.tags[0]', {}, 4],
  ['not_null', '$["a.b c"]', {}, 5],
  ['not_empty_string', '$.to.city', {}, 1],
  ['accepted_values', '$.to.city', { values: ['Oslo', ''] }, 1],
  ['accepted_values', '$.ok', { values: [true] }, 1],
  ['accepted_values', '$.ok', { values: [true, false], quote: false }, 0],
  ['not_accepted_values', '$.n', { values: [9], where: 'id = 3' }, 1],
  ['accepted_range', '$.n', { min_value: 9, max_value: 99 }, 1],
  ['accepted_range', '$.at', { max_value: '2024-02-01' }, 1],
  ['accepted_range', '$.at', { max_value: 'current_timestamp', json_type: 'timestamp' }, 0],
  ['accepted_range', '$.at', { max_value: 'current_timestamp' }, /type is not clear/],
  ['accepted_range', '$.mixed', { max_value: 5 }, /cannot be read as numbers: 1 of 2 values/],
  ['accepted_range', '$.mixed', { max_value: 5, where: 'id < 4' }, 0],
  ['accepted_range', '$.to', { max_value: 5 }, /cannot be read as numbers/],
  ['aggregate_range', '$.n', { aggregate: 'median', min_value: 9, max_value: 9 }, 0],
  ['unique', '$.to.city', {}, 0],
  ['unique', '$.n', { json_type: 'number' }, 1],
  ['unique', '$.id', { json_type: 'number' }, 0],
  ['matches_regex', '$.to.city', { pattern: '[A-Z].*' }, 2],
  ['no_gaps', '$.at', { end: '2024-02-03' }, 2],
  ['relationships', '$.n', { to: "ref('events')", field: 'id * 3' }, 1],
  ['accepted_values', '$.to.City', { values: ['x'] }, /No row has a value at \$.to.City of body/i],
  ['accepted_range', '$.m', { max_value: 5, where: 'id < 3' }, /No row has a value/],
  ['accepted_range', '$.m', { max_value: 5, allow_missing_path: true }, 0],
  ['relationships', '$.n', { to: "ref('events')", field: 'id' }, 3],
  ['not_null', '$.m', {}, 6],
  ['not_null', '$[0]', {}, 6],
  ['not_null', "$.a') or 1=1 --", {}, /not a path/],
  ['not_null', '$.tags[*]', {}, /not a path/],
];

const ODD_CASES = [
  ['accepted_range', '$.n', { max_value: 5, where: 'id = 1' }, 0],
  ['accepted_range', '$[0].n', { max_value: 1, where: 'id = 4' }, 1],
  ['accepted_values', '$.n', { values: ['1'], where: 'id < 3' }, /cannot be read as JSON/],
  ['accepted_values', '$.n', { values: ['1'], where: 'id = 3' }, /cannot be read as JSON/],
];

const testsOf = (cases, prefix) =>
  cases.map(([type, path, given], at) => ({
    [type]: { column_name: 'body', json_path: path, ...given, name: prefix + at },
  }));

describe.each(allEngines)('a value at a JSON path, on $name', (engine) => {
  const sandbox = useSandbox(engine, DATA + (engine.name === 'redshift' ? SUPER_COLUMN : ''));

  it('is judged by its type, and is an error if it has another', async () => {
    const native = (NATIVE[engine.name] ?? []).map((sql) => [
      'accepted_range',
      '$.n',
      { column_name: sql, max_value: sql.includes('20') ? 119 : 99 },
      1,
    ]);
    // The key is only in rows outside the filter, which are not read where that is billed.
    const filtered = ['unique', '$.mixed', { where: 'id < 3' }, engine.name === 'bigquery' ? /No row has/ : 0];
    const onlyNull = ['unique', '$.z', {}, READS_NULL_AS_MISSING.includes(engine.name) ? /No row has/ : 0];
    // Redshift ignores trailing spaces in every comparison.
    const padded = ['accepted_values', '$.s', { values: ['a'] }, engine.name === 'redshift' ? 0 : 1];
    const onNoRows = ['unique', '$.m', {}, 0];
    const models = [
      { name: 'events', tests: testsOf([...CASES, ...native, filtered], 'e') },
      { name: 'odd', tests: testsOf(ODD_CASES, 'o') },
      { name: 'one_row', sql: "select * from {{ ref('odd') }} where id = 5", tests: testsOf([onlyNull, padded], 'z') },
      { name: 'no_rows', tests: testsOf([onNoRows], 'n') },
    ];
    const results = await judge(sandbox(), { models }, { samples: 0, measureFailures: false });
    const cases = [...CASES, ...native, filtered, ...ODD_CASES, onlyNull, padded, onNoRows];
    expect(results.map(({ failures, message }, at) => [...cases[at].slice(0, 3), failures ?? message])).toEqual(
      cases.map((each) => (each[3] instanceof RegExp ? each.with(3, expect.stringMatching(each[3])) : each)),
    );
    expect(JSON.stringify(results)).not.toContain('secret');
  });

  it('is hidden if its column is', async () => {
    const cases = [
      ['accepted_values', '$.mixed', { values: ['x'] }],
      ['accepted_values', '$.mixed', { values: ['x'], hide_values: ['body', 'stored'] }],
      ['not_null', '$.n', { hide_values: ['body', 'stored'] }],
    ];
    const projectDir = projectOf(sandbox(), { models: [{ name: 'events', tests: testsOf(cases, 'c') }] });
    const { results } = await check({ projectDir });
    expect(results.map((result) => [result.status, JSON.stringify(result).includes('secret')])).toEqual([
      ['fail', true],
      ['fail', false],
      ['fail', false],
    ]);
    expect(results[0].expected).toBe('$.mixed of body is one of x');
  });
});
