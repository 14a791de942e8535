import { beforeAll, describe, expect, test } from 'vitest';
import { Refusal } from '../../snowflake-stand-in/refusal.js';
import { never, useStandIn } from './support.js';

const { server, driver, connect, rows } = useStandIn();
const SLOW = 'select system$wait(600)';
const MANY = 'select seq4() from table(generator(rowcount => 12000))';
const running = () => server().queries.running;

beforeAll(() => server().load('create table public.kept as select 1 as id'));

describe('cells', () => {
  test.each([
    ['9007199254740993', 'integer', '9007199254740993'],
    ["cast('-99999999999999999999999999999999999999' as number(38,0))", 'integer', `-${'9'.repeat(38)}`],
    ["cast('12345678901234567890.123456789010' as number(38,12))", 'decimal', '12345678901234567890.123456789010'],
    ['cast(0.1 as float)', 'float', '0.1'],
    ["cast('-inf' as float)", 'float', '-Infinity'],
    ['1 = 2', 'boolean', 'false'],
    ["'NULL'", 'text', 'NULL'],
    ['cast(null as date)', 'date', null],
    ["cast('0001-02-03' as date)", 'date', '0001-02-03'],
    ["cast('10:00:00.25' as time)", 'time', '10:00:00.25'],
    ["cast('2024-01-31 23:59:59.123456789' as timestamp_ntz(9))", 'timestamp', '2024-01-31 23:59:59.123456789'],
    ["cast('1969-12-31 23:59:59.75' as timestamp_ntz)", 'timestamp', '1969-12-31 23:59:59.75'],
    ["cast('9999-12-31 00:00:10' as timestamp_ntz)", 'timestamp', '9999-12-31 00:00:10'],
    ["cast('2024-01-31 23:30:00-02:00' as timestamp_ltz)", 'timestamptz', '2024-02-01 01:30:00+00'],
    [`parse_json('{"n":9007199254740993}')`, 'other', '{"n":9007199254740993}'],
  ])('%s', async (sql, kind, cell) => {
    const result = await (await connect()).query(`select ${sql} as x`, never);
    expect(result).toEqual({ columns: [{ name: 'X', kind }], rows: [[cell]] });
  });

  test.each([
    ['timestamp_tz', '1706745599.000000001 1770', '2024-02-01 05:29:59.000000001+05:30'],
    ['timestamp_tz', '0.000000000 960', '1969-12-31 16:00:00-08'],
    ['timestamp_ntz', '1706745599000.000000000', '56054-08-12 23:43:20'],
    ['timestamp_ntz', '1706745599000000.000000000', '(1706745599000000.000000000 seconds from 1970-01-01) 00:00:00'],
    ['binary', '00FF', '\\x00ff'],
    ['variant', '[undefined, NaN]', '[undefined, NaN]'],
  ])('%s sent as %s', async (type, raw, cell) => {
    server().queries.scripted.push({ rowtype: [{ name: 'X', type, scale: 9 }], rowset: [[raw]] });
    expect(await rows('select 1')).toEqual([[cell]]);
  });

  test("a timestamp without zone is read on the session's clock, and not the account's", async () => {
    const sql = "select cast(cast('2024-01-01 12:00:00' as timestamp_ntz) as timestamp_ltz)";
    expect(await rows(sql)).toEqual([['2024-01-01 12:00:00+00']]);
    expect(await rows(sql, {}, { timezone: 'Asia/Tokyo' })).toEqual([['2024-01-01 03:00:00+00']]);
  });
});

