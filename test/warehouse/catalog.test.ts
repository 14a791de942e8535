import { describe, expect, test } from 'vitest';
import { postgresEngine, serverEngines } from '../support/engines.js';
import { accountOn, grantSelect, sandboxOf } from '../support/fixtures.js';
import type { ProfileFields } from '../support/sandbox.js';
import type { ServerSandbox } from '../support/server-sandbox.js';

/** What the catalog guarantees of each relation, as `kind: never-NULL columns; keys`. */
async function guarantees(sandbox: ServerSandbox, names: string[], fields: ProfileFields = {}) {
  const tables = await sandbox.openWith(fields).describe(names.map((name) => ({ schema: sandbox.schema, name })));
  const summaries = tables.map((table) => {
    const neverNull = table?.columns.filter((column) => column.neverNull).map((column) => column.name);
    return table && `${table.kind}: ${neverNull}; ${table.enforcedKeys.map((key) => `(${key})`).join('')}`;
  });
  return Object.fromEntries(names.map((name, at) => [name, summaries[at]]));
}

async function expectGuarantees(sandbox: ServerSandbox, expected: Record<string, unknown>, fields?: ProfileFields) {
  expect(await guarantees(sandbox, Object.keys(expected), fields)).toEqual(expected);
}

describe.each(serverEngines)('the catalog of $name', (engine) => {
  test('describes columns, keys and references, in one query', async () => {
    const sandbox = await sandboxOf(engine);
    await sandbox.run(`
      create table parent (a integer, b varchar(9), primary key (b, a));
      create table child (id bigint primary key, x varchar(9) not null, y integer, price decimal(8,2) unique,
        ratio double precision, born date, foreign key (x, y) references parent (b, a));
      create table heap (n integer);
      create view seen as select * from child`);
    const warehouse = sandbox.open();
    const named = (name: string) => ({ schema: sandbox.schema, name });
    const [[child, absent], [heap, shouted]] = await Promise.all([
      warehouse.describe([named('child'), named("it's \\ absent")]),
      warehouse.describe([named('heap'), named('CHILD')]),
    ]);
    await warehouse.describe([named('heap')]);
    expect(warehouse.queries).toBe(1);
    expect([absent, shouted]).toEqual([undefined, undefined]);
    expect(heap).toMatchObject({ prunable: false, enforcedKeys: [], foreignKeys: [] });
    expect(child).toMatchObject({
      relation: named('child'),
      prunable: true,
      foreignKeys: [{ columns: ['x', 'y'], parent: named('parent'), parentColumns: ['b', 'a'] }],
    });
    expect(child?.columns.map(({ kind }) => kind)).toEqual(['integer', 'text', 'integer', 'decimal', 'float', 'date']);
    expect(child?.columns[3]?.type).toMatch(/^(numeric|decimal)\(8,2\)$/);
    await expectGuarantees(sandbox, {
      parent: 'table: a,b; (b,a)',
      child: 'table: id,x; (id)(price)',
      seen: 'view: ; ',
    });
    const listed = await warehouse.list({ schema: sandbox.schema });
    expect(listed.map(({ relation, kind }) => `${relation.name} ${kind}`).join()).toBe(
      'child table,heap table,parent table,seen view',
    );
    const schemas = (await warehouse.list({})).map(({ relation }) => relation.schema);
    expect(schemas).toContain(sandbox.schema);
    expect(schemas).not.toContain('information_schema');
  });

  test('a relation with no schema is in the session’s own', async () => {
    const sandbox = await sandboxOf(engine);
    await sandbox.run('create table t (n integer)');
    const warehouse = sandbox.openWith(engine.name === 'postgres' ? { search_path: sandbox.schema } : {});
    expect(await warehouse.describe([{ name: 't' }])).toMatchObject([{ relation: { schema: sandbox.schema } }]);
  });

  test('guarantees nothing of what the user may not read', async () => {
    const account = await accountOn(engine);
    const sandbox = await sandboxOf(engine);
    const names = ['whole', 'part', 'written'];
    for (const name of names) await sandbox.run(`create table ${name} (a integer, b integer, primary key (a, b))`);
    await grantSelect(sandbox, account.user, 'whole', 'part (a)');
    await sandbox.run(`grant insert on written to ${account.user}`);
    await expectGuarantees(sandbox, { whole: 'table: a,b; (a,b)', part: 'table: a; ', written: 'table: ; ' }, account);
  });
});

