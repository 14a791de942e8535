import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { compile } from '../../src/api/compile.js';
import { explain } from '../../src/api/explain.js';
import { validate } from '../../src/api/validate.js';
import type { RunReport } from '../../src/results/run-report.js';
import { tempProject } from '../support/cli.js';
import { allEngines } from '../support/engines.js';
import { judge, useSandbox } from './harness.js';

const DATA = `
  create table orders (id integer, shop_id integer, buyer_id integer, email varchar(20));
  insert into orders values (1, 1, null, 'secret'), (2, 1, null, 'secret'), (3, null, -7, null);`;

const outcomes = (results: RunReport['results']) =>
  results.map(({ name, status, failures }) => `${name} ${status} ${failures}`);

describe.each(allEngines)('one check over many columns, on $name', (engine) => {
  const sandbox = useSandbox(engine, DATA);

  it('gives each column its own result, and keeps hidden ones hidden', async () => {
    const tests = [
      { not_null: { columns: '*', exclude_columns: ['BUYER_*'] } },
      { accepted_range: { columns: ['*_id'], min_value: 0, name: 'positive' } },
      { unique: { columns: ['email', 'id'], where: 'id < 3' } },
      { not_null: { columns: ['id', '*_at'], name: 'typo' } },
      { not_null: { columns: 'id', exclude_columns: '*', name: 'nothing' } },
    ];
    const results = await judge(sandbox(), { models: [{ name: 'orders', hide_values: ['email'], tests }] });
    expect(outcomes(results)).toEqual([
      'not_null_orders_id pass 0',
      'not_null_orders_shop_id fail 1',
      'not_null_orders_email fail 1',
      'positive_shop_id pass 0',
      'positive_buyer_id fail 1',
      'unique_orders_id pass 0',
      'unique_orders_email fail 1',
      'typo error null',
      'nothing error null',
    ]);
    expect(results[7].message).toBe('No column of orders matches "*_at".');
    expect(JSON.stringify(results)).not.toContain('secret');
  });
});

describe('one check over many columns', () => {
  const ALL = [{ not_null: { columns: '*' } }];
  const CSV = 'id,Unit Price,note\n1,,a\n2,3,b\n';
  const projectWith = (tests, csv = CSV, files = {}) =>
    tempProject({
      ...files,
      'dq.yml': JSON.stringify({ warehouses: { main: { type: 'duckdb', files: 'data' } } }),
      'data/items.csv': csv,
      'checks/spec.yml': JSON.stringify({ models: [{ name: 'items', tests }] }),
    });
  const reportOf = async (tests) => {
    const projectDir = projectWith(tests);
    const file = join(projectDir, 'report.json');
    writeFileSync(file, JSON.stringify(await check({ projectDir })));
    return file;
  };

  it('shares one scan', async () => {
    const { plans } = await explain({ projectDir: projectWith(ALL) });
    expect(plans[0].queries.map(({ checks }) => checks.length)).toEqual([3]);
  });

  it('is one check without a connection', async () => {
    const projectDir = projectWith(ALL);
    expect(await validate({ projectDir })).toMatchObject({ checks: 1, problems: [] });
    expect((await compile({ projectDir })).queries[0].sql).toContain('"<each column>" is null');
  });

  it.each([
    [{ not_null: { columns: '*', column_name: 'id' } }, /takes no "columns"/],
    [{ not_null: { exclude_columns: 'id' } }, /needs a name or a pattern/],
    [{ accepted_values: { columns: '*' } }, /needs "values"/],
    [{ row_count: { columns: '*', min_value: 1 } }, /has no argument "columns"/],
    [{ not_null: { column_name: 'id', json_type: 'number' } }, /needs "json_path"/],
  ])('refuses %j', async (test, message) => {
    expect((await validate({ projectDir: projectWith([test]) })).problems[0].message).toMatch(message);
  });

  it('works for a test that is a macro', async () => {
    const macro =
      '{% test filled(model, column_name) %}select * from {{ model }} where {{ column_name }} is null{% endtest %}';
    const projectDir = projectWith([{ filled: { columns: '*' } }], CSV, { 'macros/filled.sql': macro });
    expect((await check({ projectDir })).results.map(({ failures }) => failures)).toEqual([0, 1, 0]);
  });

  it('never renders the name of a column as a template', async () => {
    const { results } = await check({ projectDir: projectWith(ALL, 'id,{{ 1 }}\n1,2\n') });
    expect(results.map(({ message }) => message)).toEqual([expect.stringMatching(/reads as a template/)]);
  });

  it('excuses a known column in a baseline, and no other', async () => {
    const baseline = await reportOf(ALL);
    const projectDir = projectWith(ALL, 'id,Unit Price,note,extra\n1,,a,\n2,3,,x\n');
    const report = await check({ projectDir, baseline, failOnRemoved: true });
    expect(report.results.map(({ status }) => status)).toEqual(['pass', 'warn', 'fail', 'fail']);
    expect([report.lost_checks, report.baseline.removed]).toEqual([[], []]);
  });

  it('reports a column that is no longer covered, and not a check that a pattern replaces', async () => {
    const narrowed = projectWith([{ not_null: { columns: '*', exclude_columns: 'note' } }]);
    const report = await check({ projectDir: narrowed, baseline: await reportOf(ALL) });
    expect(report.lost_checks.map(({ name, change }) => [name, change])).toEqual([['not_null_items_note', 'removed']]);
    expect(report.results.map(({ status }) => status)).toEqual(['pass', 'warn']);
    const baseline = await reportOf([{ not_null: { column_name: 'note' } }]);
    expect((await check({ projectDir: projectWith(ALL), baseline })).lost_checks).toEqual([]);
  });

  it('reruns only the columns that failed', async () => {
    const report = await check({ projectDir: projectWith(ALL), rerunFailed: await reportOf(ALL) });
    expect([report.errors, report.results.map(({ column }) => column)]).toEqual([[], ['Unit Price']]);
  });

  it('gives an end hook the result of each column', async () => {
    const projectDir = projectWith(ALL);
    const hook = "{{ log('results: ' ~ results | map(attribute='status') | join(' '), info=true) }}select 1";
    const warehouses = { main: { type: 'duckdb', files: 'data' } };
    writeFileSync(join(projectDir, 'dq.yml'), JSON.stringify({ warehouses, 'on-run-end': [hook] }));
    const lines: string[] = [];
    const { errors } = await check({ projectDir, log: (line) => lines.push(line) });
    expect([errors, lines]).toEqual([[], ['results: pass fail pass']]);
  });

  it('saves the failing rows of each column in a file of its own', async () => {
    const projectDir = projectWith(ALL, 'id,a b,a-b\n1,,\n');
    await check({ projectDir, failuresDir: join(projectDir, 'failures') });
    expect(readdirSync(join(projectDir, 'failures')).filter((name) => name.endsWith('.csv'))).toHaveLength(2);
  });
});
