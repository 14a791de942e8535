import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { init } from '../../src/init/init.js';
import { runDq, tempProject } from '../support/cli.js';
import { allEngines, postgresEngine } from '../support/engines.js';
import { accountOn, grantSelect, sandboxOf } from '../support/fixtures.js';
import { freshName, type Sandbox } from '../support/sandbox.js';

const NOT_NULL = [{ name: 'id', data_tests: ['not_null'] }];
const model = (name) => ({ name, columns: NOT_NULL });
const outcomes = ({ results }) => Object.fromEntries(results.map(({ name, failures }) => [name, failures ?? 'error']));
/** A table whose number of NULLs shows that it was the one judged. */
const withNulls = (table, nulls) =>
  `create table ${table} (id integer); insert into ${table} values ${['(1)', ...Array(nulls).fill('(null)')].join(', ')}`;

describe.each(allEngines)('--schema on $name', (engine) => {
  const pr = freshName('pr');
  const kind = engine.name === 'clickhouse' ? 'database' : 'schema';
  let sandbox: Sandbox;
  beforeAll(async () => {
    sandbox = await engine.createSandbox();
    const statements = [
      withNulls('orders', 1),
      withNulls('only_here', 0),
      `create ${kind} ${pr}`,
      withNulls(`${pr}.orders`, 2),
    ];
    for (const sql of statements.flatMap((each) => each.split('; '))) await sandbox.run(sql);
  });
  afterAll(() => sandbox.drop());
  const sources = () => [{ name: 'raw', schema: sandbox.schema, tables: [model('orders')] }];

  test('moves the default schema, and never falls back', async () => {
    const projectDir = tempProject({
      'dq.yml': JSON.stringify({ warehouses: { main: sandbox.fields } }),
      'checks/spec.yml': JSON.stringify({ models: [model('orders'), model('only_here')], sources: sources() }),
      'tests/by_target.sql': 'select * from {{ target.schema }}.orders where id is null',
      'tests/bare.sql': 'select * from orders where id is null',
      'tests/bare_missing.sql': 'with only_here as (select * from only_here) select * from only_here where id is null',
      'tests/cte.sql': "with only_here as (select * from {{ ref('orders') }}) select * from only_here where id is null",
    });
    const report = await check({ projectDir, schema: pr, samples: 0 });
    expect(outcomes(report)).toEqual({
      not_null_orders_id: 2,
      not_null_only_here_id: 'error',
      source_not_null_raw_orders_id: 1,
      by_target: 2,
      // As in dbt, a query there has no default dataset.
      bare: engine.name === 'bigquery' ? 'error' : 2,
      bare_missing: 'error',
      cte: 2,
    });
    expect(report).toMatchObject({ exit_code: 2, errors: [], schema: pr, warehouses: [{ name: 'main', schema: pr }] });
    const schemas = report.warehouses[0].schemas.map((name) => name.split('.').at(-1).toLowerCase());
    expect(schemas).toEqual([sandbox.schema.toLowerCase(), pr].sort());
  });

  test('with --url, a schema that does not exist is an error though no check reads it', async () => {
    const paths = [join(tempProject({ 'spec.yml': JSON.stringify({ sources: sources() }) }), 'spec.yml')];
    const run = (schema) => check({ paths, url: sandbox.url, schema, samples: 0 });
    expect(await run(pr)).toMatchObject({
      exit_code: 1,
      notices: expect.arrayContaining([expect.stringContaining('moves none')]),
    });
    expect((await run('nowhere')).exit_code).toBe(2);
  });
});

