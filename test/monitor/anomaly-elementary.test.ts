import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { tempProject } from '../support/cli.js';
import { allEngines } from '../support/engines.js';
import { SALES } from './anomaly-sales.js';

const TESTS = {
  volume: ['volume_anomalies'],
  spikes: ['volume_anomalies', { anomaly_direction: 'spike' }],
  lenient: ['volume_anomalies', { ignore_small_changes: { drop_failure_percent_threshold: 60 } }],
  north: ['volume_anomalies', { where_expression: "store = 'north'" }],
  delayed: [
    'volume_anomalies',
    { detection_delay: { period: 'day', count: 1 }, training_period: { period: 'week', count: 4 } },
  ],
  stores: ['dimension_anomalies', { dimensions: ['store'] }],
  fresh: ['freshness_anomalies'],
  events: ['event_freshness_anomalies', { event_timestamp_column: 'sold_on', update_timestamp_column: 'sold_at' }],
  hourly: ['freshness_anomalies', { time_bucket: { period: 'hour', count: 12 } }],
  inherited: ['event_freshness_anomalies', { event_timestamp_column: 'sold_on' }],
  excluded: ['volume_anomalies', { anomaly_exclude_metrics: "metric_date = '2024-02-05' or metric_value < 5" }],
  small: ['dimension_anomalies', { dimensions: ['store'], exclude_final_results: 'value > 1000 or average > 100' }],
  amount: ['column_anomalies', { column_name: 'amount' }],
  columns: ['all_columns_anomalies', { exclude_prefix: 'AM', column_anomalies: ['null_percent', 'missing_count'] }],
};

// The package's macro and hook would fail if they were run.
const INSTALLED = {
  'dbt_packages/elementary/dbt_project.yml': 'name: elementary\non-run-end: ["create tabel results"]',
  'dbt_packages/elementary/macros/tests.sql':
    '{% test volume_anomalies(model) %} selec {% endtest %}{% test json_schema(model) %} select 1 where 1 = 0 {% endtest %}',
};
const LISTED = { 'packages.yml': 'packages: [{package: elementary-data/elementary, version: 0.19.0}]' };

