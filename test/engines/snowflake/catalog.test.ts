import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { check } from '../../../src/api/check.js';
import { snowflakeCatalog } from '../../../src/engines/snowflake/catalog.js';
import { profile } from '../../../src/profile/named-table.js';

import { tempProject } from '../../support/cli.js';
import { never, useStandIn } from './support.js';

const { server, connect } = useStandIn();
const ORDERS = { database: 'DQ', schema: 'SHOP', name: 'ORDERS' };

async function catalogQuery() {
  const connection = await connect({ schema: 'shop' });
  return (sql) => connection.query(sql, never);
}

beforeAll(() =>
  server().load(`create schema shop; attach ':memory:' as other; create schema other.shop;
    create table other.shop.orders (elsewhere integer); create table public.orders (in_public integer)`),
);

test('tables are described in one statement for each database', async () => {
  await (await connect({ schema: 'shop' })).write(
    `create table orders (id integer not null unique, total number(10,2), "note" varchar, at_utc timestamp_ltz);
    insert into orders (id) values (1), (1);
    create view recent as select id from orders;
    create table "it's \\ mixed" (x float)`,
    never,
  );
  const relations = [
    ORDERS,
    { ...ORDERS, name: 'RECENT' },
    { ...ORDERS, name: "it's \\ mixed" },
    { ...ORDERS, name: 'orders' },
    { ...ORDERS, schema: 'PUBLIC' },
    { ...ORDERS, database: 'OTHER' },
    { ...ORDERS, database: 'NOWHERE' },
    { name: 'ORDERS' },
  ];
  const tables = await snowflakeCatalog.describe(await catalogQuery(), relations);
  const columnsOfOrders = ['ID', 'TOTAL', 'note', 'AT_UTC'];
  expect(tables.map((table) => table?.columns.map(({ name }) => name))).toEqual([
    columnsOfOrders,
    ['ID'],
    ['X'],
    undefined,
    ['IN_PUBLIC'],
    ['ELSEWHERE'],
    undefined,
    columnsOfOrders,
  ]);
  expect(server().statements).toHaveLength(4);
  expect(tables[0]).toMatchObject({
    relation: ORDERS,
    kind: 'table',
    enforcedKeys: [],
    estimatedRows: 2,
    columns: [
      { type: 'NUMBER(38,0)', kind: 'integer', neverNull: true },
      { type: 'NUMBER(10,2)', kind: 'decimal', neverNull: false },
      { type: 'VARCHAR(16777216)', kind: 'text', comparesByBytes: false },
      { type: 'TIMESTAMP_LTZ', kind: 'timestamptz' },
    ],
  });
  expect(tables[1]).toMatchObject({ kind: 'view', estimatedRows: undefined });
});

test.each(['view', 'other'])('NOT NULL is no guarantee in a relation of the kind %s', async (kind) => {
  const row = ['DQ', 'SHOP', 'ORDERS', kind, null, 'SHOP', 'ID', 'NUMBER', 'NO', null, '38', '0'];
  const [table] = await snowflakeCatalog.describe(async () => ({ columns: [], rows: [row] }), [ORDERS]);
  expect(table.columns[0].neverNull).toBe(false);
});

test('tables are listed by database and by schema', async () => {
  const query = await catalogQuery();
  const listed = (relation) => [{ relation: { ...ORDERS, ...relation }, kind: 'table' }];
  expect(await snowflakeCatalog.list(query, { database: 'OTHER' })).toEqual(listed({ database: 'OTHER' }));
  expect(await snowflakeCatalog.list(query, { schema: 'PUBLIC' })).toEqual(listed({ schema: 'PUBLIC' }));
  expect(await snowflakeCatalog.list(query, { database: 'NOWHERE' })).toEqual([]);
});

function projectOf(tables) {
  return tempProject({
    'dq.yml': JSON.stringify({ warehouses: { snow: { ...server().fields, schema: 'public' } } }),
    'checks/shop.yml': JSON.stringify({ sources: [{ name: 'shop', schema: 'public', tables }] }),
  });
}

test("names fold to upper case unless dbt's quoting says otherwise", async () => {
  await server().load('create table public.events as select 1 as id');
  const columns = [{ name: 'id', tests: ['not_null'] }];
  const projectDir = projectOf([
    { name: 'events', columns },
    { name: 'exact', identifier: 'events', quoting: { identifier: true }, columns },
    { name: 'column', identifier: 'EVENTS', quoting: { identifier: true }, columns: [{ ...columns[0], quote: true }] },
  ]);
  const { results } = await check({ projectDir });
  expect(results.map(({ status }) => status).sort()).toEqual(['error', 'error', 'pass']);
  expect(results.find(({ status }) => status === 'pass').name).toContain('events');
});

test('checks are judged, and tables profiled, when the catalog cannot be read', async () => {
  await server().load('create table public.one as select 1 as id; create table public.two as select 2 as id');
  const refusing = vi.spyOn(snowflakeCatalog, 'describe').mockImplementation((query) => query('select no_such_column'));
  onTestFinished(() => refusing.mockRestore());
  const tests = [{ not_null: { column_name: 'id' } }, { equality: { compare_model: "source('shop', 'two')" } }];
  const projectDir = projectOf([{ name: 'one', tests }, { name: 'two' }]);
  const { results } = await check({ projectDir });
  expect(Object.fromEntries(results.map(({ type, status }) => [type, status]))).toEqual({
    not_null: 'pass',
    equality: 'fail',
  });
  expect(await profile('shop.one', { projectDir })).toMatchObject({ rows: 1, columns: [{ name: 'ID', min: '1' }] });
  expect(refusing).toHaveBeenCalled();
});
