import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { describe, expect, it, onTestFinished } from 'vitest';
import { check } from '../../../src/api/check.js';
import { useSandbox } from '../../checks/harness.js';
import { Certificates } from '../../support/certificates.js';
import { runDq, tempProject } from '../../support/cli.js';
import { clickhouseTestEngine } from '../../support/clickhouse-sandbox.js';
import { FaultyProxy } from '../../support/proxy.js';
import { configOf, freshName, openFields } from '../../support/sandbox.js';

const PATIENCE = { timeout: 10_000, interval: 50 };

const sandbox = useSandbox(
  clickhouseTestEngine,
  'create table items (id Int32 not null) order by id; insert into items values (1), (2), (3), (4), (4);',
);

function open(changes = {}, options = {}) {
  const warehouse = openFields({ ...sandbox().fields, ...changes }, options);
  onTestFinished(() => warehouse.close());
  return warehouse;
}

const row = async (sql, changes = {}) => (await open(changes).query(sql)).rows[0];

/** A query that runs for half a minute, and the number of its copies on the server. */
function slowQuery() {
  const mark = freshName('slow');
  const search = `select count(*) from system.processes where query like '%${mark}%' and query not like '%system.processes%'`;
  const watcher = open();
  const running = async () => Number((await watcher.query(search)).rows[0][0]);
  return { sql: `select sum(sleepEachRow(0.05)) as ${mark} from numbers(600) settings max_block_size = 1`, running };
}

/** A loopback front for the server. `intercept` may answer a request itself, and then returns true. */
async function frontOf(intercept, tls?) {
  const listener = async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    if (intercept(body, response, request)) return;
    const { url: path, method, headers } = request;
    const upstream = forward({ host: '127.0.0.1', port: Number(sandbox().fields.port), path, method, headers });
    upstream.on('response', (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers))).end(body);
  };
  const server = tls ? createTlsServer(tls, listener) : createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { port: server.address().port };
}

describe('values from ClickHouse', () => {
  it('arrive exact', async () => {
    const values = new Map(
      Object.entries({
        'toUInt64(18446744073709551615)': '18446744073709551615',
        "toDecimal128('12345678901234567890.12', 2)": '12345678901234567890.12',
        '0 / 0': 'NaN',
        '-1 / 0': '-Infinity',
        true: 'true',
        null: null,
        "'\\\\N'": '\\N',
        "'é\\t\\n\\r\\0\\\\''😀'": "é\t\n\r\0\\'😀",
        "unhex('ff00')": '\\xff00',
        "toFixedString('a', 3)": 'a',
        "['a\\'b']": "['a\\'b']",
        "toDate32('1960-01-31')": '1960-01-31',
        "toDateTime64('2024-01-31 10:00:00.123456789', 9)": '2024-01-31 10:00:00.123456789',
        "toDateTime('2024-01-31 10:00:00', 'Asia/Kolkata')": '2024-01-31 04:30:00+00',
      }),
    );
    for (const user of ['dq', 'readonly_1']) {
      expect(await row(`select ${[...values.keys()].join(', ')}`, { user })).toEqual([...values.values()]);
    }
  });

  it("show a time without a zone in the warehouse's", async () => {
    expect(await row('select toDateTime(0)', { timezone: 'America/New_York' })).toEqual(['1969-12-31 19:00:00']);
    expect(await row('select toDateTime(0)', { timezone: '+02:00' })).toEqual(['1970-01-01 02:00:00']);
  });

  it('come in batches, and with columns when there are no rows', async () => {
    const sizes = [];
    await open().stream('select number from numbers(12000)', ({ rows }) => void sizes.push(rows.length));
    expect(sizes).toEqual([5000, 5000, 2000]);
    expect(await open().query('select id from items limit 0')).toEqual({
      columns: [{ name: 'id', kind: 'integer', type: 'Int32' }],
      rows: [],
    });
  });

  it('keep NULL in a cast, which refuses a bad value', async () => {
    const { cast } = open().dialect.functions;
    const sql = (values) =>
      `select groupArray(toString([${cast('x', 'integer')}])) from (select arrayJoin(${values}) as x)`;
    expect(await row(sql("['1', null]"))).toEqual(["['[1]','[NULL]']"]);
    await expect(row(sql("['1', null, 'x']"))).rejects.toThrow('cannot be cast');
  });
});

