import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { duckdbEngine } from '../../../src/engines/duckdb/engine.js';
import { configure, connect, faultOf } from '../../data-files/harness.js';
import { tempProject } from '../../support/cli.js';
import { runOnFile } from '../../support/duckdb-sandbox.js';
import { openFields } from '../../support/sandbox.js';

const ENDLESS = 'select count(*) from range(1000000000000) where range % 7 = 8';

async function shop(sql = 'create table orders as select 1 as id', files = {}) {
  const folder = tempProject(files);
  await runOnFile(join(folder, 'shop.duckdb'), sql);
  return folder;
}

describe('settings', () => {
  test.each([
    ['duckdb:shop.duckdb', { path: 'shop.duckdb' }],
    ['duckdb://shop.duckdb', { path: 'shop.duckdb' }],
    ['duckdb:///data/my%20shop.duckdb?schema=marts', { path: '/data/my shop.duckdb', schema: 'marts' }],
    ['duckdb:///:memory:', { path: ':memory:' }],
    ['duckdb:', { path: ':memory:' }],
  ])('%s', (url, fields) => {
    expect(duckdbEngine.parseUrl(url)).toEqual({ type: 'duckdb', ...fields });
  });

  test.each([
    ['path: md:shop', /local DuckDB file/],
    ['{path: shop.duckdb, database: shopp}', /"database" must be the name of the file/],
    ['attach: [{path: app.db, type: sqlite}]', /only DuckDB files/],
    ['remote: {host: a}', /cannot reach/],
    ['files: nowhere', /nowhere, which "files" names: it does not exist/],
  ])('refuses %s', (profile, message) => {
    expect(() => configure(tempProject(), profile)).toThrow(message);
  });

  test('applies the schema, the settings, the zone and attachments', async () => {
    const folder = await shop('create schema marts; create table marts.orders as select 1 as id');
    await runOnFile(join(folder, 'old.duckdb'), 'create table orders as select 2 as id');
    const profile = {
      path: 'shop.duckdb',
      schema: 'marts',
      extensions: ['httpfs'],
      settings: { threads: 1, s3_region: 'eu-west-1', enable_external_access: true },
      attach: [{ path: 'old.duckdb', alias: 'archive' }],
    };
    const { rows } = await connect(configure(folder, profile, 'Asia/Tokyo'));
    expect(
      await rows(`select (from orders), (from archive.orders), current_setting('threads'),
        current_setting('enable_external_access'), timestamp '2024-01-01 09:00'::timestamptz`),
    ).toEqual([['1', '2', '1', 'false', '2024-01-01 00:00:00+00']]);
  });

  test('takes an offset for a zone', async () => {
    const { rows } = await connect(configure(tempProject(), {}, '+02:00'));
    expect(await rows("select timestamp '2024-01-01 02:00'::timestamptz")).toEqual([['2024-01-01 00:00:00+00']]);
    expect(() => configure(tempProject(), {}, '+05:30')).toThrow(/whole hours/);
  });

  test('names a setting that DuckDB does not know', async () => {
    const error = await faultOf(connect(configure(tempProject(), { settings: { memory_limt: '1GB' } })));
    expect(error.message).toContain('"memory_limt"');
  });
});

describe('a database file', () => {
  test('that does not exist is an error, and is not created', async () => {
    const folder = tempProject();
    const error = await faultOf(connect(configure(folder, { path: 'shop.duckdb' }), true));
    expect(error.message).toBe(`The DuckDB database ${join(folder, 'shop.duckdb')} does not exist.`);
    expect(readdirSync(folder)).toEqual([]);
  });

  test('that does not exist fails only what needs it, where there are file tables', async () => {
    const folder = tempProject({ 'a.csv': 'id\n1\n' });
    const { rows, describe } = await connect(configure(folder, { path: 'shop.duckdb', files: '.' }));
    expect(await rows('from a')).toEqual([['1']]);
    expect((await faultOf(rows('from shop.main.orders'))).message).toMatch(/shop\.duckdb does not exist/);
    expect((await describe({ name: 'orders' }))[0].message).toMatch(/shop\.duckdb does not exist/);
    expect(readdirSync(folder)).toEqual(['a.csv']);
  });

  test('that another process is writing to is a transient error', async () => {
    const folder = await shop();
    const script = `const { DuckDBInstance } = require('@duckdb/node-api');
      DuckDBInstance.create(process.argv[1]).then((db) => { console.log('open'); process.stdin.on('data', () => db); })`;
    const writer = spawn(process.execPath, ['-e', script, join(folder, 'shop.duckdb')]);
    onTestFinished(() => void writer.kill());
    await once(writer.stdout, 'data');
    expect(await faultOf(connect(configure(folder, { path: 'shop.duckdb' })))).toMatchObject({
      kind: 'connection',
      transient: true,
    });
  });
});