describe('on Postgres', () => {
  test('the search path still finds functions, and no table, also where the schema may not be used', async () => {
    const account = await accountOn(postgresEngine);
    const [main, pr] = [await sandboxOf(postgresEngine), await sandboxOf(postgresEngine)];
    await main.run(`${withNulls('orders', 0)}; ${withNulls('only_here', 0)}`);
    await main.run("create function is_bad(id int) returns boolean language sql as 'select id is null'");
    await pr.run(withNulls('orders', 2));
    await grantSelect(main, account.user, 'orders');
    const run = (fields) => {
      const projectDir = tempProject({
        'dq.yml': JSON.stringify({ warehouses: { main: { ...main.fields, search_path: main.schema, ...fields } } }),
        'tests/bare.sql': 'select * from orders where is_bad(id)',
        'tests/missing.sql': 'select * from only_here where id is null',
        'tests/template.sql': "{% do run_query('table only_here') %} select 1 where false",
      });
      return check({ projectDir, schema: pr.schema });
    };
    expect(outcomes(await run({}))).toEqual({ bare: 2, missing: 'error', template: 'error' });
    expect(outcomes(await run(account)).bare).toBe('error');
  });

  test("dbt's custom schemas follow, whatever a manifest recorded", async () => {
    const [main, pr] = [await sandboxOf(postgresEngine), freshName('pr')];
    await main.run(`${withNulls('orders', 0)}; create schema ${pr}_marts; ${withNulls(`${pr}_marts.orders`, 2)}`);
    const recorded = { name: 'orders', package_name: 'shop', schema: main.schema };
    const projectDir = tempProject({
      'dbt_project.yml': 'name: shop\nprofile: shop',
      'profiles.yml': JSON.stringify({ shop: { outputs: { dev: main.fields } } }),
      'models/orders.sql': "{{ config(schema='marts') }} select 1",
      'models/spec.yml': JSON.stringify({
        models: [model('orders')],
        sources: [{ name: 'raw', schema: '{{ target.schema }}_marts', tables: [model('orders')] }],
      }),
      'manifest.json': JSON.stringify({
        nodes: { 'model.shop.orders': { ...recorded, resource_type: 'model', config: { schema: 'marts' } } },
        sources: { 'source.shop.raw.orders': { ...recorded, resource_type: 'source', source_name: 'raw' } },
      }),
    });
    for (const manifest of [undefined, join(projectDir, 'manifest.json')]) {
      const report = await check({ projectDir, profilesDir: projectDir, schema: pr, manifest });
      expect(outcomes(report)).toEqual({ not_null_orders_id: 2, source_not_null_raw_orders_id: 2 });
      expect(report).toMatchObject({ exit_code: 1, notices: [], warehouses: [{ schemas: [`postgres.${pr}_marts`] }] });
    }
  });

  test('the first line names the schema that the search path gave, for no further query', async () => {
    const main = await sandboxOf(postgresEngine);
    await main.run(withNulls('orders', 0));
    const { schema, ...fields } = main.fields;
    const run = async (more) => {
      const dq = { name: 'shop', warehouses: { main: { ...fields, ...more } }, models: [model('orders')] };
      return (await runDq(['check'], { cwd: tempProject({ 'dq.yml': JSON.stringify(dq) }) })).stdout;
    };
    const [found, named] = await Promise.all([run({ search_path: `public,${schema}` }), run({ schema })]);
    expect(found.split('\n')[0]).toBe(`dq shop: 1 check on main (strict mode), in postgres.${schema}`);
    expect(found.match(/\d+ quer/)[0]).toBe(named.match(/\d+ quer/)[0]);
  });

  test('a draft of one schema follows it, though its URL named none', async () => {
    const [main, pr] = [await sandboxOf(postgresEngine), await sandboxOf(postgresEngine)];
    await main.run('create table orders as select generate_series(1, 100) as id');
    await pr.run(withNulls('orders', 2));
    const projectDir = tempProject();
    const env = { DATABASE_URL: main.url.split('?')[0] };
    await init({ url: env.DATABASE_URL, schemas: [main.schema], projectDir, env });
    expect(outcomes(await check({ projectDir, schema: pr.schema, env })).not_null_orders_id).toBe(2);
  });

  test('a baseline crosses schemas; a rerun and the history do not', async () => {
    const [main, pr] = [await sandboxOf(postgresEngine), await sandboxOf(postgresEngine)];
    for (const sandbox of [main, pr]) await sandbox.run(withNulls('orders', 1));
    const projectDir = tempProject({
      'dq.yml': JSON.stringify({ warehouses: { main: main.fields }, models: [model('orders')] }),
    });
    const [history, baseline] = [join(projectDir, 'history'), join(projectDir, 'baseline.json')];
    writeFileSync(baseline, JSON.stringify(await check({ projectDir, measureFailures: true })));
    expect((await check({ projectDir, schema: pr.schema, baseline, history })).results[0].known).toBeDefined();
    expect([readdirSync(history), readdirSync(join(history, 'schemas'))]).toEqual([['schemas'], [pr.schema]]);
    expect((await check({ projectDir, schema: pr.schema, rerunFailed: baseline })).errors).toMatchObject([
      { code: 'gate_blocked' },
    ]);
    for (const schema of ['', 'db.pr'])
      expect((await check({ projectDir, schema })).errors).toMatchObject([{ code: 'invalid_option' }]);
  });
});
