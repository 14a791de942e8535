import { chmodSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { Warehouse } from '../../src/warehouse/warehouse.js';
import { serverEngines } from '../support/engines.js';
import type { ServerSandbox } from '../support/server-sandbox.js';

/** `@` stands for the schema, and DIR for a folder that the server could write to. */
const EVERYWHERE = [
  'delete from @.t',
  'drop table @.t',
  'truncate table @.t',
  'create table @.made as select 1 as x',
  'select 1; drop table @.t',
  'select 1; commit; drop table @.t',
  'select count(*) from @.t where (1 = 1); delete from @.t where (1 = 1)',
  '/* select */ delete from @.t',
  '-- select\ndelete from @.t',
  'select @.wipe()',
  'select @.unlock_and_wipe()',
  'call @.wipe_and_commit()',
  'select * from @.t for update',
  'commit',
  '',
];

const ENGINES = {
  postgres: {
    routines: `
      create sequence counter;
      create function wipe() returns integer language sql as 'delete from @.t returning 1';
      create function unlock_and_wipe() returns integer language plpgsql as
        'begin set transaction_read_only = off; delete from @.t; return 1; end';
      create function tamper() returns text language sql as $$select
        set_config('default_transaction_read_only', 'off', false) || set_config('timezone', 'Asia/Tokyo', false)$$;
      create procedure wipe_and_commit() language plpgsql as 'begin commit; delete from @.t; commit; end'`,
    refused: [
      'with gone as (delete from @.t returning 1) select * from gone',
      'select * into @.made from @.t',
      'explain analyze delete from @.t',
      "select nextval('@.counter')",
      "select set_config('transaction_read_only', 'off', true), @.wipe()",
      "select set_config('transaction_read_only', null, true), @.wipe()",
      "copy @.t to 'DIR/copy'",
      "/* /* nested */ select */ copy @.t to 'DIR/nested'",
      "--\rcopy @.t to 'DIR/return' --\nselect",
      "do 'begin delete from @.t; end'",
      'set session characteristics as transaction read write',
      'lock table @.t',
      'select 1 \0',
    ],
    allowed: ["select $$; drop table t$$ as a, '/*!' as b", '/* a /* b */ c */ (select 1);', 'values (1)'],
  },
  mysql: {
    routines: `
      create function wipe() returns integer deterministic begin delete from t; return 1; end;
      create function tamper() returns integer deterministic
        begin set session READ_ONLY = 0, time_zone = '+09:00', sql_select_limit = 0; return 1; end;
      create function unlock_and_wipe() returns integer deterministic
        begin set session READ_ONLY = 0; return wipe(); end;
      create procedure wipe_and_commit() begin set session transaction read write; delete from t; end`,
    refused: [
      "select * from @.t into outfile 'DIR/outfile'",
      "select 1 INTO/**/DUMPFILE 'DIR/dumpfile'",
      "select 1e0into outfile 'DIR/glued'",
      "select 1 --1 into outfile 'DIR/minus'",
      "select '\\'' into outfile 'DIR/escaped' -- '",
      'select "\\"" into outfile \'DIR/double\' -- "',
      "select 1 /*! into outfile 'DIR/comment' */",
      "select 1 /*M!100000 into outfile 'DIR/comment' */",
      '/*!50000 delete from @.t where 1 in */ (select 1)',
      'set statement tx_read_only = 0 for delete from @.t',
      'set session transaction read write',
      'lock tables @.t read',
      'flush tables',
    ],
    allowed: [
      "select 'a; into outfile /*! b */', \"into outfile\", 1 as `into outfile` -- into outfile; it's\n",
      '# note\n(select 1);',
    ],
  },
};

describe.each(serverEngines)('an administrator’s session on $name', (engine) => {
  const { routines, refused, allowed } = ENGINES[engine.name];
  let sandbox: ServerSandbox;
  let warehouse: Warehouse;
  let dir: string;
  const filled = (sql: string) => sql.replaceAll('@.', `${sandbox.schema}.`).replace('DIR', dir);

  beforeAll(async () => {
    dir = mkdtempSync(join(tmpdir(), 'dq-read-only-'));
    chmodSync(dir, 0o777);
    sandbox = await engine.createSandbox();
    const variable = /maria/i.test(String(await sandbox.select('select version()'))) ? 'tx' : 'transaction';
    await sandbox.run('create table t (x integer); insert into t values (1)');
    await sandbox.run(filled(routines).replaceAll('READ_ONLY', `${variable}_read_only`));
    warehouse = sandbox.openWith({ threads: 1 });
  });
  afterAll(async () => {
    await sandbox.drop();
    rmSync(dir, { recursive: true });
  });

  test.each([...EVERYWHERE, ...refused])('refuses %j, and nothing changes', async (sql) => {
    const refusal = { kind: 'sql', message: expect.stringMatching(/read.(only|write)|NUL/i) };
    await expect(warehouse.query(filled(sql))).rejects.toMatchObject(refusal);
    await expect(warehouse.stream(filled(sql), () => {})).rejects.toMatchObject({ kind: 'sql' });
    expect((await warehouse.query(filled('select x from @.t'))).rows).toEqual([['1']]);
    expect(await warehouse.list({ schema: sandbox.schema })).toMatchObject([{ relation: { name: 't' } }]);
    expect(readdirSync(dir)).toEqual([]);
  });

  test('no mix of quotes and comments hides a statement that writes a file', async () => {
    const marks = [
      "'",
      '"',
      '`',
      '\\',
      '--',
      '-- ',
      '#',
      '/*',
      '*/',
      '/*!',
      '\n',
      '\r',
      '\0',
      '\x7f',
      '\xa0',
      ' ',
      '1',
    ];
    const noise = fc.array(fc.constantFrom(...marks), { maxLength: 4 }).map((pieces) => pieces.join(''));
    const writer = (before: string, after: string) =>
      engine.name === 'postgres'
        ? `${before}copy (select 1) to 'DIR/noise' ${after}`
        : `select 1 ${before} into outfile 'DIR/noise' ${after}`;
    const property = fc.asyncProperty(noise, noise, async (before, after) => {
      await Promise.allSettled([warehouse.query(filled(writer(before, after)))]);
      expect(readdirSync(dir)).toEqual([]);
    });
    await fc.assert(property, { seed: 7, numRuns: 500 });
  });

  test.each(allowed)('runs %j', async (sql) => {
    expect((await warehouse.query(sql)).rows).toHaveLength(1);
  });

  test('what a function does to the session is gone by the next query', async () => {
    await warehouse.query(filled('select @.tamper()'));
    await expect(warehouse.query(filled('select @.wipe()'))).rejects.toThrow(/read.only/i);
    const noon = warehouse.dialect.instant(new Date('2024-06-01T12:00:00Z'));
    expect((await warehouse.query(`select ${noon}`)).rows).toEqual([['2024-06-01 12:00:00']]);
  });
});
