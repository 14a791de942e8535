import { describe, expect, it, onTestFinished } from 'vitest';
import { check } from '../../src/api/check.js';
import { tempProject } from '../support/cli.js';
import { postgresEngine } from '../support/engines.js';
import { FaultyProxy } from '../support/proxy.js';
import { equality, judge, outcomeOf, projectOf, relationships, useWarehouses } from './harness.js';

const tableOf = (rows) => `create table t (id integer); insert into t values ${rows};`;
const SLOW = 'create view slow as select id from t where pg_sleep(id * 60) is not null;';
/** Its first batches arrive, and then the server ends the session. */
const CUT_SHORT = `create view cut_short as select id from generate_series(1, 20000) as series(id)
  where case when id = 12000 then pg_terminate_backend(pg_backend_pid()) else true end;`;

const warehouses = useWarehouses(
  (engine) => ({ postgres: tableOf('(1), (2)') + SLOW + CUT_SHORT, duckdb: tableOf('(1), (2), (2)') })[engine],
);

/** Postgres once more, as `far`, behind a line that the test can break. */
async function withFar() {
  const proxy = await FaultyProxy.start(postgresEngine.server);
  onTestFinished(() => proxy.close());
  const far = { ...warehouses().postgres, ...proxy.fields, retries: 0, connect_timeout: 600 };
  return { proxy, all: { ...warehouses(), far } };
}

const against = (other) => [
  equality('duckdb.t', other),
  relationships('duckdb.t', 'id', other, 'id'),
  { on: 'duckdb.t', type: 'equal_rowcount', args: { compare_model: other } },
];
const UNHARMED = [{ on: 'duckdb.t', type: 'unique', args: { column_name: 'id' } }, equality('duckdb.t', 'postgres.t')];

describe('the other warehouse of a check', () => {
  it('makes only that check an error when it is down', async () => {
    const { proxy, all } = await withFar();
    await proxy.close();
    const refused = expect.stringMatching(/^error .*Cannot connect to .*refused/);
    const results = await judge(all, [...UNHARMED, ...against('far.t')]);
    expect(results.map(outcomeOf)).toEqual(['fail 1', 'fail 1', refused, refused, refused]);
  });

  it.each([
    ['never answers', 'far.t'],
    ['is slow', 'far.slow'],
  ])('holds up no other check when it %s, and an interrupt then skips the check', async (_, other) => {
    const { proxy, all } = await withFar();
    if (other === 'far.t') proxy.newcomers = 'stall';
    const interrupt = new AbortController();
    let finished = 0;
    const onResult = () => ++finished === UNHARMED.length && interrupt.abort();
    const projectDir = projectOf(all, [...UNHARMED, ...against(other)]);
    const { results, exit_code } = await check({ projectDir, signal: interrupt.signal, onResult });
    expect(results.map(({ status }) => status)).toEqual(['fail', 'fail', 'skipped', 'skipped', 'skipped']);
    expect(exit_code).toBe(130);
  });

  it('makes it an error by outlasting --query-timeout', async () => {
    const results = await judge(warehouses(), against('postgres.slow'), { queryTimeoutSeconds: 1.5 });
    expect(results.map(outcomeOf)).toEqual(Array(3).fill('error In postgres: The query was cancelled after 1.5 s.'));
  });

  it('makes it an error by losing its line in a stream of keys, though every key was found by then', async () => {
    const [result] = await judge(warehouses(), [relationships('duckdb.t', 'id', 'postgres.cut_short', 'id')], {
      optimize: false,
    });
    expect(outcomeOf(result)).toMatch(/^error In postgres: Lost the connection/);
  });
});

describe('the same checks on many warehouses', () => {
  const byWarehouse = ({ results }) => results.map((result) => `${result.warehouse} ${result.status}`).sort();
  const project = (all, model, test = { unique: { column_name: 'id' } }) =>
    tempProject({
      'dq.yml': JSON.stringify({ warehouses: all }),
      'checks/spec.yml': JSON.stringify({
        models: [{ name: 't', ...model, tests: [test] }],
        sources: [{ name: 'origin', warehouse: 'far', schema: all.far.schema, tables: [{ name: 't' }] }],
      }),
    });
  const names = ['far', 'postgres', 'duckdb'];
  const WAYS = [
    ['warehouse: [a, b]', (all, test) => ({ projectDir: project(all, { warehouse: names }, test) })],
    ['a repeated --target', (all, test) => ({ projectDir: project(all, {}, test), targets: names })],
  ];

  it.each(WAYS)('by %s are judged on each, though one is dead', async (_, optionsOf) => {
    const { proxy, all } = await withFar();
    await proxy.close();
    const report = await check(optionsOf(all));
    expect([report.exit_code, byWarehouse(report)]).toEqual([2, ['duckdb fail', 'far error', 'postgres pass']]);
  });

  it.each(WAYS)('by %s do not wait for one that never answers', async (_, optionsOf) => {
    const { proxy, all } = await withFar();
    proxy.newcomers = 'stall';
    const interrupt = new AbortController();
    let finished = 0;
    const onResult = () => ++finished === 2 && interrupt.abort();
    const report = await check({ ...optionsOf(all), signal: interrupt.signal, onResult });
    expect(byWarehouse(report)).toEqual(['duckdb fail', 'far skipped', 'postgres pass']);
  });

  it.each(WAYS)('by %s compare each copy with one source', async (_, optionsOf) => {
    const { all } = await withFar();
    const report = await check(optionsOf(all, { equality: { compare_model: "source('origin', 't')" } }));
    expect(byWarehouse(report)).toEqual(['duckdb fail', 'far pass', 'postgres pass']);
  });
});
