import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { redact } from '../../../src/support/index.js';
import { DatabricksStandIn } from '../../databricks-stand-in/server.js';
import { configOf, openerOf } from '../../support/sandbox.js';

const MANY = 'select n from many order by n';
const ENDLESS = 'select 1 as dq_endless';

/** A stand-in with a table of 9000 rows, which is three chunks. */
async function start() {
  const standIn = await DatabricksStandIn.start();
  await standIn.database.load('create table dq.main.many as select range as n from range(9000)');
  const { open, openWith, closeAll } = openerOf(standIn.fields);
  onTestFinished(async () => {
    await closeAll();
    await standIn.stop();
  });
  const submitted = (part) => [...standIn.statements.values()].filter(({ sql }) => sql.includes(part)).length;
  return { standIn, open, openWith, submitted };
}

describe('signing in to Databricks', () => {
  test('a wrong token is refused, and masked', async () => {
    const { openWith } = await start();
    await expect(openWith({ token: 'dapi-wrong-0123' }).ready()).rejects.toMatchObject({ kind: 'login' });
    expect(redact('dapi-wrong-0123')).not.toContain('0123');
  });

  test('a service principal gets a token, and renews it only when it is old', async () => {
    const { standIn, openWith } = await start();
    const issued = () => standIn.requests.filter(({ path }) => path === '/oidc/v1/token').length;
    const fields = { token: null, ...standIn.client };
    expect((await openWith(fields).query('select 1')).rows).toEqual([['1']]);
    expect(issued()).toBe(1);
    expect(redact(String(standIn.requests.at(-1)?.authorization))).not.toContain('oauth-');
    standIn.tokenSeconds = 0;
    await openWith(fields).query('select 1');
    expect(issued()).toBeGreaterThan(2);
    await expect(openWith({ ...fields, client_secret: 'dose-wrong' }).ready()).rejects.toMatchObject({ kind: 'login' });
  });

  test.each([
    [{ token: null, auth_type: 'oauth' }, /give "token"/],
    [{ http_path: 'sql/protocolv1/o/1/0101-abc' }, /not that of a SQL warehouse/],
    [{ http_path: '/sql/1.0/warehouses/other' }, /No such warehouse/],
    [{ catalog: 'absent' }, /absent/],
  ])('%j is an error that says why', async (fields, message) => {
    const failure = { kind: 'login', message: expect.stringMatching(message) };
    await expect((await start()).openWith(fields).ready()).rejects.toMatchObject(failure);
  });

  test("the profile's schema need not exist", async () => {
    expect((await (await start()).openWith({ schema: 'absent' }).query('select 1')).rows).toEqual([['1']]);
  });

  test("SQLAlchemy's URL is read, and a host without TLS is refused", () => {
    const url = 'databricks://token:dapi456789@dbc.example?http_path=/sql/1.0/warehouses/a&catalog=main&schema=shop';
    expect(configOf({ url })).toMatchObject({ address: 'dbc.example/main', database: 'main', schema: 'shop' });
    expect(() => configOf({ url, host: 'http://dbc.example' })).toThrow(/"host" must be/);
  });
});

