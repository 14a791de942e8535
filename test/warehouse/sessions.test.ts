import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { postgresEngine } from '../support/engines.js';
import { accountOn, grantSelect, sandboxOf } from '../support/fixtures.js';
import { startMariadb } from '../support/mariadb-server.js';
import type { RunningServer } from '../support/server.js';
import { mysqlTestEngine, type ServerSandbox } from '../support/server-sandbox.js';

describe('a Postgres session', () => {
  test('gives the same answers whatever the account’s defaults', async () => {
    const account = await accountOn(postgresEngine);
    const sandbox = await sandboxOf(postgresEngine);
    const defaults = [
      "timezone = 'Asia/Tokyo'",
      "datestyle = 'German'",
      'extra_float_digits = -5',
      "bytea_output = 'escape'",
      'standard_conforming_strings = off',
      "client_encoding = 'LATIN1'",
    ];
    await sandbox.run(defaults.map((setting) => `alter user ${account.user} set ${setting}`).join(';'));
    const { rows } = await sandbox
      .openWith(account)
      .query(`select timestamptz '2024-01-31 12:00Z', 0.1::float8 + 0.2, 'A'::bytea, 'a\\n', chr(233)`);
    expect(rows).toEqual([['2024-01-31 12:00:00+00', '0.30000000000000004', '\\x41', 'a\\n', 'é']]);
  });

  test('takes a role, a search path, a named zone and settings', async () => {
    const { user } = await accountOn(postgresEngine);
    const sandbox = await sandboxOf(postgresEngine);
    await grantSelect(sandbox, user);
    const fields = { role: user, search_path: sandbox.schema, timezone: 'Asia/Tokyo', settings: { work_mem: '7MB' } };
    const { rows } = await sandbox
      .openWith(fields)
      .query(`select current_user, current_schema, timestamptz '2024-01-31 12:00Z', current_setting('work_mem')`);
    expect(rows).toEqual([[user, sandbox.schema, '2024-01-31 21:00:00+09', '7MB']]);
    await expect(sandbox.openWith({ role: 'nobody_here' }).ready()).rejects.toThrow(/Cannot sign in.*nobody_here/);
  });

  test('does without a setting that the server lacks only if it is the optional one', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    const warehouse = sandbox.openWith({ settings: { client_connection_check_interval: 'unsupported' } });
    expect((await warehouse.query('show client_connection_check_interval')).rows).toEqual([['0']]);
  });
});

describe.runIf(inject('installed').mariadb)('a session on a MariaDB with unsafe defaults', () => {
  let server: RunningServer;
  let sandbox: ServerSandbox;
  const answer = async (sql: string, fields = {}) => (await sandbox.openWith(fields).query(sql)).rows;

  beforeAll(async () => {
    server = await startMariadb({
      settings: {
        sql_mode: 'NO_BACKSLASH_ESCAPES,EMPTY_STRING_IS_NULL,HIGH_NOT_PRECEDENCE,ANSI_QUOTES,PIPES_AS_CONCAT',
        default_time_zone: '+09:00',
        character_set_server: 'latin1',
        skip_character_set_client_handshake: 1,
        max_allowed_packet: '1M',
        group_concat_max_len: 4,
      },
    });
    sandbox = await mysqlTestEngine(server).createSandbox();
    await sandbox.run(`
      create table t (n integer unsigned, body longtext) character set utf8mb4;
      insert into t values (2, concat(repeat('x', 20000), 'b')), (1, concat(repeat('x', 20000), 'a')),
        (3, concat(repeat('x', 20000), 'c'));
      set global sql_select_limit = 1`);
  });
  afterAll(async () => {
    await sandbox.drop();
    await server.stop();
  });

  test('reads literals as dq writes them, in UTC, and keeps the modes that users’ SQL may need', async () => {
    const sql = `select 'a\\\\b', '', char_length('😀'), not 1 between -5 and 5, "n" || '!', from_unixtime(0), n - 2 from t where n = 1`;
    expect(await answer(sql)).toEqual([['a\\b', '', '1', '0', '1!', '1970-01-01 00:00:00', '-1']]);
  });

  test('cuts no result, sort key, list or quotient', async () => {
    expect(await answer('select n from t order by body desc')).toEqual([['3'], ['2'], ['1']]);
    expect(await answer('select count(*) from t group by body')).toEqual([['1'], ['1'], ['1']]);
    const wide = 'body, concat(body, 1), concat(body, 2), concat(body, 3), concat(body, 4), concat(body, 5)';
    expect(await answer(`select count(*) from t group by ${wide}`)).toHaveLength(3);
    expect(await answer('select length(group_concat(body)), 1 / 300000 from t')).toEqual([
      ['60005', '0.0000033333333333'],
    ]);
  });

  test.each([
    ['a list', 'select group_concat(body) from t', { group_concat_max_len: 10 }],
    ['a value', 'select count(*) from t where repeat(body, 100) is not null', {}],
    ['a scan', 'select a.n from t a, t b limit rows examined 2', {}],
    ['a recursion', 'with recursive r as (select 1 as n union select n + 1 from r) select count(*) from r', {}],
    ['a match', "select concat(repeat('a', 60), 'b') regexp '^(a+)+$'", {}],
    ['a value, among other warnings', 'select sum(seq / 0), repeat(max(seq), 1e6) from seq_1_to_500', {}],
  ])('%s cut short with a warning is an error', async (_, sql, settings) => {
    const warehouse = sandbox.openWith({ settings, threads: 1 });
    await expect(warehouse.query(sql)).rejects.toThrow(/answer is incomplete/);
    await expect(warehouse.stream(sql, () => {})).rejects.toThrow(/answer is incomplete/);
    expect((await warehouse.query('select 1')).rows).toEqual([['1']]);
  });

  test('a quoted name hides no "into outfile" where a backslash is no escape in it', async () => {
    await expect(answer(`select 1 as "\\" into outfile 'unwritten' -- "`)).rejects.toThrow(/read-only/);
  });

  test('a named zone without the zone tables is refused, with a hint', async () => {
    await expect(answer('select 1', { timezone: 'Europe/Berlin' })).rejects.toMatchObject({
      kind: 'login',
      hint: expect.stringContaining('offset'),
    });
  });
});