describe.each(allEngines)('the tests of Elementary on $name', (engine) => {
  const sandbox = useSandbox(engine, SALES);
  const run = async (day, tests, { model = {}, files = LISTED, ...options } = {}) => {
    const listed = Object.entries(tests).map(([name, [type, given]]) => ({
      [`elementary.${type}`]: { name, ...given },
    }));
    const config = { elementary: { timestamp_column: 'sold_at' } };
    const projectDir = projectOf(sandbox(), { models: [{ name: 'sales', config, tests: listed, ...model }] }, files);
    const report = await check({ projectDir, asOf: new Date(`${day}T10:30Z`), ...options });
    expect(report.errors).toEqual([]);
    return Object.fromEntries(report.results.map((result) => [result.name, result]));
  };
  const namesWithout = (results, status) =>
    Object.values(results).flatMap((each) => (each.status === status ? [] : [each.message ?? each.name]));

  it('pass usual days', async () => {
    expect(namesWithout(await run('2024-02-05', TESTS), 'pass')).toEqual([]);
  });

  it('notice a bad day', async () => {
    const bad = await run('2024-02-06', TESTS);
    expect(namesWithout(bad, 'pass')).toEqual(['volume', 'stores', 'amount', 'columns']);
    expect(bad.amount.groups.map(({ group }) => group.metric.split(' ')[0])).toEqual(['min', 'max', 'average']);
    expect([bad.stores.failures, bad.columns.failures]).toEqual([1, 2]);
    expect(bad.volume.tags).toEqual(['elementary-tests']);
  });

  it('take buckets of several hours, days or weeks', async () => {
    const every = (count, period, more = {}) => ['volume_anomalies', { time_bucket: { period, count }, ...more }];
    const tests = { hours: every(4, 'hour'), days: every(2, 'day'), weeks: every(2, 'week') };
    const usual = await run('2024-02-05', tests);
    expect(usual.hours).toMatchObject({ status: 'pass', found: '0 for 2024-02-05 04:00' });
    expect(usual.days).toMatchObject({ status: 'pass', found: '48 for 2024-02-03' });
    // BigQuery's weeks start on Sunday.
    const time = `2024-01-${engine.name === 'bigquery' ? 21 : 22}T00:00`;
    expect(usual.weeks.series[0].points.at(-1)).toMatchObject({ time, value: 696 });
    const bad = await run('2024-02-06', tests);
    expect(bad.hours).toMatchObject({ status: 'fail', found: '30 for 2024-02-05 08:00' });
  });

  it('keep failing while no update comes', async () => {
    const { fresh, events } = TESTS;
    const stale = await run('2024-02-14', { fresh, events });
    expect(stale.fresh).toMatchObject({ status: 'fail', found: '744,300 for 2024-02-13' });
    expect(stale.events).toMatchObject({ status: 'fail', found: '86,400 for 2024-02-13' });
  });

  it('compare the columns with the spec, and with the last run', async () => {
    const tests = {
      changes: ['schema_changes'],
      baseline: ['schema_changes_from_baseline'],
      added: ['schema_changes_from_baseline', { fail_on_added: true }],
    };
    const options = {
      history: tempProject(),
      model: { name: 'stock', columns: [{ name: 'item', data_type: 'integer' }] },
    };
    const statuses = async (day) => Object.values(await run(day, tests, options)).map(({ status }) => status);
    expect(await statuses('2024-02-01')).toEqual(['skipped', 'pass', 'fail']);
    expect(await statuses('2024-02-02')).toEqual(['pass', 'pass', 'fail']);
    await sandbox().run('drop table stock');
    await sandbox().run('create table stock (store varchar(9))');
    expect(await statuses('2024-02-03')).toEqual(['fail', 'fail', 'fail']);
  });

  if (engine === allEngines[0]) {
    it('run none of an installed package, and take defaults from variables', async () => {
      const tests = { volume: TESTS.volume, json: ['json_schema'] };
      const options = {
        files: { ...LISTED, ...INSTALLED },
        hooks: true,
        vars: 'detection_delay: {period: day, count: 1}',
      };
      const { volume, json } = await run('2024-02-06', tests, options);
      expect(volume).toMatchObject({ status: 'pass', found: '24 for 2024-02-04' });
      expect(json).toMatchObject({ status: 'error', code: 'unsupported' });
    });

    it('learn from the history without a timestamp column', async () => {
      const options = { model: { config: {} }, history: tempProject() };
      const tests = { all: ['all_columns_anomalies', { min_training_set_size: 3 }] };
      const statuses = [];
      for (const day of [1, 2, 3, 4]) statuses.push((await run(`2024-02-0${day}`, tests, options)).all.status);
      expect(statuses).toEqual(['skipped', 'skipped', 'skipped', 'pass']);
    });

    it('keep the values of a hidden column out of the history', async () => {
      const model = { config: {}, columns: [{ name: 'amount', meta: { dq: { hide_values: true } } }] };
      const { amount } = await run('2024-02-06', { amount: TESTS.amount }, { model, history: tempProject() });
      expect(amount.measurements.map(({ value }) => value)).toEqual([0, 0, 0, 0]);
    });

    it('refuse what dq cannot honour', async () => {
      const results = await run('2024-02-05', {
        a: ['volume_anomalies', { time_bucket: { period: 'month', count: 1 } }],
        b: ['volume_anomalies', { anomaly_exclude_metrics: 'abs(metric_value) < 5' }],
        c: ['column_anomalies', { column_name: 'amount', column_anomalies: ['avrage'] }],
        d: ['column_anomalies', { column_name: 'email', column_anomalies: ['sum'] }],
        e: ['volume_threshold'],
      });
      const messages = [
        '"time_bucket"',
        '"anomaly_exclude_metrics"',
        'not a column metric',
        'No metric',
        'does not run',
      ];
      expect(Object.values(results)).toMatchObject(
        messages.map((text) => ({ status: 'error', message: expect.stringContaining(text) })),
      );
    });
  }
});