describe('a read-only connection to ClickHouse', () => {
  it.each([
    'insert into items values (9)',
    'with 9 as x insert into items select x',
    'select 1; drop table items',
    '# select\ndrop table items',
    'select 1 format CSV',
  ])('refuses %j', async (sql) => {
    await expect(open().query(sql)).rejects.toMatchObject({ kind: 'sql' });
    expect(await row('select count(*) from items')).toEqual(['5']);
  });

  it('asks the server to refuse writes too, whatever the profile says', async () => {
    const sql = "select toUInt8(getSetting('readonly'))";
    expect(await row(sql, { custom_settings: { readonly: 0 } })).toEqual(['1']);
    expect(await row(`${sql} settings max_threads = 1`)).toEqual(['2']);
    expect(await row(sql, { user: 'readonly_2' })).toEqual(['2']);
  });
});

describe('an account on ClickHouse', () => {
  const groups = 'select number from numbers(5) group by 1';

  it('gives an error and never part of a result, whatever its settings', async () => {
    await expect(open({ user: 'partial' }).query(groups)).rejects.toMatchObject({ kind: 'cost' });
    expect((await open({ user: 'partial' }).query('select id from items')).rows).toHaveLength(5);
    const custom_settings = { max_rows_to_group_by: 2, group_by_overflow_mode: 'break' };
    await expect(open({ custom_settings }).query(groups)).rejects.toMatchObject({ kind: 'cost' });
  });

  it('is refused if it is locked to partial results, or to another zone', async () => {
    await expect(open({ user: 'partial_locked' }).ready()).rejects.toThrow("read_overflow_mode = 'throw'");
    await expect(open({ user: 'readonly_1', timezone: 'Europe/Berlin' }).ready()).rejects.toThrow('session_timezone');
  });

  it('is told if it cannot hide replaced rows', async () => {
    const warehouse = open({ user: 'readonly_1' }, { queryTimeoutSeconds: 30 });
    await warehouse.query('select 1');
    expect(warehouse.caveats()).toMatchObject([{ message: expect.stringContaining('final = 1') }]);
  });

  it('with a wrong password ends the run with exit 2, and shows no secret', async () => {
    const cwd = tempProject({ 'spec.yml': 'models: [{name: items, tests: [unique: {column_name: id}]}]' });
    const run = (url) => runDq(['check', 'spec.yml', '--url', url, '--json', '-', '--debug'], { cwd });
    const wrong = await run(sandbox().url.replace('stand-in-secret', 'mistaken-secret'));
    expect([wrong.code, wrong.stdout.includes('login_failed')]).toEqual([2, true]);
    expect(wrong.stdout + wrong.stderr).not.toContain('mistaken-secret');
    expect((await run(sandbox().url)).code).toBe(1);
  });

  it("may lack its schema only in a dbt profile, where that is dbt's to create", async () => {
    await expect(open({ schema: 'absent' }).ready()).rejects.toMatchObject({ kind: 'login' });
    const tables = [{ name: 'items', tests: [{ unique: { column_name: 'id' } }] }];
    const projectDir = tempProject({
      'dbt_project.yml': 'name: shop\nprofile: shop\n',
      'profiles.yml': JSON.stringify({
        shop: { target: 'ch', outputs: { ch: { ...sandbox().fields, schema: 'absent' } } },
      }),
      'models/spec.yml': JSON.stringify({ sources: [{ name: 'raw', schema: sandbox().schema, tables }] }),
    });
    expect((await check({ projectDir, profilesDir: projectDir })).results).toMatchObject([{ status: 'fail' }]);
  });

  it('connects over TLS, checks the certificate, and can show its own', async () => {
    const files = new Certificates();
    const holders = new Set();
    const tls = { cert: files.text('server.crt'), key: files.text('server.key'), ca: files.text('authority.crt') };
    const noteHolder = (_, __, { socket }) => void holders.add(socket.getPeerCertificate().subject?.CN);
    const secure = {
      ...(await frontOf(noteHolder, { ...tls, requestCert: true, rejectUnauthorized: false })),
      secure: true,
    };
    await expect(open(secure).ready()).rejects.toMatchObject({ kind: 'login' });
    expect(await row('select 1', { ...secure, verify: false })).toEqual(['1']);
    const own = {
      ca_cert: files.path('authority.crt'),
      client_cert: files.path('client.crt'),
      client_cert_key: files.path('client.key'),
    };
    expect(await row('select 1', { ...secure, ...own })).toEqual(['1']);
    expect([...holders]).toEqual([undefined, 'holder']);
  });
});