describe("the settings of Databricks' warehouse", () => {
  test('ANSI mode must be on, unless the risk is accepted, and then each run names it', async () => {
    const { standIn, open, openWith } = await start();
    standIn.database.isAnsi = false;
    await expect(open().query('select 1')).rejects.toThrow(/ANSI mode is off/);
    const lenient = openWith({ require_ansi_mode: false });
    expect((await lenient.query("select cast('x' as int)")).rows).toEqual([[null]]);
    expect(lenient.caveats()).toEqual([{ message: expect.stringContaining('bad rows can pass') }]);
  });

  test('a time zone that differs from a written one is an error, and from the default a notice', async () => {
    const { standIn, openWith } = await start();
    const noticesOf = async (fields) => {
      const warehouse = openWith(fields);
      await warehouse.ready();
      return warehouse.caveats().map(({ message }) => message);
    };
    expect(await noticesOf({ timezone: 'UTC' })).toEqual([]);
    standIn.database.timezone = 'Asia/Tokyo';
    await expect(noticesOf({ timezone: 'UTC' })).rejects.toThrow(/is in the time zone Asia\/Tokyo/);
    await expect(noticesOf({ session_properties: { timezone: 'Europe/Oslo' } })).rejects.toThrow(/Europe\/Oslo/);
    expect(await noticesOf({})).toEqual([expect.stringContaining('as Asia/Tokyo, not UTC')]);
    const fields = { timezone: 'Asia/Tokyo', session_properties: { legacy_time_parser_policy: 'legacy' } };
    expect(await noticesOf(fields)).toEqual([expect.stringContaining('legacy_time_parser_policy')]);
  });
});

describe('results from Databricks', () => {
  test('values keep their digits, and text its quotes', async () => {
    const warehouse = (await start()).open();
    const text = ["it's \\ \0 $", '{env:HOME}'].join('');
    const { rows } = await warehouse.query(`select 9007199254740993, cast(1 as double), cast('ab' as binary),
      cast('2024-01-31 10:00:00.5' as timestamp), cast('2024-01-31' as timestamp_ntz), ${warehouse.dialect.text(text)}, 'a''b'`);
    const times = ['2024-01-31 10:00:00.5+00', '2024-01-31 00:00:00'];
    expect(rows).toEqual([['9007199254740993', '1', '\\x6162', ...times, text, "a'b"]]);
  });

  test('every chunk arrives, inline or by links, and no link gets the token', async () => {
    const { standIn, open } = await start();
    const expected = Array.from({ length: 9000 }, (_, n) => [String(n)]);
    const warehouse = open();
    expect((await warehouse.query(MANY)).rows).toEqual(expected);
    const streamed = [];
    await warehouse.stream(MANY, ({ rows }) => void streamed.push(...rows));
    expect(streamed).toEqual(expected);
    standIn.inlineRows = 10;
    expect((await warehouse.query(MANY)).rows).toEqual(expected);
    const downloads = standIn.requests.filter(({ path }) => path.startsWith('/storage'));
    expect(downloads.map(({ authorization }) => authorization)).toEqual(Array(6).fill(undefined));
  });

  test.each([
    ['truncated', (body) => ({ ...body, manifest: { ...body.manifest, truncated: true } }), /cut it short/],
    ['short of a chunk', (body) => ({ ...body, result: { data_array: body.result.data_array } }), /sent 4000 rows/],
    ['without a manifest', ({ status }) => ({ status }), /unknown number/],
    ['closed', () => ({ status: { state: 'CLOSED' } }), /CLOSED/],
    ['cancelled by someone else', () => ({ status: { state: 'CANCELED' } }), /not by dq/],
  ])('a result that is %s is an error', async (_, change, message) => {
    const { standIn, openWith } = await start();
    const warehouse = openWith({ retries: 0, connect_retries: 0 });
    await warehouse.ready();
    standIn.tamper = (_request, [, body]) =>
      body.manifest?.total_row_count === 9000 ? [200, change(body)] : undefined;
    await expect(warehouse.query(MANY)).rejects.toThrow(message);
  });

  test('a refused link is an error that hides its signature', async () => {
    const { standIn, open } = await start();
    standIn.tamper = ({ path }) => (path.startsWith('/storage') ? [403, 'Expired.'] : undefined);
    const error = await open()
      .stream(MANY, () => {})
      .catch((failure) => failure);
    expect(error.message).toMatch(/^Cannot download the result/);
    expect(error.message).not.toContain('signature');
  });
});