describe('a stream', () => {
  test('gives every row in order, and fetches no further ahead than one chunk', async () => {
    const seen = [];
    const fetched = [];
    const sink = (batch) => {
      seen.push(...batch.rows.map(([cell]) => Number(cell)));
      fetched.push(server().requests.filter((path) => path.startsWith('/chunks/')).length);
    };
    await (await connect()).stream(MANY.replace('12000', '40000'), sink, never);
    expect(seen).toEqual(Array.from({ length: 40000 }, (_, at) => at));
    expect(fetched[0]).toBeLessThanOrEqual(3);
    expect(fetched.at(-1)).toBe(10);
  });

  test('of no rows still gives the columns', async () => {
    const batches = [];
    await (await connect()).stream('select id from kept where id = 0', (batch) => void batches.push(batch), never);
    expect(batches).toEqual([{ columns: [{ name: 'ID', kind: 'integer' }], rows: [] }]);
  });

  test("ends on abort, and passes on its sink's error", async () => {
    const connection = await connect();
    const stop = new AbortController();
    await expect(connection.stream(MANY, () => stop.abort(), stop)).rejects.toMatchObject({ kind: 'cancelled' });
    const full = new Error('The disk is full.');
    await expect(connection.stream(MANY, () => Promise.reject(full), never)).rejects.toBe(full);
  });

  test.each([404, 200])('fails when a chunk is answered with %d and no rows', async (status) => {
    const connection = await connect();
    server().faults.push(0, status);
    await expect(connection.query(MANY, never)).rejects.toMatchObject({ kind: 'connection' });
  });
});

describe('only queries get through', () => {
  test.each([
    'drop table kept',
    '/* select */ delete from kept',
    'select 1; drop table kept',
    "select 'a\\''; drop table kept --'",
    'select 1 // a comment\r; drop table kept',
    'select 1 ->> drop table kept',
    'with a as (select 1), b (x) as (select 2) delete from kept',
    "with p as procedure () returns int language sql as 'begin drop table kept; end' call p()",
    'execute immediate $$drop table kept$$',
    'call tidy_up()',
    'put file:///data/a.csv @stage',
    'select SYSTEM$CANCEL_ALL_QUERIES(1)',
    'select "SYSTEM$ABORT_SESSION" (1)',
    "select identifier('system$abort_session')(1)",
    'select ids.nextval',
    'select ids."NEXTVAL"',
    "select identifier('ids.nextval')",
    `select identifier('"SYSTEM$ABORT_SESSION"')(1)`,
    "select identifier('system\\x24abort_session')(1)",
    'select identifier($name)(1)',
    "select * from table(to_query('select ids.nextval'))",
    'select $a$; drop table kept; select $a$',
    'select $a$, ids.nextval, $a$',
    'select `, ids.nextval, `',
    '-- nothing',
  ])('refused: %j', async (sql) => {
    const connection = await connect();
    await expect(connection.query(sql, never)).rejects.toMatchObject({ kind: 'sql' });
    await expect(connection.stream(sql, () => {}, never)).rejects.toMatchObject({ kind: 'sql' });
    expect(server().statements).toEqual([]);
  });

  test.each([
    ['select 1; -- the end', '1'],
    ["(select '; drop table kept')", '; drop table kept'],
    ['select $$ ->> ; $$', ' ->> ; '],
    ['with a (merge) as (select 1) select merge as procedure from a', '1'],
  ])('let through: %s', async (sql, cell) => {
    expect(await rows(sql)).toEqual([[cell]]);
  });
});

test('a write runs each statement, commits a transaction, and rolls back one that fails', async () => {
  const connection = await connect();
  const sql = "create table notes (note varchar); begin; insert into notes values ('a;b'); select count(*) from notes";
  expect((await connection.write(sql, never)).rows).toEqual([['1']]);
  const failing = connection.write("begin; insert into notes values ('c'); select * from nowhere", never);
  await expect(failing).rejects.toMatchObject({ kind: 'missing' });
  expect((await connection.query('select * from notes', never)).rows).toEqual([['a;b']]);
  expect(await rows('select * from notes')).toEqual([['a;b']]);
});

