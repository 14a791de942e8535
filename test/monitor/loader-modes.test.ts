import { describe, expect, test } from 'vitest';
import { judge, useSandbox } from '../checks/harness.js';
import { DQ, problemsIn, verdicts } from '../project/projects.js';
import { testEngines } from '../support/engines.js';

const asOf = new Date('2025-03-01T12:00Z');
const ms = (time) => Date.parse(`2025-03-01T${time}Z`);
const rowCount = (name, count) => ({ row_count: { name, min_value: count, max_value: count } });
const isGood = (name) => ({ expression_is_true: { name, expression: 'n > 0' } });
const HALF_HOUR = { error_after: { count: 31, period: 'minute' } };
const KEYS = ['a', 'a ', 'A', 'á', '', null, null];

describe.each(testEngines)('on $name', (engine) => {
  const sandbox = useSandbox(engine, 'create table unused (id integer)');
  const json = { postgres: 'jsonb', snowflake: 'varchar' }[engine.name] ?? 'json';
  const timestamp = engine.name === 'mysql' ? 'datetime' : 'timestamp';
  const literal = (value) => {
    if (value === null || typeof value === 'number' || typeof value === 'boolean') return String(value);
    return `'${typeof value === 'string' ? value : JSON.stringify(value)}'`;
  };
  async function create(name, columns, rows) {
    await sandbox().run(`create table ${name} (${columns})`);
    await sandbox().run(`insert into ${name} values ${rows.map((row) => `(${row.map(literal)})`)}`);
  }
  async function run(...models) {
    const zoned = { ...sandbox(), fields: { ...sandbox().fields, timezone: '+02:00' } };
    const results = await judge(zoned, { models }, { freshness: true, asOf });
    return Object.fromEntries(results.map((one) => [one.name, `${one.status} ${one.failures ?? one.message}`]));
  }

  test("Hevo's history mode: the active version of each row that is not deleted", async () => {
    const times = [ms('11:00'), ms('11:30')];
    const columns = `id integer, n integer, __hevo__is_active boolean, __hevo__marked_deleted boolean,
      __hevo_op_type varchar(1), __hevo__ingested_at bigint, __hevo__loaded_at bigint`;
    await create('versions', columns, [
      [1, -1, false, false, 'I', ...times],
      [1, 1, true, false, 'U', ...times],
      [2, -1, true, true, 'U', ...times],
      [3, -1, true, null, 'D', ...times],
      [4, 1, null, null, null, ...times],
      [5, 1, true, false, 'R', ...times],
      // A second active version, whose times are in seconds.
      [5, 1, true, false, 'U', ms('09:00') / 1000, ms('11:30') / 1000],
    ]);
    const tests = [isGood('good'), rowCount('four', 4)];
    expect(await run({ name: 'versions', loader: 'hevo', key: 'id', freshness: HALF_HOUR, tests })).toEqual({
      freshness_versions: 'pass 0',
      hevo_lag_versions: 'fail 1',
      hevo_unique_key_versions: 'fail 1',
      good: 'pass 0',
      four: 'pass 0',
    });
  });

  test("Datastream's events: UTC times, exact keys, and the order of sort keys", async () => {
    const event = (uuid, time, sortKeys, payload) => [
      uuid,
      `2025-03-01 ${time}:00`,
      `2025-03-01T${time}:04`,
      sortKeys,
      { change_type: 'INSERT', is_deleted: false },
      payload,
    ];
    const columns = `uuid varchar(9), source_timestamp ${timestamp}, read_timestamp varchar(30), sort_keys ${json},
      source_metadata ${json}, payload ${json}`;
    await create('events', columns, [
      ...KEYS.map((code, at) => event(`k${at}`, '11:30', [1], { code, n: 1 })),
      // The origin's clock went back, and only the seventh sort key tells these apart.
      event('late', '11:00', [1, 1, 1, 1, 1, 1, 10], { code: 'z', n: 1 }),
      event('early', '11:01', [1, 1, 1, 1, 1, 1, 9], { code: 'z', n: -1 }),
    ]);
    const tests = [isGood('good'), rowCount('eight', 8), { unique: { name: 'distinct', column_name: 'code' } }];
    const loader = { name: 'datastream', key: 'code', lag: { interval: 5, datepart: 'second' } };
    const found = await run({ name: 'events', loader, freshness: HALF_HOUR, tests });
    expect(Object.entries(found).filter(([, outcome]) => outcome !== 'pass 0')).toEqual([]);
    expect(Object.keys(found)).toHaveLength(7);
  });

  test("Datastream's append-only and merge modes", async () => {
    const change = (type, position) => ({
      uuid: 'u',
      source_timestamp: ms('11:30'),
      change_type: type,
      sort_keys: [String(ms('11:30')), String(position)],
    });
    const columns = `code varchar(9), n integer, datastream_metadata ${json}`;
    await create('appended', columns, [
      ...KEYS.map((code) => [code, 1, change('INSERT', 1)]),
      ['y', 1, change('UPDATE-INSERT', 10)],
      ['y', -1, change('INSERT', 9)],
      ['z', -1, change('DELETE', 10)],
      ['z', -1, change('INSERT', 9)],
      ['odd', 1, change('TRUNCATE', 1)],
    ]);
    const merged = { UUID: 'u', SOURCE_TIMESTAMP: ms('11:00') };
    await create('merged', columns, [
      ['a', -1, merged],
      ['a', 1, merged],
    ]);
    const loader = (mode) => ({ loader: { name: 'datastream', key: 'code', mode }, freshness: HALF_HOUR });
    expect(
      await run(
        { name: 'appended', ...loader('append_only'), tests: [isGood('good'), rowCount('nine', 9)] },
        { name: 'merged', ...loader('merge'), tests: [isGood('bad')] },
      ),
    ).toEqual({
      freshness_appended: 'pass 0',
      datastream_change_type_appended: 'fail 1',
      good: 'pass 0',
      nine: 'pass 0',
      freshness_merged: 'fail 1',
      datastream_unique_key_merged: 'fail 1',
      bad: 'fail 1',
    });
    expect(
      await run(
        { name: 'appended', ...loader('merge'), tests: [isGood('not_merged')] },
        { name: 'merged', ...loader(), tests: [isGood('not_events')] },
      ),
    ).toMatchObject({
      not_merged: expect.stringMatching(/^error .*was not merged/),
      not_events: expect.stringMatching(/^error .*rows and not events/),
    });
  });
});

