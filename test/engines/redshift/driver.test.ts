/** Redshift's connection: read-only queries, paging, timeouts, cancelling, the session's settings and TLS. */
import { describe, expect, it, vi } from 'vitest';
import { collectRows } from '../../../src/warehouse/rows.js';
import { useSandbox } from '../../checks/harness.js';
import { Certificates } from '../../support/certificates.js';
import { postgresEngine, redshiftEngine } from '../../support/engines.js';
import type { RedshiftSandbox } from '../../support/redshift-sandbox.js';

const sandbox = useSandbox(
  redshiftEngine,
  'create table public.numbers as select n from generate_series(1, 2000) n',
) as () => RedshiftSandbox;

const SLEEPING = `from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'`;
const countSleeping = async () => Number((await sandbox().standIn.execute(`select count(*) ${SLEEPING}`))[0][0]);
const untilSleeping = (count) => vi.waitFor(async () => expect(await countSleeping()).toBe(count), 20_000);

it.each([
  'delete from numbers',
  'select 1; commit; delete from numbers',
  "select '\\''; commit; delete from numbers --'",
  'with gone as (delete from numbers returning n) select * from gone',
  'select * into copied from numbers',
  "select set_config('transaction_read_only', 'off', true)",
])('refuses %s', async (sql) => {
  await expect(sandbox().open().query(sql)).rejects.toThrow(/read-only/);
  expect(await sandbox().standIn.execute('select count(*) from numbers')).toEqual([['2000']]);
});

it('names the setting for a query that a read-only transaction refuses, and rolls back with it too', async () => {
  await sandbox().standIn.execute(`create function public.needs_scratch() returns integer language plpgsql as $$ begin
    if current_setting('transaction_read_only') = 'on' then raise 'transaction is read-only'; end if;
    delete from public.numbers; return 1; end $$`);
  const sql = 'select public.needs_scratch()';
  const hint = expect.stringContaining('read_only_transactions: false');
  await expect(sandbox().open().query(sql)).rejects.toMatchObject({ kind: 'sql', hint });
  const warehouse = sandbox().openWith({ read_only_transactions: false });
  expect((await warehouse.query(sql)).rows).toEqual([['1']]);
  expect((await collectRows((sink) => warehouse.stream(sql, sink))).rows).toEqual([['1']]);
  await expect(warehouse.query('delete from numbers')).rejects.toThrow(/read-only/);
  expect(await sandbox().standIn.execute('select count(*) from numbers')).toEqual([['2000']]);
});

it.each([0, 1000, 1001])('streams %i rows, within the limit of a single node', async (count) => {
  const warehouse = sandbox().open();
  const result = await collectRows((sink) => warehouse.stream(`select n from numbers where n <= ${count}`, sink));
  expect(result.columns).toEqual([{ name: 'n', kind: 'integer' }]);
  expect(new Set(result.rows.flat()).size).toBe(count);
});

it('times out on the server too', async () => {
  const warehouse = sandbox().open({ queryTimeoutSeconds: 0.3 });
  await expect(warehouse.query('select pg_sleep(60)')).rejects.toMatchObject({ kind: 'timeout' });
  expect(sandbox().standIn.statements).toContain('set local statement_timeout to 300');
  await untilSleeping(0);
});

it('retries a query whose session was ended', async () => {
  await sandbox().run('create table public.pause as select 60 as seconds');
  const result = sandbox().open().query('select seconds, pg_sleep(seconds) from pause');
  await untilSleeping(1);
  await sandbox().standIn.execute('update pause set seconds = 0', `select pg_terminate_backend(pid) ${SLEEPING}`);
  expect((await result).rows[0][0]).toBe('0');
});

it("keeps the session's settings, whatever a query or a hook sets", async () => {
  const warehouse = sandbox().openWith({ threads: 1, timezone: '+02:00', query_group: "it's" }, { allowWrites: true });
  await warehouse.write("set timezone to 'Asia/Tokyo'");
  await warehouse.query("select set_config('timezone', 'Asia/Tokyo', false)");
  const sql = "select cast('2024-01-01 00:00Z' as timestamptz), current_setting('redshift.query_group')";
  expect((await warehouse.query(sql)).rows).toEqual([['2024-01-01 02:00:00+02', "it's"]]);
});

it('refuses a server on which its literals would mean something else', async () => {
  const warehouse = sandbox().openWith({ port: postgresEngine.server.port, dbname: 'postgres' });
  await expect(warehouse.ready()).rejects.toMatchObject({ kind: 'login', hint: expect.stringContaining('postgres') });
});

describe('TLS', () => {
  const certificates = new Certificates();

  it.each([
    [undefined, 'prefer', 'authority', false],
    ['server', 'prefer', 'authority', true],
    ['server', 'require', 'stranger', false],
    ['server', 'require', undefined, false],
    ['misnamed', 'verify-ca', 'authority', true],
    ['misnamed', 'verify-full', 'authority', false],
  ])('with the certificate %s, sslmode %s and trust in %s, connects: %s', async (name, sslmode, root, connects) => {
    sandbox().standIn.certificate = name && {
      cert: certificates.text(`${name}.crt`),
      key: certificates.text(`${name}.key`),
    };
    const warehouse = sandbox().openWith({ sslmode, sslrootcert: root ? certificates.path(`${root}.crt`) : null });
    expect(await warehouse.ready().catch(({ kind }) => kind)).toBe(connects ? undefined : 'login');
  });
});
