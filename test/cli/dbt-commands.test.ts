import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runDq, tempProject } from '../support/cli.js';

const LOADED = '2024-01-02 03:04:05.123456';
const FILES = {
  'dbt_project.yml': 'name: shop\nprofile: shop',
  'dq.yml': 'warehouses: {ci: {type: duckdb, files: data}}',
  'data/orders.csv': `id,at\n1,${LOADED}\n,2024-01-01 00:00:00\n`,
  'models/marts/totals.sql': "{{ config(materialized='ephemeral') }} select * from {{ source('raw', 'orders') }}",
  'models/raw.yml': `
sources:
  - name: raw
    schema: main
    loaded_at_field: at
    freshness: {warn_after: {count: 1, period: hour}, error_after: {count: 24, period: hour}}
    tables: [{name: orders, columns: [{name: id, data_tests: [unique]}]}]`,
  'tests/limit.sql': "select 1 from {{ ref('totals') }} where id >= {{ var('limit', 9) }}",
};

function shop(files = {}) {
  const cwd = tempProject({ ...FILES, ...files });
  const read = (path) => JSON.parse(readFileSync(join(cwd, path), 'utf8'));
  return {
    cwd,
    read,
    dq: (...args) => runDq(args, { cwd }),
    statuses: (path = 'target/run_results.json') => read(path).results.map((each) => [each.unique_id, each.status]),
  };
}

const earlierRun = (args, ...results) => ({
  'target/run_results.json': JSON.stringify({
    args,
    results: results.map(([unique_id, status]) => ({ unique_id, status })),
  }),
});

describe("dbt's command lines", () => {
  test('a value may be joined to a short option, and --selector overrules --exclude', async () => {
    const { dq, statuses } = shop({ 'selectors.yml': 'selectors: [{name: one, definition: limit}]' });
    expect((await dq('test', '-qtci', '-slimit')).code).toBe(0);
    expect(statuses()).toEqual([['test.shop.limit', 'pass']]);
    const { code, stdout } = await dq('test', '--selector', 'one', '--exclude', 'limit', '--vars', '{limit: 1}');
    expect([code, stdout]).toEqual([1, expect.stringContaining('no effect beside --selector')]);
  });

  test('deps and compile take global options', async () => {
    const { dq } = shop({ 'packages.yml': 'packages: [{local: pk}]', 'pk/dbt_project.yml': 'name: pk' });
    expect(await dq('--no-use-colors', '-t', 'ci', 'deps', '-q')).toMatchObject({ code: 0, stdout: '' });
    expect(await dq('-q', 'compile', '--no-partial-parse', '--inline', '{{ 1 }}')).toMatchObject({ stdout: '1\n' });
  });

  test('retry keeps --max-bytes, and list points to ls', async () => {
    const { dq } = shop();
    await dq('test', '--max-bytes', '5000');
    // DuckDB cannot estimate bytes, so a run that has the limit is refused.
    expect(await dq('retry')).toMatchObject({ code: 2, stdout: expect.stringContaining('--max-bytes cannot limit') });
    expect((await dq('list', '--output-keys', 'name')).stderr).toContain('use `dq ls`');
  });

  test('retry asks again for variables that held a secret', async () => {
    const { dq } = shop(earlierRun({ vars: { limit: '*****' } }, ['test.shop.limit', 'fail']));
    expect(await dq('retry')).toMatchObject({ code: 2, stderr: expect.stringContaining('a secret in --vars') });
    expect((await dq('retry', '--vars', '{limit: 1}')).code).toBe(1);
  });
});

describe('dq test', () => {
  test("takes dbt's options before and after the command, and writes where dbt does", async () => {
    const { dq, cwd, read, statuses } = shop();
    const { code, stdout } = await dq(
      ...['--no-use-colors', '-t', 'ci', '--no-partial-parse', '-q', 'test'],
      ...['-m', 'limit', '--target-path', 'out', '--log-path', 'logs', '--vars', '{limit: 5}'],
    );
    expect([code, stdout]).toEqual([0, '']);
    expect(statuses('out/run_results.json')).toEqual([['test.shop.limit', 'pass']]);
    expect(read('out/run_results.json').args).toMatchObject({ which: 'test', target: 'ci', vars: { limit: 5 } });
    expect(existsSync(join(cwd, 'target'))).toBe(false);
  });

  test.each([[['check']], [['test', '--no-write-json']]])('dq %s writes no artifact', async (args) => {
    const { dq, cwd } = shop();
    expect((await dq(...args)).code).toBe(0);
    expect(existsSync(join(cwd, 'target'))).toBe(false);
  });

  test('prints only JSON events with --log-format json', async () => {
    const { code, stdout } = await shop().dq('--log-format', 'JSON', 'test', '--vars', '{limit: 1}');
    const events = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(code).toBe(1);
    expect(events.find(({ info }) => info.level === 'error').data).toMatchObject({
      status: 'fail',
      num_failures: 1,
      node_info: { unique_id: 'test.shop.limit' },
    });
    expect(events.at(-1).data.stats).toEqual({ pass: 1, warn: 0, error: 1, skip: 0, total: 2 });
  });

  test('keeps URLs and secrets out of run_results.json', async () => {
    const { cwd, read } = shop();
    const env = { DBT_PACKAGE_HUB_URL: 'https://me:hunter2@hub.invalid', DBT_ENV_SECRET_KEY: 'opensesame' };
    const alerts = ['--webhook', 'http://127.0.0.1:1/hunter2'];
    await runDq(['test', '--vars', '{key: opensesame}', ...alerts], { cwd, env });
    const written = read('target/run_results.json');
    expect(Object.keys(written.args.vars)).toEqual(['key']);
    expect(JSON.stringify(written)).not.toMatch(/hunter2|opensesame/);
  });

  test('says what it did not do, even with --quiet', async () => {
    const { dq } = shop({
      'dbt_project.yml': 'name: shop\ndata_tests: {+store_failures: true}\non-run-end: [select 1]',
    });
    const { code, stderr } = await dq('test', '-q');
    expect(stderr).toMatch(/2 tests with store_failures were not stored.*--hooks runs them/s);
    expect(code).toBe(0);
  });
});

