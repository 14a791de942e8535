import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { githubAnnotations, publishToGitHub } from '../../src/report/formats/github.js';
import { markdownReport } from '../../src/report/formats/markdown.js';
import { metricsReport } from '../../src/report/formats/metrics.js';
import { runResultsReport } from '../../src/report/formats/run-results.js';
import { errored, failed, monitorRuns, report, result, shopReport, temporaryFolder } from './reports.js';

const manyFailures = (count) =>
  report(Array.from({ length: count }, (_, at) => failed(`check_${at}`, 1, { samples: [{ v: '東'.repeat(40) }] })));

describe('Markdown', () => {
  test('has the verdict, then failures, errors and warnings', () => {
    const text = markdownReport(shopReport());
    expect(text).toMatch(/^<!-- dq report -->\n## 🛑 dq: Could not judge everything\n/);
    expect(text.match(/(?<=\*\*)[A-Z]+(?=\*\*)/g)).toEqual([
      'FAIL',
      'FAIL',
      'ERROR',
      'KNOWN',
      'WAIVED',
      'SKIP',
      'NOTE',
    ]);
    expect(text).toMatch(/lost +1200/);
    expect(text).toContain('**1 check fixed**');
    expect(text).not.toContain('left out');
  });

  test.each([150, 400, 2000])('of %i failures fits a comment, and each is named or counted', (count) => {
    const text = markdownReport(manyFailures(count));
    expect(Buffer.byteLength(text)).toBeLessThanOrEqual(65_000);
    const counted = Number(text.match(/([\d,]+) more checks/)?.[1].replace(',', '') ?? 0);
    expect(text.match(/\*\*FAIL\*\*/g).length + counted).toBe(count);
    expect(text.includes('left out')).toBe(text.match(/東{40}/g).length < count);
    expect(text.match(/^```/gm).length % 2).toBe(0);
  });
});

describe('GitHub', () => {
  const heads = (text) => text.match(/^::.*?::/gm);

  test('annotations stand on the line of the spec, relative to the workspace', () => {
    const run = report([failed('a, b: 5%', 2, { expected: '100% set' })], { project_dir: 'data' });
    expect(githubAnnotations(run, process.cwd())).toBe(
      '::error file=data/checks/orders.yml,line=7,title=dq%3A FAIL a%2C b%3A 5%25::expected  100%25 set%0Afound     2 failures\n',
    );
    expect(githubAnnotations(run, resolve('data'))).toContain('file=checks/orders.yml,');
    expect(githubAnnotations(run, resolve('other'))).toMatch(/^::error title=/);
  });

  test('errors of one cause are one annotation, and excused failures are notices', () => {
    const levels = heads(githubAnnotations(shopReport(), process.cwd())).map((head) => head.match(/\w+/)[0]);
    expect(levels).toEqual(['error', 'error', 'error', 'notice', 'notice', 'notice']);
  });

  test('the tenth annotation counts the rest', () => {
    const lines = heads(githubAnnotations(manyFailures(25), process.cwd()));
    expect([lines.length, lines.at(-1)]).toEqual([10, '::error title=dq%3A and 16 more::']);
  });

  test('the step summary is added to, within its limit, and only in GitHub Actions', async () => {
    const summary = join(temporaryFolder(), 'summary');
    writeFileSync(summary, 'x'.repeat(1_000_000));
    const printed = [];
    const publish = (env) => publishToGitHub(manyFailures(1000), (text) => printed.push(text), env);
    await publish({ GITHUB_STEP_SUMMARY: summary });
    expect([printed.length, readFileSync(summary).length]).toEqual([0, 1_000_000]);

    const env = { GITHUB_ACTIONS: 'true', GITHUB_STEP_SUMMARY: summary };
    expect(await publish(env)).toEqual([]);
    expect(printed[0]).toMatch(/^::error/);
    expect(readFileSync(summary, 'utf8').slice(999_999, 1_000_040)).toContain('x\n<!-- dq report -->');
    expect(readFileSync(summary).length).toBeLessThanOrEqual(2 ** 20);

    writeFileSync(summary, 'x'.repeat(2 ** 20));
    expect(await publish(env)).toEqual([{ code: 'file_unwritable', message: expect.stringContaining('it is full') }]);
  });
});

describe('run_results.json', () => {
  test("has dbt's fields", () => {
    const parsed = JSON.parse(runResultsReport(report([failed('a', 0.25, { sql: 'select 1', seconds: 2 })])));
    expect(parsed.metadata.dbt_schema_version).toBe('https://schemas.getdbt.com/dbt/run-results/v6.json');
    expect(parsed.results).toEqual([
      {
        unique_id: 'test.shop.a',
        status: 'fail',
        failures: 1,
        message: '0.25 failures',
        timing: [{ name: 'execute', started_at: '2025-03-10T06:00:00.000Z', completed_at: '2025-03-10T06:00:02.000Z' }],
        execution_time: 2,
        thread_id: 'main',
        adapter_response: {},
        compiled: true,
        compiled_code: 'select 1',
        relation_name: null,
      },
    ]);
  });

  test("keeps ids apart across warehouses, and tells of the run's own errors", () => {
    const run = report([failed('a'), result('a', { warehouse: 'app' })], { errors: [{ message: 'Timed out.' }] });
    expect(JSON.parse(runResultsReport(run)).results.map((each) => [each.unique_id, each.status])).toEqual([
      ['test.shop.a.main', 'fail'],
      ['test.shop.a.app', 'pass'],
      ['operation.shop.dq_error_1', 'error'],
    ]);
  });
});

describe('Prometheus', () => {
  const labels = (name) => `project="shop",warehouse="main",table="orders",check="${name}",id="test.shop.${name}"`;

  test('has the run, each status, ages and measurements', () => {
    expect(metricsReport(monitorRuns().at(-1)).split('\n')).toEqual(
      expect.arrayContaining([
        '# TYPE dq_run_exit_code gauge',
        'dq_run_exit_code{project="shop"} 1',
        'dq_run_checks{project="shop",status="fail"} 2',
        `dq_check_status{${labels('freshness_raw_orders')},status="fail"} 1`,
        `dq_check_status{${labels('freshness_raw_orders')},status="pass"} 0`,
        `dq_check_age_seconds{${labels('freshness_raw_orders')}} 180000`,
        `dq_check_measurement{${labels('orders_are_usual')},group="{\\"region\\":\\"EU\\"}"} 200`,
        `dq_check_measurement_low{${labels('orders_are_usual')},group="{\\"region\\":\\"EU\\"}"} 480`,
      ]),
    );
  });

  test('gives no count for a check that was not judged, and no series twice', () => {
    const hidden = { group: { email: '*****' }, value: 1 };
    const text = metricsReport(report([errored('a', 'Down.', { measurements: [hidden, hidden] })]));
    expect(text).not.toContain('dq_check_failures');
    expect(text.match(/^dq_check_measurement\{/gm)).toHaveLength(1);
  });
});