test('an append-only table exported as JSON Lines', async () => {
  const line = (n, sequence) =>
    JSON.stringify({
      id: 1,
      n,
      datastream_metadata: { source_timestamp: ms('11:30'), change_type: 'INSERT', change_sequence_number: sequence },
    });
  const loader = { name: 'datastream', key: 'id', mode: 'append_only' };
  const found = await verdicts({
    'dq.yml': 'warehouses: {w: {type: duckdb, files: data}}',
    'data/t.jsonl': [line(1, '0A/10'), line(-1, '0A/0F')].join('\n'),
    'checks/t.yml': JSON.stringify({ models: [{ name: 't', loader, tests: [isGood('good'), rowCount('one', 1)] }] }),
  });
  expect(found).toEqual({ datastream_change_type_t: 'pass 0', good: 'pass 0', one: 'pass 0' });
});

test.each([
  ['{name: hevo, mode: merge}', 'Unknown key "mode"'],
  ['{name: datastream, key: id, mode: append}', 'must be one of events, merge, append_only'],
  ['{name: datastream, key: id, mode: merge, lag: {interval: 5}}', 'has no lag'],
])('loader: %s is refused', async (loader, message) => {
  const files = { ...DQ, 'checks/t.yml': `models: [{name: t, loader: ${loader}}]` };
  expect(await problemsIn(files)).toEqual([expect.stringContaining(message)]);
});