describe('a fault on ClickHouse', () => {
  it('has the right kind', async () => {
    await expect(open().query('select * from absent')).rejects.toMatchObject({ kind: 'missing' });
    await expect(open().query('select absent from items')).rejects.toMatchObject({ kind: 'sql' });
  });

  it('leaves none after the line is cut', async () => {
    const { sql, running } = slowQuery();
    const proxy = await FaultyProxy.start({ host: '127.0.0.1', port: Number(sandbox().fields.port) });
    onTestFinished(() => proxy.close());
    const outcome = open({ ...proxy.fields, retries: 0 })
      .query(sql)
      .catch((error) => error);
    await expect.poll(running, PATIENCE).toBe(1);
    proxy.cut();
    expect(await outcome).toMatchObject({ kind: 'connection' });
    await expect.poll(running, PATIENCE).toBe(0);
  });

  const busy = 'Code: 202. DB::Exception: Too many simultaneous queries. (TOO_MANY_SIMULTANEOUS_QUERIES)';
  const late = 'Code: 241. DB::Exception: Memory limit exceeded. (MEMORY_LIMIT_EXCEEDED) (version 24.8.1.1)';

  it.each([
    [500, busy],
    [503, '<html>Service Unavailable</html>'],
  ])('is retried after a %i', async (status, text) => {
    let faults = 1;
    const front = await frontOf(
      (body, response) => body === 'select 7' && faults-- > 0 && response.writeHead(status).end(text),
    );
    expect(await row('select 7', front)).toEqual(['7']);
  });

  it.each([
    ['an error after some rows', `x\nString\na\n${late}\n`, 'Memory limit'],
    [
      'a tagged error after some rows',
      `x\nString\na\n\r\n__exception__\r\ntag\r\n${late}\n90 tag\r\n__exception__\r\n`,
      'Memory limit',
    ],
    ['half a row', 'x\nUInt8\n12\n3', 'not a whole result'],
    ['no header', '', 'empty'],
  ])('in a reply with %s gives no rows', async (_, reply, message) => {
    const front = await frontOf((body, response) => body === 'select 7' && response.end(reply));
    await expect(row('select 7', { ...front, retries: 0 })).rejects.toThrow(message);
  });
});

describe('the settings of a ClickHouse warehouse', () => {
  it.each([
    [{ type: 'clickhouse' }, 'default@localhost:8123/default'],
    [{ type: 'clickhouse', secure: true, schema: 'shop' }, 'default@localhost:8443/shop'],
    [{ type: 'clickhouse', port: 9000 }, 'default@localhost:8123/default'],
    [{ type: 'clickhouse', port: 9440, secure: true }, 'default@localhost:8443/default'],
    [{ type: 'clickhouse', driver: 'native', port: 19000, http_port: 18123 }, 'default@localhost:18123/default'],
    [{ url: 'clickhouses://ann:p%40ss@db.example/shop' }, 'ann@db.example:8443/shop'],
  ])('%j mean %s', (fields, address) => {
    expect(configOf(fields).address).toBe(address);
  });

  it('do not guess the HTTP port beside an unusual native one', () => {
    expect(() => configOf({ type: 'clickhouse', driver: 'native', port: 19000 })).toThrow('native protocol');
  });
});
