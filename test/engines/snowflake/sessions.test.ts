import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { check } from '../../../src/api/check.js';
import { explain } from '../../../src/api/explain.js';
import { tempProject } from '../../support/cli.js';
import { openFields } from '../../support/sandbox.js';
import { never, settingsOf, useStandIn } from './support.js';

const { server, connect } = useStandIn();

beforeAll(() =>
  server().load(`create table public.t as select 1 as plain, null::int as tagged, null::int as heavy;
    create table public.lookup as select 1 as id`),
);

function projectWith(tests: object[]): string {
  for (const log of [server().logins, server().statements]) log.length = 0;
  return tempProject({
    'dq.yml': JSON.stringify({ warehouses: { main: { ...server().fields, schema: 'public' } } }),
    'checks/t.yml': JSON.stringify({ models: [{ name: 't', tests }] }),
  });
}

const notNull = (column: string, config = {}) => ({ not_null: { column_name: column, config } });

test("a check's tag and virtual warehouse apply to all of its statements, and to no other's", async () => {
  const projectDir = projectWith([
    notNull('plain', { snowflake_warehouse: 'CHECKS_WH' }),
    notNull('tagged', { query_tag: "it's {{ target.name }}" }),
    notNull('heavy', { snowflake_warehouse: 'large_wh' }),
  ]);
  const report = await check({ projectDir, failuresDir: `${projectDir}/out` });
  expect(report.results.map(({ status }) => status)).toEqual(['pass', 'fail', 'fail']);
  const contextsOf = (column: string) =>
    new Set(
      server()
        .statements.filter(({ sqlText }) => sqlText.includes(`"${column}" is null`))
        .map(({ warehouse, parameters }) => `${warehouse} ${parameters?.QUERY_TAG ?? '-'}`),
    );
  expect(['PLAIN', 'TAGGED', 'HEAVY'].map((column) => [...contextsOf(column)])).toEqual([
    ['CHECKS_WH -'],
    ["CHECKS_WH it's main"],
    ['LARGE_WH -'],
  ]);
  expect([server().logins.length, server().sessions.size]).toEqual([2, 0]);
  expect((await explain({ projectDir })).plans.at(-1)?.session).toEqual({ snowflake_warehouse: 'large_wh' });
});

test('a tag that is a mapping is rendered, and sent as JSON', async () => {
  await check({ projectDir: projectWith([notNull('plain', { query_tag: { run: '{{ invocation_id }}' } })]) });
  expect(server().statements.at(-1)?.parameters?.QUERY_TAG).toMatch(/^\{"run":"[\da-f-]{36}"\}$/);
});

test('a virtual warehouse that cannot be used leaves only its own check unjudged', async () => {
  const projectDir = projectWith([notNull('heavy', { snowflake_warehouse: 'gone' }), notNull('plain')]);
  expect((await check({ projectDir })).results.map(({ status }) => status)).toEqual(['error', 'pass']);
});

test("making the schema for stored failures does not move the other checks' session", async () => {
  const projectDir = projectWith([notNull('tagged')]);
  for (const logins of [2, 3]) {
    expect((await check({ projectDir, storeFailures: true })).exit_code).toBe(1);
    expect(server().logins).toHaveLength(logins);
  }
  expect(server().statements.some(({ sqlText }) => sqlText.startsWith('create schema'))).toBe(true);
  expect(new Set(server().statements.map(({ schema }) => schema))).toEqual(new Set(['PUBLIC']));
});

test('a status poll that gets a busy response is repeated, and the statement is sent once', async () => {
  const connection = await connect();
  server().faults.push(0, 503, 429);
  expect((await connection.query('select system$wait(2)', never)).rows).toHaveLength(1);
  expect([server().faults, server().statements.length]).toEqual([[], 1]);
});

test('connect_retries counts tries of the sign-in, and not of a statement', async () => {
  const open = () => {
    const warehouse = openFields({ ...server().fields, connect_retries: 0 });
    onTestFinished(() => warehouse.close());
    return warehouse;
  };
  server().faults.push(503);
  await expect(open().ready()).rejects.toThrow('503');
  server().faults.push(0, 503);
  expect((await open().query('select 1')).rows).toEqual([['1']]);
});

test.each([
  [{ connect_timeout: 2 }, true, { timeoutSeconds: 30, pauseSeconds: 2 }],
  [{ connect_timeout: 2, login_timeout: 9 }, true, { timeoutSeconds: 9, pauseSeconds: 2 }],
  [{ connect_timeout: 2 }, false, { timeoutSeconds: 2 }],
])('%j, in a dbt profile: %s', (fields, isDbtProfile, policy) => {
  expect(settingsOf({ ...server().fields, ...fields }, { isDbtProfile }).signIn).toEqual(policy);
});
