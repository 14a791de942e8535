import { describe, expect, it } from 'vitest';
import { check } from '../../../src/api/check.js';
import { Refusal } from '../../bigquery-stand-in/rules.js';
import { projectOf } from '../../checks/harness.js';
import { spawnDq } from '../../support/cli.js';
import { specOf, tableOf, useBigquery } from './support.js';

const PATIENCE = { timeout: 30_000 };
const SPEC = specOf({ orders: [{ not_null: { column_name: 'id' } }] });
const NUMBERS = 'select n from unnest(generate_array(1, 25)) n order by n';

const sandbox = useBigquery(`
  create table orders (id int64 not null, price numeric(10, 2), tags array<struct<k string(5)>>);
  insert into orders (id) values (1);
  create table secret (id int64);
  create view recent as select id from orders;
`);
const standIn = () => sandbox().standIn;
const isJobStart = ({ body }) => body.configuration && !body.configuration.dryRun;
const isPoll = ({ path }) => path.includes('/queries/');

/** Has `fault` answer the first requests that match. */
function failFirst(count, matches, fault) {
  let left = count;
  standIn().intercept = (request, response) => (matches(request) && left-- > 0 ? fault(response) : undefined);
}

const busy = () => {
  throw new Refusal('Try again.', 'backendError');
};

it('returns every value exactly', async () => {
  const values = [
    ['9223372036854775807', '9223372036854775807'],
    ["bignumeric '0.12345678901234567890123456789012345678'", '0.12345678901234567890123456789012345678'],
    ['1.0', '1'],
    ["cast('-inf' as float64)", '-Infinity'],
    ["timestamp '1969-12-31 23:59:59.999999+00'", '1969-12-31 23:59:59.999999+00'],
    ["timestamp '9999-12-31 23:59:50+00'", '9999-12-31 23:59:50+00'],
    ["datetime '2024-01-31 10:00:00.5'", '2024-01-31 10:00:00.5'],
    ["time '10:00:00'", '10:00:00'],
    ["b'\\x00\\xff'", '\\x00ff'],
    ["[struct(9007199254740993 as n, '1' as s, null as z)]", '[{"n":9007199254740993,"s":"1","z":null}]'],
    ["'{{projectId}}'", '{{projectId}}'],
    ['null', null],
  ];
  const { rows } = await sandbox()
    .open()
    .query(`select ${values.map(([sql]) => sql)}`);
  expect(rows).toEqual([values.map(([, cell]) => cell)]);
});

describe('paging', () => {
  it('reads every page, and asks again for one that fails without running the job again', async () => {
    standIn().pageSize = 10;
    failFirst(1, ({ parameters }) => parameters.has('pageToken'), busy);
    const sizes = [];
    await sandbox()
      .open()
      .stream(NUMBERS, ({ rows }) => void sizes.push(rows.length));
    expect([sizes, standIn().jobs.size]).toEqual([[10, 10, 5], 1]);
  });

  it('refuses a result that lacks rows', async () => {
    failFirst(1, isPoll, () => ({ jobComplete: true, schema: { fields: [] }, totalRows: '25' }));
    await expect(sandbox().open().query(NUMBERS)).rejects.toThrow('sent 0 of the 25 rows');
  });

  it('waits for a job that is not complete', async () => {
    failFirst(2, isPoll, () => ({ jobComplete: false }));
    expect((await sandbox().open().query(NUMBERS)).rows).toHaveLength(25);
  });
});

describe('read-only', () => {
  it.each([
    'delete from t where true',
    'select 1; drop table t',
    "select '''a'b'''; drop table t -- '",
    '# select\ncall p()',
  ])('refuses %j by its text', async (sql) => {
    await expect(sandbox().open().query(sql)).rejects.toThrow('Only a single read-only query');
    expect(JSON.stringify(standIn().requests)).not.toMatch(/drop|delete|call/);
  });

  it('runs nothing that the dry run does not call a SELECT', async () => {
    const warehouse = sandbox().open();
    await warehouse.ready();
    standIn().intercept = () => ({ statistics: { query: { statementType: 'SCRIPT' } } });
    await expect(warehouse.query('select 1')).rejects.toThrow('BigQuery reads this as SCRIPT');
    expect(standIn().requests.filter(isJobStart)).toEqual([]);
  });
});