describe('guarantees on Postgres', () => {
  test('an index that allows duplicates proves nothing', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    await sandbox.run(`
      create collation blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
      create table partial (a integer); create unique index on partial (a) where a > 0;
      create table deferred (a integer unique deferrable);
      create table expression (a integer, b integer); create unique index on expression (a, (b + 0));
      create table covering (a integer, b integer); create unique index on covering (a) include (b);
      create table recollated (a text collate blind); create unique index on recollated (a collate "C");
      create table collated (a text collate blind unique);
      create table invalid (a integer); insert into invalid values (1), (1);
      create type pair as (x numeric, y numeric);
      create table imaged (a pair not null); create unique index on imaged (a record_image_ops);
      create domain code as varchar(5);
      create type mood as enum ('low');
      create table typed (a code unique, b mood unique, c uuid unique)`);
    await expect(sandbox.run('create unique index concurrently on invalid (a)')).rejects.toThrow(/could not create/);
    const none = 'table: ; ';
    await expectGuarantees(sandbox, {
      partial: none,
      deferred: none,
      expression: none,
      recollated: none,
      invalid: none,
      imaged: none,
      covering: 'table: ; (a)',
      collated: 'table: ; (a)',
      typed: 'table: ; (a)(b)(c)',
    });
  });

  test('text compares by bytes only under a deterministic collation, and citext never', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    // A database of its own, since an extension can be in only one schema of each.
    await sandbox.run(`create database ${sandbox.schema}`);
    const warehouse = sandbox.openWith({ dbname: sandbox.schema }, { allowWrites: true });
    await warehouse.write(`
      create extension citext;
      create collation blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
      create table t (a text, b varchar(3), c char(3), d text collate blind, e citext unique, f citext, g integer);
      create unique index on t (f text_ops)`);
    const [table, elsewhere] = await warehouse.describe([
      { database: sandbox.schema, schema: 'public', name: 't' },
      { database: 'postgres', schema: 'public', name: 't' },
    ]);
    await warehouse.close();
    await sandbox.run(`drop database ${sandbox.schema} with (force)`);
    expect(table?.columns.filter((column) => column.comparesByBytes).map(({ name }) => name)).toEqual(['a', 'b']);
    expect(table?.enforcedKeys).toEqual([['e']]);
    expect(elsewhere).toBeUndefined();
  });

  test('only a table that holds its own rows has any', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    await sandbox.run(`
      create table elder (a integer primary key); create table heir () inherits (elder);
      create table split (a integer primary key) partition by range (a);
      create table piece partition of split for values from (0) to (9);
      create materialized view stored as select 1 as a with no data; create unique index on stored (a);
      create foreign data wrapper ${sandbox.schema}; create server ${sandbox.schema} foreign data wrapper ${sandbox.schema};
      create foreign table far (a integer not null) server ${sandbox.schema}`);
    await expectGuarantees(sandbox, {
      elder: 'other: ; ',
      heir: 'table: a; ',
      split: 'other: ; ',
      piece: 'table: a; (a)',
      stored: 'view: ; ',
      far: 'other: ; ',
      elder_pkey: undefined,
    });
  });

  test('a table is not readable without use of its schema', async () => {
    const account = await accountOn(postgresEngine);
    const sandbox = await sandboxOf(postgresEngine);
    await sandbox.run(`create table t (a integer primary key); grant select on t to ${account.user}`);
    await expectGuarantees(sandbox, { t: 'table: ; ' }, account);
  });
});

describe.each(serverEngines.filter(({ name }) => name === 'mysql'))('guarantees on MySQL', (engine) => {
  test('prefixes, zero dates and rows from other tables prove nothing', async () => {
    const sandbox = await sandboxOf(engine);
    await sandbox.run(`
      create table prefixed (a varchar(20), unique (a(5)));
      create table dated (a date not null, b datetime not null, c time not null);
      create table own (a integer primary key) engine = MyISAM;
      create table merged (a integer primary key) engine = MERGE union = (own);
      create table split (a integer primary key) partition by hash (a) partitions 2;
      set sql_mode = ''; insert into dated values ('0000-00-00', '0000-00-00', 0)`);
    expect(await sandbox.select('select count(*) from dated where a is null and b is null')).toEqual([[1]]);
    await expectGuarantees(sandbox, {
      prefixed: 'table: ; ',
      dated: 'table: c; ',
      own: 'table: a; (a)',
      merged: 'other: ; ',
      split: 'other: ; ',
    });
  });

  test('a collation that pads does not compare by bytes', async () => {
    const sandbox = await sandboxOf(engine);
    const exact = /maria/i.test(String(await sandbox.select('select version()'))) ? 'nopad' : '0900';
    await sandbox.run(`create table t (a text, b text collate utf8mb4_bin, c text collate utf8mb4_${exact}_bin)`);
    const [table] = await sandbox.open().describe([{ name: 't' }]);
    expect(table?.columns.map((column) => column.comparesByBytes)).toEqual([false, false, true]);
  });
});
