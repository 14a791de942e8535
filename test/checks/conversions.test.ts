import { describe, expect, it } from 'vitest';
import { testEngines } from '../support/engines.js';
import { judge, judgeTogether, useSandbox } from './harness.js';

describe.each(testEngines)('values that $name would convert', (engine) => {
  const on = (...names) => names.includes(engine.name);
  const json = on('snowflake') ? 'varchar(30)' : 'json';
  const sandbox = useSandbox(
    engine,
    `create table t (n integer, rate decimal(4,2), wide decimal(30,0), digits varchar(30), j ${json}, r float4,
      day date, at_time timestamp, epoch bigint, word varchar(9));
    insert into t values
      (1, 0.25, 12345678901234567890123, '9', '-0.4', 0.1, '2024-01-31', '2024-01-31 00:00:00', 946684900, '12'),
      (2, 0.13, 5, '10', '50.4', 0.7, '2024-02-01', '2024-02-01 00:00:00', 946684901, '١٢');
    create table texts (id varchar(30));
    insert into texts values ('1.4'), ('2'), ('1234567890123456788');
    create table numbers (id bigint);
    insert into numbers values (1), (2), (1234567890123456789);
    create table tenths (v decimal(4,1)); insert into tenths values (1.4), (2);
    create table wholes (v decimal(38,0)); insert into wholes values (1), (2);
    create table reals (r float4); insert into reals values (16777216), (1), (1), (1), (1);`,
  );
  /** Postgres refuses to compare these types, where the others convert them. */
  const converted = (count) => (on('postgres') ? 'error' : count);
  const ordered = (count) => (on('postgres', 'duckdb') ? 'error' : count);
  const cases = [
    ['t', 'accepted_values: {column_name: n, values: [0.5, 1, 1.5]}', converted(1)],
    ['t', 'accepted_values: {column_name: n + 0, values: [0.5, 1, 1.5]}', converted(1)],
    ['t', 'not_accepted_values: {column_name: n, values: [1.5]}', converted(0)],
    ['t', 'accepted_values: {column_name: rate, values: [0.125, 0.25]}', 1],
    ['t', 'accepted_values: {column_name: rate, values: [0.130, 0.25]}', 0],
    ['t', 'accepted_values: {column_name: wide, values: [12345678901234567890124, 5]}', 1],
    ['t', 'accepted_values: {column_name: wide, values: [12345678901234567890123, 5]}', 0],
    ['t', 'accepted_values: {column_name: day, values: ["2024-01-31 10:00:00", "2024-02-01 00:00:00"]}', 1],
    ['texts', 'accepted_values: {column_name: id, values: [1, 2, 1234567890123456789], quote: false}', converted(2)],
    ['texts', `relationships: {column_name: id, to: "ref('numbers')", field: id}`, converted(2)],
    ['numbers', `relationships: {column_name: id, to: "ref('texts')", field: id}`, converted(2)],
    ['t', `accepted_range: {column_name: n, min_value: "'1.4'"}`, converted(1)],
    ['t', 'accepted_range: {column_name: j, min_value: 0, max_value: 50}', converted(2)],
    ['t', 'accepted_range: {column_name: "coalesce(j, j)", min_value: (1 - 1)}', converted(1)],
    ['t', 'accepted_range: {column_name: j, min_value: -1, max_value: 51}', converted(0)],
    ['texts', 'accepted_range: {column_name: id, max_value: 1234567890123456787}', ordered(1)],
    ['t', 'aggregate_range: {column_name: j, aggregate: max, max_value: 50}', converted(1)],
    ['t', 'aggregate_range: {column_name: digits, aggregate: max, max_value: 9}', ordered(1)],
    ['t', 'aggregate_range: {column_name: digits, aggregate: min, min_value: (5 + 5)}', ordered(1)],
    ['t', 'aggregate_range: {column_name: digits, aggregate: max, min_value: 10}', ordered(0)],
    ['t', 'sequential_values: {column_name: digits}', ordered(0)],
    ['t', 'sequential_values: {column_name: day}', 0],
    ['t', 'sequential_values: {column_name: day, interval: 2}', 1],
    ['t', 'sequential_values: {column_name: at_time}', 'error'],
    ['t', 'accepted_range: {column_name: epoch, min_value: current_date}', on('mysql') ? 2 : 'error'],
    ['t', 'aggregate_range: {column_name: epoch, aggregate: max, min_value: current_date}', on('mysql') ? 1 : 'error'],
    ['t', 'aggregate_range: {column_name: at_time, aggregate: max, min_value: 946684900}', 'error'],
    ['t', 'accepted_range: {column_name: r, min_value: 0.1, max_value: 0.7}', 0],
    ['t', 'accepted_range: {column_name: r, min_value: 0.1, max_value: 0.7, inclusive: false}', 2],
    ['t', 'aggregate_range: {column_name: r, aggregate: min, max_value: 0.1}', 0],
    ...(on('snowflake') ? [] : [['tenths', `equality: {compare_model: "ref('wholes')"}`, 2]]),
    ['reals', 'aggregate_range: {column_name: r, aggregate: sum, max_value: 16777219}', 1],
    ['reals', 'aggregate_range: {column_name: abs(r), aggregate: sum, min_value: 16777220}', 0],
    ...['\\d+', '[\\d-]+', '[x\\d.]+', '[[:digit:]]+', '\\D+', '[^\\D]+', '[^\\d]+'].map((pattern) => [
      't',
      `matches_regex: {column_name: word, pattern: '${pattern}'}`,
      1,
    ]),
    ['t', 'not_null: {column_name: "nullif(n, 1)", error_if: "> nullif(1, 1)"}', 'error'],
    ['t', 'not_null: {column_name: "nullif(n, 1)", error_if: "> 5", warn_if: "not in (0, null)"}', 'error'],
    ['t', 'not_null: {column_name: "nullif(n, 1)", error_if: "> nullif(0, 1)"}', 1],
  ];
  const resultOf = judgeTogether(sandbox, cases, { largeTableRows: 0 });

  it.each(cases)('%s: %s', async (table, test, expected) => {
    const { status, failures, message } = await resultOf(table, test);
    expect(status === 'error' ? status : failures, message).toBe(expected);
  });

  it("keeps a payload's fraction that its data_type would round", async () => {
    const type = { postgres: 'jsonb', snowflake: 'varchar' }[engine.name] ?? 'json';
    const time = "'2024-01-01T00:00:00Z'";
    await sandbox().run(`create table events (uuid varchar(9), source_timestamp varchar(30),
      read_timestamp varchar(30), source_metadata ${type}, payload ${type})`);
    await sandbox().run(`insert into events values ('a', ${time}, ${time},
      '{"change_type": "INSERT", "is_deleted": false}', '{"id": 1, "a": -0.4, "b": -0.004, "c": -4e-7, "d": 0.25}')`);
    const columns = Object.entries({ a: 'integer', b: 'decimal(9, 2)', c: 'bigint', d: 'decimal(9, 2)' }).map(
      ([name, data_type]) => ({ name, data_type, tests: [{ accepted_range: { name, min_value: 0 } }] }),
    );
    const tables = [{ name: 'events', loader: { name: 'datastream', key: 'id' }, columns }];
    const results = await judge(sandbox(), { sources: [{ name: 's', schema: sandbox().schema, tables }] });
    const counts = Object.fromEntries(results.map(({ name, failures, message }) => [name, failures ?? message]));
    expect(counts).toMatchObject({ a: 1, b: 1, c: 1, d: 0 });
  });

  it.runIf(on('postgres', 'mysql'))("keeps dbt's pass of a float on an exclusive bound, with a note", async () => {
    const tests = [{ accepted_range: { column_name: 'r', min_value: 0.1, inclusive: false } }];
    const [result] = await judge(sandbox(), { models: [{ name: 't', tests }] }, { strict: false });
    expect(result).toMatchObject({ status: 'pass', blind_spot: { failures: 1 } });
  });
});
