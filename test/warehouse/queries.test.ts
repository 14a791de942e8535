import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { serverEngines } from '../support/engines.js';
import type { ServerSandbox } from '../support/server-sandbox.js';

describe.each(serverEngines)('queries on $name', (engine) => {
  let sandbox: ServerSandbox;
  let numbers: string;
  const onPostgres = engine.name === 'postgres';

  beforeAll(async () => {
    sandbox = await engine.createSandbox();
    await sandbox.run(
      'create table digits (d integer); insert into digits values (0),(1),(2),(3),(4),(5),(6),(7),(8),(9)',
    );
    const digits = `${sandbox.schema}.digits`;
    numbers = `select a.d * 1000 + b.d * 100 + c.d * 10 + e.d as n from ${digits} a, ${digits} b, ${digits} c, ${digits} e`;
  });
  afterAll(() => sandbox.drop());

  test('values arrive as text, with every digit', async () => {
    await sandbox.run(`
      create table kinds (i bigint, d decimal(30,10), f double precision, t varchar(20), on_day date,
        whole ${onPostgres ? 'timestamp' : 'datetime'}(6), part ${onPostgres ? 'timestamp' : 'datetime'}(6),
        b ${onPostgres ? 'bytea' : 'blob'}, nothing integer);
      insert into kinds values (9007199254740993, 12345678901234567890.0123456789, 0.30000000000000004, 'é😀?',
        '2024-01-31', '2024-01-31 23:59:50', '2024-01-31 23:59:59.120', 'AB', null)`);
    const { columns, rows } = await sandbox.open().query(`select * from ${sandbox.schema}.kinds`);
    expect(columns.map(({ name, kind }, at) => [name, kind, rows[0]?.[at]])).toEqual([
      ['i', 'integer', '9007199254740993'],
      ['d', 'decimal', '12345678901234567890.0123456789'],
      ['f', 'float', '0.30000000000000004'],
      ['t', 'text', 'é😀?'],
      ['on_day', 'date', '2024-01-31'],
      ['whole', 'timestamp', '2024-01-31 23:59:50'],
      ['part', 'timestamp', '2024-01-31 23:59:59.12'],
      ['b', 'binary', '\\x4142'],
      ['nothing', 'integer', null],
    ]);
  });

  test('a condition is true or false where there are booleans', async () => {
    const { rows } = await sandbox.open().query('select 1 = 1, 1 = 2, 1 = null');
    expect(rows).toEqual([onPostgres ? ['true', 'false', null] : ['1', '0', null]]);
  });

  test('a result with no rows still has its columns, and names may repeat', async () => {
    const result = await sandbox.open().query(`select d, d from ${sandbox.schema}.digits where d < 0`);
    expect(result).toEqual({ columns: Array(2).fill({ name: 'd', kind: 'integer' }), rows: [] });
  });

  test.each([
    [{}, '2024-06-01 12:00:00'],
    [{ timezone: '+02:00' }, '2024-06-01 14:00:00'],
    [{ timezone: '-03:30' }, '2024-06-01 08:30:00'],
  ])('the clock of a session with %j', async (fields, expected) => {
    const warehouse = sandbox.openWith(fields);
    const { rows } = await warehouse.query(`select ${warehouse.dialect.instant(new Date('2024-06-01T12:00:00Z'))}`);
    expect(rows).toEqual([[expected]]);
  });

  test('a stream delivers every row in batches, one at a time', async () => {
    const seen: number[] = [];
    let [batches, busy] = [0, false];
    await sandbox.open().stream(`${numbers} order by n`, async ({ rows }) => {
      expect(busy).toBe(false);
      busy = true;
      await new Promise((resolve) => setTimeout(resolve, 5));
      seen.push(...rows.map(([n]) => Number(n)));
      [batches, busy] = [batches + 1, false];
    });
    expect(seen).toEqual(Array.from({ length: 10_000 }, (_, n) => n));
    expect(batches).toBe(2);
  });

  test('an empty stream delivers its columns', async () => {
    const batches: unknown[] = [];
    await sandbox
      .open()
      .stream(`select d from ${sandbox.schema}.digits where d < 0`, (batch) => void batches.push(batch));
    expect(batches).toEqual([{ columns: [{ name: 'd', kind: 'integer' }], rows: [] }]);
  });

  test.each(['n < 10', 'n >= 0'])("a sink's own error ends a stream of %s, unchanged", async (filter) => {
    const warehouse = sandbox.openWith({ threads: 1 });
    const enough = new RangeError('enough');
    const stream = warehouse.stream(`select * from (${numbers}) t where ${filter}`, () => Promise.reject(enough));
    await expect(stream).rejects.toBe(enough);
    expect((await warehouse.query('select 1')).rows).toEqual([['1']]);
  });

  test('an error fails no other statement, and is sent once', async () => {
    const warehouse = sandbox.openWith({ threads: 2 });
    const outcomes = await Promise.all(
      Array.from({ length: 12 }, (_, at) =>
        warehouse.query(['select 7', 'select nope', `select * from ${sandbox.schema}.absent`][at % 3] ?? '').then(
          ({ rows }) => rows[0]?.[0],
          (error) => error.kind,
        ),
      ),
    );
    expect(outcomes).toEqual(Array(4).fill(['7', 'sql', 'missing']).flat());
    expect(warehouse.queries).toBe(12);
  });

  test('no more sessions are opened than there are threads', async () => {
    const warehouse = sandbox.openWith({ threads: 3 });
    const sql = onPostgres ? 'select pg_backend_pid(), pg_sleep(0.05)' : 'select connection_id(), sleep(0.05)';
    const results = await Promise.all(Array.from({ length: 18 }, () => warehouse.query(sql)));
    expect([2, 3]).toContain(new Set(results.map(({ rows }) => rows[0]?.[0])).size);
  });

  test('writing needs permission, commits, and clears the cached descriptions', async () => {
    const relation = { schema: sandbox.schema, name: 'made' };
    const table = `${sandbox.schema}.made`;
    const script = `create table ${table} (x integer); insert into ${table} values (4); select x from ${table}`;
    await expect(sandbox.open().write(script)).rejects.toThrow(/read-only/);

    const warehouse = sandbox.openWith({ threads: 1 }, { allowWrites: true });
    expect(await warehouse.describe([relation])).toEqual([undefined]);
    expect((await warehouse.write(script)).rows).toEqual([['4']]);
    expect((await warehouse.describe([relation]))[0]?.columns).toMatchObject([{ name: 'x', kind: 'integer' }]);
    expect(await sandbox.select('select x from made')).toEqual([[4]]);
    await expect(warehouse.write('select 1; select nope')).rejects.toMatchObject({ kind: 'sql' });
    await expect(warehouse.query(`delete from ${table}`)).rejects.toThrow(/read-only/);
  });

  test('a closed warehouse refuses more work', async () => {
    const warehouse = sandbox.open();
    await warehouse.ready();
    await warehouse.close();
    await expect(warehouse.query('select 1')).rejects.toMatchObject({ kind: 'cancelled' });
  });
});
