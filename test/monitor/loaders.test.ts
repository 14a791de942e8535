import { appendFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { judge, useSandbox } from '../checks/harness.js';
import { DBT, DQ, load, namesOf, problemsIn, verdicts } from '../project/projects.js';
import { tempProject } from '../support/cli.js';
import { testEngines } from '../support/engines.js';

const asOf = new Date('2025-03-01T12:00Z');
const ms = (time) => Date.parse(`2025-03-01T${time}Z`);
const outcomes = (results) =>
  Object.fromEntries(results.map(({ name, status, failures, message }) => [name, `${status} ${failures ?? message}`]));
/** With a whole number that a double cannot hold. */
const jsonOf = (value) => JSON.stringify(value).replace('"BIG"', '9007199254740993');
const holds = (name, expression) => ({ expression_is_true: { name, expression } });

const event = (uuid, time, position, type, payload, more = {}) => ({
  uuid,
  source_timestamp: `2025-03-01T${time}:00.000Z`,
  read_timestamp: `2025-03-01T${time}:30.000Z`,
  sort_keys: [ms(time), 'bin.000007', position],
  source_metadata: { change_type: type, is_deleted: type.includes('DELETE') },
  payload: {
    paid: false,
    total: 1.5,
    placed: '2025-02-01T08:00:00.000Z',
    seen: '2025-02-01T09:00:00.000Z',
    note: null,
    ...payload,
  },
  ...more,
});
const EVENTS = [
  // Position 1000 comes after 999, and a later time after any position.
  event('e3', '09:05', 1000, 'UPDATE-INSERT', { id: 'a', n: 'BIG', status: 'shipped', paid: true }),
  event('e2', '09:05', 999, 'UPDATE-INSERT', { id: 'a', n: 2, status: 'old' }),
  event(
    'e1',
    '09:00',
    5000,
    'INSERT',
    { id: 'a', n: 1, status: 'old' },
    { read_timestamp: '2025-03-01T11:00:00.000Z' },
  ),
  event('e5', '09:12', 2, 'DELETE', { id: 'b', n: 1, status: 'old' }),
  event('e4', '09:10', 1, 'INSERT', { id: 'b', n: 1, status: 'old' }),
  // Another key than "a", deleted and then made again. Its last event came twice.
  event('e6', '09:13', 1, 'DELETE', { id: 'A', n: 1, status: 'old' }),
  event('e7', '09:14', 1, 'INSERT', { id: 'A', n: 3, status: 'new' }),
  event('e7', '09:14', 1, 'INSERT', { id: 'A', n: 3, status: 'new' }),
  event('e8', '09:15', 1, 'UPDATE-DELETE', { id: 'c', n: 1, status: 'old' }),
  event('e9', '09:15', 1, 'UPDATE-INSERT', { id: 'c', n: 4, status: 'lost' }),
  event(
    'f1',
    '09:16',
    1,
    'DELETE',
    { id: 'd', n: 1, status: 'old' },
    { source_metadata: { change_type: 'DELETE', is_deleted: null } },
  ),
  event('f2', '09:17', 1, 'TRUNCATE', { id: null, n: 5, status: 'new' }),
  event('f3', '09:17', 2, 'INSERT', { id: null, n: 6, status: 'new' }),
];
const STREAM_TABLE = {
  name: 'events',
  loader: { name: 'datastream', key: 'id' },
  freshness: { error_after: { count: 30, period: 'minute' } },
  tests: [
    holds(
      'typed',
      "n > 2 and total = 1.5 and note is null and paid = (n % 1000 = 993) and placed = '2025-02-01 08:00:00' and seen = '2025-02-01 09:00:00'",
    ),
    { row_count: { name: 'five_rows', min_value: 5, max_value: 5 } },
  ],
  columns: [
    { name: 'id', tests: [{ not_null: { name: 'has_key' } }] },
    { name: 'status', tests: [{ accepted_values: { name: 'statuses', values: ['new', 'shipped'] } }] },
    { name: 'placed', data_type: 'timestamp' },
  ],
};
const STREAM_VERDICTS = {
  freshness_s_events: 'fail 1',
  datastream_lag_s_events: 'fail 1',
  datastream_repeats_s_events: 'warn 1',
  datastream_change_type_s_events: 'fail 2',
  typed: 'pass 0',
  five_rows: 'pass 0',
  has_key: 'fail 2',
  statuses: 'fail 1',
};

describe.each(testEngines)('on $name', (engine) => {
  const sandbox = useSandbox(engine, 'create table origin (n bigint, status varchar(9))');
  const run = async (tables, source = {}) =>
    outcomes(
      await judge(
        sandbox(),
        { sources: [{ name: 's', schema: sandbox().schema, ...source, tables }] },
        { freshness: true, asOf },
      ),
    );

  test('hevo', async () => {
    const statements = [
      'create table orders (id integer, status varchar(9), __hevo_ingested_at bigint, __hevo_loaded_at bigint, __hevo__marked_deleted boolean)',
      `insert into orders values (1, 'new', ${ms('09:00')}, ${ms('09:10')}, false), (2, null, ${ms('09:00')}, ${ms('11:30')}, true),
        (3, null, ${ms('09:00')}, ${ms('09:10')}, null), (3, 'new', ${ms('09:00')}, ${ms('09:10')}, false)`,
      'create table edge (id integer, __hevo__ingested_at timestamp, __hevo__loaded_at timestamp)',
      "insert into edge values (1, '2025-02-28 06:00:00', '2025-02-28 06:20:00'), (2, '2025-02-28 06:00:00', '2025-02-28 06:20:00')",
    ];
    for (const sql of statements) await sandbox().run(sql);
    const tables = [
      {
        name: 'orders',
        loader: { key: ['id'] },
        freshness: { error_after: { count: 31, period: 'minute' } },
        columns: [{ name: 'status', tests: [{ not_null: { name: 'live_status' } }] }],
      },
      {
        name: 'edge',
        loader: { key: 'id', lag: { interval: 19, severity: 'warn' } },
        columns: [
          { name: 'id', tests: [{ relationships: { name: 'live_parent', to: "source('s', 'orders')", field: 'id' } }] },
        ],
      },
      { name: 'origin', freshness: null },
    ];
    expect(await run(tables, { loader: 'Hevo' })).toEqual({
      freshness_s_orders: 'pass 0',
      hevo_lag_s_orders: 'fail 1',
      hevo_unique_key_s_orders: 'fail 1',
      live_status: 'fail 1',
      freshness_s_edge: 'warn 1',
      hevo_lag_s_edge: 'warn 1',
      hevo_unique_key_s_edge: 'pass 0',
      live_parent: 'fail 1',
      hevo_lag_s_origin: expect.stringMatching(/^error .*has no column __hevo_ingested_at/),
    });
  });

  test('datastream', async () => {
    const json = { postgres: 'jsonb', snowflake: 'varchar' }[engine.name] ?? 'json';
    const rows = EVENTS.map(
      (one) => `(${Object.values(one).map((value) => `'${typeof value === 'string' ? value : jsonOf(value)}'`)})`,
    );
    const columns = `(uuid varchar(9), source_timestamp varchar(30), read_timestamp varchar(30), sort_keys ${json}, source_metadata ${json}, payload ${json})`;
    const statements = [
      `create table events ${columns}`,
      `create table quiet ${columns}`,
      `insert into events values ${rows}`,
      "insert into origin values (9007199254740993, 'shipped'), (3, 'new'), (4, 'lost'), (5, 'new'), (6, 'new')",
    ];
    for (const sql of statements) await sandbox().run(sql);
    const same = {
      equality: { name: 'same', compare_model: "source('s', 'events')", compare_columns: ['n', 'status'] },
    };
    const others = [
      { name: 'origin', tests: [same] },
      {
        name: 'quiet',
        loader: { name: 'datastream', key: 'id', lag: null },
        columns: [{ name: 'id', tests: [{ not_null: { name: 'no_events' } }] }],
      },
      {
        name: 'typo',
        identifier: 'events',
        loader: { name: 'datastream', key: 'idd' },
        tests: [holds('bad_key', 'n > 0')],
      },
    ];
    expect(await run([STREAM_TABLE, ...others])).toMatchObject({
      ...STREAM_VERDICTS,
      same: 'pass 0',
      no_events: 'pass 0',
      bad_key: expect.stringMatching(/^error .*has the key "idd"/),
    });
  });
});

test('datastream on JSON Lines files, for SQL tests too, and with hidden values kept hidden', async () => {
  const projectDir = tempProject({
    'dq.yml': 'warehouses: {lake: {type: duckdb, files: data}}',
    'data/events.jsonl': EVENTS.map(jsonOf).join('\n'),
    'checks/s.yml': JSON.stringify({ sources: [{ name: 's', tables: [{ ...STREAM_TABLE, hide_values: ['n'] }] }] }),
    'tests/no_old.sql': "select id from {{ source('s', 'events') }} where status in ('old', 'lost')",
  });
  const report = await check({ projectDir, freshness: true, asOf });
  expect(outcomes(report.results)).toEqual({ ...STREAM_VERDICTS, no_old: 'fail 1' });
  const { samples } = report.results.find(({ name }) => name === 'datastream_change_type_s_events');
  expect(Object.keys(samples[0])).toEqual(['uuid', 'source_timestamp', 'read_timestamp', 'change_type', 'is_deleted']);
});

describe('choosing a preset', () => {
  const spec = (source, table = '') => `sources:\n  - {name: s, ${source}, tables: [{name: t, ${table}}]}`;

  test.each([
    ['models/s.yml', 'loader: hevo', []],
    ['models/s.yml', 'loader: Datastream', []],
    ['models/s.yml', 'config: {loader: fivetran}', []],
    ['models/s.yml', 'loader: by hand, meta: {dq: {loader: hevo}}', ['hevo_lag_s_t']],
    ['checks/s.yml', 'loader: hevo', ['hevo_lag_s_t']],
  ])('in a dbt project: %s with %s', async (file, source, names) => {
    expect(await namesOf({ ...DBT, [file]: spec(source) })).toEqual(names);
  });

  test.each([
    'key: id',
    'primary_key: [id]',
    'config: {unique_key: id}',
    'meta: {dq: {key: id}}',
    'loader: {primary_key: id}',
    'constraints: [{type: primary_key, columns: [id]}]',
    'columns: [{name: n}, {name: id, constraints: [{type: primary_key}]}]',
  ])('the key may be given as %s', async (key) => {
    const found = await verdicts({
      'dq.yml': 'warehouses: {w: {type: duckdb, files: data}}',
      'data/t.csv': 'id,n,__hevo_ingested_at,__hevo_loaded_at\n1,1,0,0\n1,2,0,0\n',
      'checks/s.yml': spec('loader: hevo', key),
    });
    expect(found).toEqual({ hevo_lag_s_t: 'pass 0', hevo_unique_key_s_t: 'fail 1' });
  });

  test('a key makes a preset of a label, and what is not checked is said', async () => {
    const project = (...args) => load({ ...DBT, 'models/s.yml': spec(...args) });
    expect((await project('loader: hevo', 'meta: {dq: {key: id}}')).checks).toHaveLength(2);
    expect((await project('loader: hevo')).notices).toEqual([expect.stringContaining('meta: {dq: {loader: hevo}}')]);
    expect((await project('schema: x', 'loader: hevo')).notices).toEqual([expect.stringContaining('has no key')]);
    expect((await project('schema: x', 'loader: hevo, key: []')).notices).toEqual([]);
  });

  test('in a dq project', async () => {
    const files = (...args) => ({ ...DQ, 'checks/s.yml': spec(...args) });
    expect(await namesOf(files('loader: fivetran'))).toEqual([]);
    expect(await namesOf(files('loader: hevo', 'loader: null'))).toEqual([]);
    for (const [args, message] of [
      [['loader: datastrem'], 'Did you mean "datastream"?'],
      [['loader: datastream'], 's.t needs a key, to tell which events are of one row. Give the table "key: [id]"'],
      [['schema: x', 'primary_key: id'], "Only a loader's preset reads"],
      [['schema: x', 'loader: {key: id}'], 'has no "name"'],
      [['loader: {name: hevo, keys: id}'], 'Unknown key "keys"'],
      [['loader: {name: hevo, lag: {datepart: day}}'], 'lag needs "interval"'],
    ]) {
      expect(await problemsIn(files(...args))).toEqual([expect.stringContaining(message)]);
    }
  });

  test('a macro that asks for the columns of the current rows is not told that there are none', async () => {
    const found = await verdicts({
      'dq.yml': 'warehouses: {w: {type: duckdb, files: data}}',
      'data/t.csv': 'id,__hevo__marked_deleted\n1,false\n',
      'data/e.jsonl': jsonOf(EVENTS[0]),
      'checks/s.yml': spec(
        'loader: {name: hevo, lag: false}',
        'tests: [{columns_match: {name: exact, columns: {id: bigint}, allow_extra: true}}]',
      ),
      'checks/e.yml': 'models: [{name: e, loader: {name: datastream, key: id}}]',
      'tests/refused.sql': "select 1 where {{ adapter.get_columns_in_relation(ref('e')) | length }} > 0",
      'tests/listed.sql': "select 1 where {{ adapter.get_columns_in_relation(source('s', 't')) | length }} = 2",
    });
    expect(found).toMatchObject({
      listed: 'fail 1',
      exact: 'pass 0',
      refused: expect.stringMatching(/^error .*reads the catalog/),
    });
  });

  test('a model that dbt inlines still reads the table as it stands', async () => {
    const found = await verdicts({
      'dbt_project.yml': 'name: p',
      'dq.yml': 'warehouses: {w: {type: duckdb, files: data}}',
      'data/t.csv': 'id,__hevo__marked_deleted\n1,false\n,true\n',
      'models/m.sql': "{{ config(materialized='ephemeral') }} select * from {{ source('s', 't') }}",
      'models/s.yml': `${spec('meta: {dq: {loader: {name: hevo, lag: false}}}', 'columns: [{name: id, tests: [not_null]}]')}
models: [{name: m, columns: [{name: id, tests: [not_null]}]}]`,
    });
    expect(found).toEqual({ source_not_null_s_t_id: 'pass 0', not_null_m_id: 'fail 1' });
  });
});

describe('the examples', () => {
  const example = (name) => fileURLToPath(new URL(`../../examples/${name}`, import.meta.url));
  const statuses = async (options) => (await check(options)).results.map(({ status, message }) => message ?? status);

  test('hevo', async () => {
    const options = { projectDir: example('hevo'), freshness: true };
    expect(await statuses({ ...options, asOf })).toEqual(['pass', 'pass', 'pass', 'pass', 'pass']);
    expect(await statuses(options)).toEqual(['fail', 'pass', 'pass', 'pass', 'pass']);
  });

  test('datastream, compared with another warehouse', async () => {
    const projectDir = tempProject();
    cpSync(example('datastream'), projectDir, { recursive: true });
    expect(await statuses({ projectDir })).toEqual(['pass', 'warn', 'pass', 'pass', 'pass', 'pass']);
    appendFileSync(join(projectDir, 'app/orders.csv'), '4,new,5.00\n');
    expect(await statuses({ projectDir })).toEqual(['pass', 'warn', 'pass', 'fail', 'pass', 'pass']);
  });
});