describe('faults on Databricks', () => {
  test('a busy service is asked again, and a lost status or chunk does not run the statement twice', async () => {
    const { standIn, open, submitted } = await start();
    const warehouse = open();
    await warehouse.ready();
    const faults = [[429, {}], undefined, 'drop', undefined, [503, {}]];
    standIn.tamper = () => faults.shift();
    expect((await warehouse.query(MANY)).rows).toHaveLength(9000);
    expect(faults).toEqual([]);
    expect(submitted('many')).toBe(2);
  });

  test('a timeout cancels the statement', async () => {
    const { standIn, open, submitted } = await start();
    await expect(open({ queryTimeoutSeconds: 0.3 }).query(ENDLESS)).rejects.toMatchObject({ kind: 'timeout' });
    expect([submitted(ENDLESS), standIn.running]).toEqual([1, 0]);
  });

  test('an abort cancels a statement whose id has not arrived yet', async () => {
    const { standIn, open, submitted } = await start();
    const abort = new AbortController();
    const warehouse = open({ signal: abort.signal });
    await warehouse.ready();
    standIn.tamper = () => void abort.abort();
    await expect(warehouse.query(ENDLESS)).rejects.toMatchObject({ kind: 'cancelled' });
    expect([submitted(ENDLESS), standIn.running]).toEqual([1, 0]);
  });

  test('a statement whose status cannot be read is cancelled', async () => {
    const { standIn, open, submitted } = await start();
    const warehouse = open();
    await warehouse.ready();
    standIn.tamper = ({ method }) => (method === 'GET' ? [404, {}] : undefined);
    await expect(warehouse.query(ENDLESS)).rejects.toThrow(/HTTP 404/);
    expect([submitted(ENDLESS), standIn.running]).toEqual([1, 0]);
  });

  test('closing cancels what runs', async () => {
    const { standIn, open, submitted } = await start();
    const warehouse = open();
    const kind = warehouse.query(ENDLESS).catch((error) => error.kind);
    await vi.waitUntil(() => submitted(ENDLESS), { timeout: 30_000 });
    await warehouse.close();
    expect([await kind, standIn.running]).toEqual(['cancelled', 0]);
  });

  test('only a query runs', async () => {
    const warehouse = (await start()).open();
    const writes = [
      'delete from many',
      'select 1; delete from many',
      '/* /* */ select */ delete from many',
      'from many insert into many select n',
      'with one as (select 1) insert into many select * from one',
      'with one as (select 1) delete from many',
      'optimize many',
    ];
    for (const sql of writes) await expect(warehouse.query(sql), sql).rejects.toThrow(/read-only|Only a query/);
    expect((await warehouse.query("select count(*), ';' from many; -- all")).rows).toEqual([['9000', ';']]);
  });
});

describe('the catalog of Databricks', () => {
  test('describes and lists tables in any letter case, and guarantees nothing', async () => {
    const { standIn, open } = await start();
    await standIn.database.load('create table hive_metastore.main.old (id integer primary key)');
    const warehouse = open();
    const relation = { database: 'hive_metastore', schema: 'main', name: 'old' };
    expect(await warehouse.describe([{ ...relation, name: 'OLD' }, { name: 'absent' }])).toMatchObject([
      { relation, enforcedKeys: [], columns: [{ name: 'id', kind: 'integer', neverNull: false }] },
      undefined,
    ]);
    expect(await warehouse.list({ database: 'hive_metastore', schema: 'main' })).toMatchObject([{ relation }]);
    expect(await warehouse.list({ database: 'dq' })).toMatchObject([{ relation: { name: 'many' }, kind: 'table' }]);
  });

  test('upkeep does not make a table fresh', async () => {
    const { standIn, open } = await start();
    await standIn.database.load(`insert into history values
      ('many', '1970-01-01 00:00:01+00', 'WRITE'), ('many', '1970-01-01 00:00:02+00', 'MERGE'), ('many', now(), 'OPTIMIZE')`);
    expect(await open().lastModified({ schema: 'main', name: 'many' })).toMatchObject({ modifiedAt: 2_000_000n });
  });
});