test('values travel as text with all their digits', async () => {
  const { query } = await connect(configure(tempProject(), {}));
  const { columns, rows } = await query(`select 9007199254740993, 1.10, 0.1::float, true, '\ufeffé', date '2024-01-31',
    time '01:02:03', timestamp '2024-01-31 23:59:59.123456', timestamptz '2024-01-31 12:00:00+02', '\\x00A'::blob, [1], null`);
  expect(rows[0].map((cell, at) => `${columns[at].kind} ${cell}`).slice(0, -1)).toEqual([
    'integer 9007199254740993',
    'decimal 1.10',
    'float 0.1',
    'boolean true',
    'text \ufeffé',
    'date 2024-01-31',
    'time 01:02:03',
    'timestamp 2024-01-31 23:59:59.123456',
    'timestamptz 2024-01-31 10:00:00+00',
    'binary \\x0041',
    'other [1]',
  ]);
  expect(rows[0].at(-1)).toBeNull();
});

describe.each([false, true])('checks change nothing (writes allowed: %s)', (allowWrites) => {
  test('in the database or on disk, and read no other file', async () => {
    const files = { 'data/a.csv': 'id\n1\n', 'private.csv': 'id\n2\n' };
    const folder = await shop('create table orders as select 1 as id; create sequence numbers', files);
    const { rows } = await connect(configure(folder, { path: 'shop.duckdb', files: 'data' }), allowWrites);
    for (const sql of [
      'select 1; drop table orders',
      'delete from orders',
      'create temp table t as select 1',
      "select nextval('numbers')",
      `copy orders to '${folder}/out.csv'`,
      `copy (select 9) to '${folder}/data/a.csv'`,
      `export database '${folder}/dump'`,
      `attach '${folder}/other.duckdb'`,
      "set search_path = 'main'",
      'install json',
      'select * from enable_profiling()',
      `from '${folder}/private.csv'`,
      `from read_text('${folder}/private.csv')`,
    ]) {
      expect((await faultOf(rows(sql))).kind, sql).toBe('sql');
    }
    expect(await rows('select * from orders; -- the end')).toEqual([['1']]);
    expect(readdirSync(folder).sort()).toEqual(['data', 'private.csv', 'shop.duckdb']);
    expect(readFileSync(join(folder, 'data/a.csv'), 'utf8')).toBe('id\n1\n');
  });
});

test('a view may read the files of an allowed folder', async () => {
  const folder = tempProject({ 'exports/a.csv': 'id\n1\n' });
  await runOnFile(join(folder, 'shop.duckdb'), `create view a as from '${folder}/exports/a.csv'`);
  const barred = await connect(configure(folder, { path: 'shop.duckdb' }));
  expect((await faultOf(barred.rows('from a'))).hint).toContain('allowed_directories');
  const { rows } = await connect(
    configure(folder, { path: 'shop.duckdb', settings: { allowed_directories: ['exports'] } }),
  );
  expect(await rows('from a')).toEqual([['1']]);
});

test('writes need permission, and can read file tables', async () => {
  const folder = await shop(undefined, { 'a.csv': 'id\n7\n' });
  const sql = 'create schema audit; create table audit.failures as from a; from audit.failures';
  const reader = await connect(configure(folder, { path: 'shop.duckdb', files: 'a.csv' }));
  await faultOf(reader.connection.write(sql, reader));
  const writer = await connect(configure(folder, { path: 'shop.duckdb', files: 'a.csv' }), true);
  expect((await writer.connection.write(sql, writer)).rows).toEqual([['7']]);
  await faultOf(writer.connection.write(`begin; delete from orders; copy orders to '${folder}/out.csv'`, writer));
  expect(await writer.rows('select (from shop.audit.failures), (from orders)')).toEqual([['7', '1']]);
  expect(existsSync(join(folder, 'out.csv'))).toBe(false);
});

describe('streams', () => {
  test('come in batches, and give their columns when there is no row', async () => {
    const { connection, signal } = await connect(configure(tempProject(), {}));
    const sizes = [];
    await connection.stream('from range(5000)', ({ rows }) => void sizes.push(rows.length), { signal });
    expect(sizes).toEqual([2048, 2048, 904]);
    const batches = [];
    await connection.stream('from range(0)', (batch) => void batches.push(batch), { signal });
    expect(batches).toEqual([{ columns: [{ name: 'range', kind: 'integer' }], rows: [] }]);
  });

  test('report an error that comes after the first rows', async () => {
    const { connection, signal } = await connect(configure(tempProject(), {}));
    const sql = "select case when range = 400000 then error('late') else range end from range(500000)";
    expect((await faultOf(connection.stream(sql, () => {}, { signal }))).message).toContain('late');
  });
});