describe('errors', () => {
  test.each([
    ['select * from nowhere', 'missing', "Object 'NOWHERE' does not exist"],
    ['select nothing from kept', 'sql', "invalid identifier 'NOTHING'"],
    ['select id / 0 from kept', 'sql', 'Division by zero'],
  ])('%s', async (sql, kind, words) => {
    const connection = await connect();
    const expected = { kind, transient: false, message: expect.stringContaining(words) };
    await expect(connection.query(sql, never)).rejects.toMatchObject(expected);
    expect(connection.usable).toBe(true);
  });

  test('a missing grant, and a warehouse that cannot be used', async () => {
    server().queries.scripted.push(
      new Refusal('003001', "Insufficient privileges to operate on table 'KEPT'", '42501'),
    );
    await expect(rows('select 1')).rejects.toMatchObject({ kind: 'denied' });
    const hint = expect.stringContaining('"warehouse"');
    await expect(rows('select 1', { warehouse: 'other' })).rejects.toMatchObject({ kind: 'login', hint });
  });

  test('the server gets the timeout, and ends the statement itself', async () => {
    const slow = (await connect()).query(SLOW, { ...never, timeoutSeconds: 1.1 });
    await expect(slow).rejects.toMatchObject({ kind: 'timeout' });
    expect(server().statements[0].parameters).toEqual({ STATEMENT_TIMEOUT_IN_SECONDS: 2 });
    expect(server().requests.some((path) => path.endsWith('/result'))).toBe(true);
    expect(running()).toBe(0);
  });

  test('an abort ends its own statement on the server, and no other', async () => {
    const opened = driver();
    const stops = [new AbortController(), new AbortController()];
    const slow = stops.map(async (stop) => (await opened.connect(never.signal)).query(SLOW, stop));
    await expect.poll(running).toBe(2);
    for (const [at, stop] of stops.entries()) {
      stop.abort();
      await expect(slow[at]).rejects.toMatchObject({ kind: 'cancelled' });
      expect(running()).toBe(1 - at);
    }
  });

  test('a cancel that overtakes its statement is sent again', async () => {
    const connection = await connect();
    const stop = new AbortController();
    server().latencyMs = 400;
    const slow = connection.query(SLOW, stop);
    await expect.poll(() => server().requests, { interval: 10 }).toHaveLength(2);
    server().latencyMs = 0;
    stop.abort();
    await expect(slow).rejects.toMatchObject({ kind: 'cancelled' });
    expect([server().statements.length, running()]).toEqual([1, 0]);
  });

  test("someone else's cancel is an error, and not the end of the run", async () => {
    const slow = (await connect()).query(SLOW, never).catch((error) => error);
    await expect.poll(running).toBe(1);
    await server().queries.cancelAll();
    expect(await slow).toMatchObject({ kind: 'connection', transient: false });
  });

  test.each(['connect', 'close'])('a statement whose connection is lost is ended by the next %s', async (next) => {
    const opened = driver();
    const connection = await opened.connect(never.signal);
    const slow = connection.query(SLOW, never);
    await expect.poll(running).toBe(1);
    server().cutLines();
    await expect(slow).rejects.toMatchObject({ kind: 'connection', transient: true });
    expect(connection.usable).toBe(false);
    await opened[next](never.signal);
    expect([running(), server().logins.length]).toEqual([0, 1]);
  });

  test('an expired token is renewed, and an ended session replaced once for all', async () => {
    const opened = driver();
    const connection = await opened.connect(never.signal);
    for (const session of server().sessions) session.expired = true;
    expect((await connection.query('select 1', never)).rows).toEqual([['1']]);
    server().sessions.clear();
    await expect(connection.query('select 1', never)).rejects.toMatchObject({ kind: 'connection', transient: true });
    const [fresh] = await Promise.all([opened.connect(never.signal), opened.connect(never.signal)]);
    expect((await fresh.query('select 1', never)).rows).toEqual([['1']]);
    expect(server().logins).toHaveLength(2);
  });
});