describe('faults', () => {
  const runCheck = (options = {}, fields = {}) =>
    check({
      projectDir: projectOf({ ...sandbox(), fields: { ...sandbox().fields, ...fields } }, SPEC),
      proofs: false,
      ...options,
    });

  it.each([
    ['a busy service', busy],
    ['a dropped connection', (response) => response.destroy()],
    ["a proxy's error page", (response) => response.writeHead(502).end('<html>')],
    ['a page that is not JSON', (response) => response.writeHead(200).end('<html>')],
  ])('retries after %s, and ends in exit 2 if it lasts', async (_, fault) => {
    failFirst(1, isJobStart, fault);
    expect((await runCheck()).exit_code).toBe(0);
    failFirst(9, isJobStart, fault);
    expect(await runCheck({}, { retries: 0 })).toMatchObject({
      exit_code: 2,
      results: [{ code: 'connection_failed' }],
    });
  });

  it('cancels a job whose start was never confirmed', async () => {
    standIn().stalls = /orders/;
    failFirst(1, isJobStart, (response) => {
      response.writeHead = () => ({ end: () => response.destroy() });
    });
    expect((await runCheck({}, { retries: 0 })).exit_code).toBe(2);
    expect([standIn().jobs.size, standIn().running]).toEqual([1, []]);
  });

  it('cancels a job at the time limit, which the server is given too', async () => {
    standIn().stalls = /orders/;
    const warehouse = sandbox().open({ queryTimeoutSeconds: 2 });
    await expect(warehouse.query("select 'orders'")).rejects.toMatchObject({ kind: 'timeout' });
    expect([...standIn().jobs.values()]).toMatchObject([{ isDone: true, configuration: { jobTimeoutMs: '2000' } }]);
  });

  it.each([
    ['Job timed out after 1s', 'query_timeout'],
    ['User requested cancellation', 'connection_failed'],
  ])('reports a job that the server stops: %s', async (why, code) => {
    standIn().stalls = /orders/;
    const running = runCheck();
    await expect.poll(() => standIn().running.length, PATIENCE).toBe(1);
    standIn().running[0].cancel(why);
    expect(await running).toMatchObject({ exit_code: 2, results: [{ code }] });
  });

  it('leaves no job running when dq is interrupted', async () => {
    standIn().stalls = /orders/;
    const { child, done } = spawnDq(['check', '--no-proofs', '--json', '-'], { cwd: projectOf(sandbox(), SPEC) });
    await expect.poll(() => standIn().running.length, PATIENCE).toBe(1);
    child.kill('SIGINT');
    const { code, stdout } = await done;
    expect([code, JSON.parse(stdout).results[0].status, standIn().running]).toEqual([130, 'skipped', []]);
  });

  it('tells a missing table from a forbidden one', async () => {
    tableOf(sandbox(), 'secret').isDenied = true;
    const tests = [{ not_null: { column_name: 'id' } }];
    const { results } = await check({ projectDir: projectOf(sandbox(), specOf({ gone: tests, secret: tests })) });
    expect(results.map(({ code }) => code)).toEqual(['table_not_found', 'permission_denied']);
  });
});

it('describes and lists tables page by page, without a job', async () => {
  standIn().pageSize = 2;
  const { schema } = sandbox();
  const warehouse = sandbox().open();
  const [orders, recent, gone] = await warehouse.describe(
    ['orders', 'recent', 'a/b'].map((name) => ({ schema, name })),
  );
  expect(orders.columns.map(({ type, neverNull }) => [type, neverNull])).toEqual([
    ['INT64', true],
    ['NUMERIC(10, 2)', false],
    ['ARRAY<STRUCT<k STRING>>', false],
  ]);
  expect([orders.enforcedKeys, recent.kind, gone]).toEqual([[], 'view', undefined]);
  expect((await warehouse.list({})).map(({ relation }) => relation.name)).toEqual(['orders', 'recent', 'secret']);
  expect(standIn().jobs.size).toBe(0);
});