test('statements can be cancelled, running or waiting, and leave a thread for files and for connecting', async () => {
  const { another, signal } = await connect(configure(tempProject(), {}));
  const connections = [];
  for (let count = 0; count < 6; count++) connections.push(await another());
  const stop = new AbortController();
  const errors = connections.map((connection) => faultOf(connection.query(ENDLESS, stop)));
  for (let count = 0; count < 20; count++) await readFile(import.meta.filename);
  await connect(configure(tempProject(), {}));
  stop.abort();
  expect((await Promise.all(errors)).map(({ kind }) => kind)).toEqual(Array(6).fill('cancelled'));
  expect((await connections[0].query('select 1', { signal })).rows).toEqual([['1']]);
});

test('a database that is busy with long statements holds up no other', async () => {
  const [slow, quick] = [await connect(configure(tempProject(), {})), await connect(configure(tempProject(), {}))];
  const connections = await Promise.all([1, 2, 3].map(slow.another));
  const stop = new AbortController();
  const errors = connections.map((connection) => faultOf(connection.query(ENDLESS, stop)));
  for (const number of ['1', '2']) expect(await quick.rows(`select ${number}`)).toEqual([[number]]);
  stop.abort();
  await Promise.all(errors);
});

describe('the catalog', () => {
  test('reports a broken file only to the callers that described it', async () => {
    const warehouse = openFields({
      type: 'duckdb',
      files: tempProject({ 'good.csv': 'a\n1\n', 'bad.csv': 'a,b\n1\n' }),
    });
    onTestFinished(() => warehouse.close());
    const [good, bad] = [warehouse.describe([{ name: 'good' }]), faultOf(warehouse.describe([{ name: 'bad' }]))];
    expect(await good).toMatchObject([{ columns: [{ name: 'a' }] }]);
    expect((await bad).kind).toBe('unreadable');
  });

  test('guarantees only what is enforced', async () => {
    const folder = await shop(`
      create table parent (id int primary key, code varchar unique not null, ratio double unique);
      create table child (id int references parent (id), name varchar collate nocase unique);
      create view v as from parent`);
    const { describe, list } = await connect(configure(folder, { path: 'shop.duckdb' }));
    const [parent, child, view, none] = await describe(
      { name: 'PARENT' },
      { database: 'shop', schema: 'main', name: 'child' },
      { schema: 'main', name: 'v' },
      { schema: 'other', name: 'parent' },
    );
    expect(parent.enforcedKeys).toEqual([['id'], ['code']]);
    expect(parent.columns[1]).toEqual({
      name: 'code',
      type: 'VARCHAR',
      kind: 'text',
      neverNull: true,
      comparesByBytes: true,
    });
    expect(child).toMatchObject({
      enforcedKeys: [],
      foreignKeys: [{ columns: ['id'], parent: parent.relation, parentColumns: ['id'] }],
      columns: [{ neverNull: false }, { comparesByBytes: false }],
    });
    expect(view).toMatchObject({ kind: 'view', enforcedKeys: [] });
    expect(view.columns.some((column) => column.neverNull || column.comparesByBytes)).toBe(false);
    expect(none).toBeUndefined();
    expect((await list({})).map(({ relation, kind }) => `${relation.name} ${kind}`)).toEqual([
      'child table',
      'parent table',
      'v view',
    ]);
  });

  test.each([
    ['create table u (a varchar collate nocase); create table t as from u', {}],
    ['create table t (a varchar)', { default_collation: 'nocase' }],
  ])('knows of a collation that is not written on the column: %s', async (sql, settings) => {
    const folder = await shop(`${sql}; insert into t values ('a'), ('A')`);
    const { describe, rows } = await connect(configure(folder, { path: 'shop.duckdb', settings }));
    expect(await rows('select count(*) from t group by a')).toEqual([['2']]);
    expect((await describe({ name: 't' }))[0].columns[0].comparesByBytes).toBe(false);
  });
});

test("a missing table's message suggests the user's tables, and none of DuckDB's own", async () => {
  const { rows } = await connect(configure(await shop(), 'path: shop.duckdb'));
  expect((await faultOf(rows('from ordrs'))).message).toContain('Did you mean "orders"?');
  for (const name of ['character_set', 'pg_tabls', 'duckdb_tabls'])
    expect((await faultOf(rows(`from ${name}`))).message).toMatch(/does not exist!$/);
});