describe('dq retry', () => {
  test("reruns only what failed, with the earlier run's variables, until it passes", async () => {
    const { dq, cwd, statuses } = shop();
    expect((await dq('test', '--vars', '{limit: 1}')).code).toBe(1);
    expect((await dq('retry')).code).toBe(1);
    expect(statuses()).toEqual([['test.shop.limit', 'fail']]);
    writeFileSync(join(cwd, 'data/orders.csv'), `id,at\n0,${LOADED}\n`);
    expect((await dq('retry')).code).toBe(0);
    expect(statuses()).toEqual([['test.shop.limit', 'pass']]);
  });

  test('reruns the whole selection of a run that could not start', async () => {
    const { dq, cwd, statuses } = shop({ 'models/broken.yml': 'models: [' });
    expect((await dq('test', '-s', 'limit', '--vars', '{limit: 1}')).code).toBe(2);
    writeFileSync(join(cwd, 'models/broken.yml'), 'models: []');
    expect((await dq('retry')).code).toBe(1);
    expect(statuses()).toEqual([['test.shop.limit', 'fail']]);
  });

  test.each([
    ['model.shop.totals', 'error'],
    ['test.shop.removed', 'fail'],
    ['operation.shop.shop-on-run-end-0', 'error'],
  ])('does not pass over %s, and keeps the record of it', async (id, status) => {
    const results = [
      [id, status],
      ['test.shop.limit', 'skipped'],
    ];
    const { dq, statuses } = shop(earlierRun({ which: 'build' }, ...results));
    const { code, stdout } = await dq('retry');
    expect(stdout).toContain(`cannot rerun 1 node that did not pass: ${id}`);
    expect(code).toBe(2);
    expect(statuses()).toEqual(results);
  });

  test('does not guess a URL that it did not record', async () => {
    const { code, stderr } = await shop(earlierRun({ dq: { has_url: true } }, ['test.shop.limit', 'fail'])).dq('retry');
    expect(stderr).toContain('The earlier run had --url.');
    expect(code).toBe(2);
  });
});

describe('dq source freshness', () => {
  test("writes sources.json with the source's id, its bounds and the exact time", async () => {
    const { dq, read } = shop();
    expect((await dq('source', 'freshness', '--as-of', '2024-01-04T00:00:00Z')).code).toBe(1);
    expect(read('target/sources.json').results).toMatchObject([
      {
        unique_id: 'source.shop.raw.orders',
        status: 'error',
        max_loaded_at: '2024-01-02T03:04:05.123456Z',
        criteria: { warn_after: { count: 1, period: 'hour' }, error_after: { count: 24, period: 'hour' } },
      },
    ]);
  });

  test('-o does not replace a spec', async () => {
    const { dq, cwd } = shop();
    const { code } = await dq('source', 'freshness', '--as-of', '2024-01-02T03:30:00Z', '-o', 'models/raw.yml');
    expect(code).toBe(2);
    expect(readFileSync(join(cwd, 'models/raw.yml'), 'utf8')).toBe(FILES['models/raw.yml']);
  });
});

test.each([
  ['', 'shop.marts.totals source:shop.raw.orders shop.limit shop.source_unique_raw_orders_id'],
  ['-m +totals --output path', 'models/marts/totals.sql'],
  ['--exclude-resource-type test --output name', 'totals raw.orders'],
  [
    '-s totals --resource-type model --output json --output-keys name config.materialized nope',
    '{"name":"totals","config.materialized":"ephemeral"}',
  ],
  ['-s nothing', ''],
])('dq ls %s', async (flags, expected) => {
  const { code, stdout } = await shop().dq('ls', ...flags.split(' ').filter(Boolean));
  expect([code, stdout.trim().replaceAll('\n', ' ')]).toEqual([0, expected]);
});

test('dq ls lists the semantic layer, and analyses when they are asked for', async () => {
  const { dq } = shop({
    'analyses/trend.sql': "select * from {{ ref('totals') }}",
    'models/semantic.yml': `
semantic_models: [{name: sales, model: ref('totals'), measures: [{name: n, agg: count, create_metric: true}]}]
metrics:
  - {name: sold, type: simple, type_params: {measure: n}}
  - {name: share, type: ratio, type_params: {numerator: sold, denominator: {name: sold}}}`,
  });
  const ls = async (...flags) =>
    (await dq('ls', '--exclude-resource-type', 'test', ...flags)).stdout.trim().split('\n');
  const semantic = ['metric:shop.share', 'metric:shop.sold', 'shop.marts.totals', 'semantic_model:shop.sales'];
  expect(await ls('-s', '3+metric:share')).toEqual(semantic);
  expect(await ls('-s', 'totals+', '--resource-type', 'all')).toEqual([
    'shop.analysis.trend',
    'metric:shop.n',
    ...semantic,
  ]);
});
