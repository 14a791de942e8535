import { beforeAll, describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { htmlReport } from '../../src/report/formats/html/page.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { allEngines } from '../support/engines.js';
import { SALES } from './anomaly-sales.js';

const daily = { time_column: 'sold_at' };
const TESTS = {
  volume: daily,
  late: { ...daily, delay: '12 hours' },
  by_store: { ...daily, group_by_columns: 'store' },
  by_date: { time_column: 'sold_on' },
  hourly: { ...daily, bucket: 'hour' },
  weekly: { ...daily, bucket: 'week', min_history: 3, delay: '3 days' },
  mean: { ...daily, measure: 'mean', column_name: 'amount' },
  revenue: { ...daily, measure: 'sum(amount)' },
  nulls: { ...daily, measure: 'null_share', column_name: 'email' },
  only_up: { ...daily, direction: 'up' },
  holiday: { ...daily, exclude_days: ['02-06'] },
  two_days: { ...daily, detection_buckets: 2, group_by_columns: 'store' },
  nothing: { ...daily, where: "store = 'none'" },
};

describe.each(allEngines)('anomaly checks with a time column on $name', (engine) => {
  const sandbox = useSandbox(engine, SALES);
  const run = async (day, tests, model = {}, options = {}) => {
    const listed = Object.entries(tests).map(([name, test]) => ({ anomaly: { name, ...test } }));
    const projectDir = projectOf(sandbox(), { models: [{ name: 'sales', tests: listed, ...model }] });
    const report = await check({ projectDir, asOf: new Date(`${day}T10:30Z`), ...options });
    return { report, ...Object.fromEntries(report.results.map((result) => [result.name, result])) };
  };
  const namesWith = ({ report }, status) =>
    report.results.filter((each) => each.status === status).map(({ name }) => name);

  it('pass a usual Sunday, with no history', async () => {
    const usual = await run('2024-02-05', { ...TESTS, hourly: { ...TESTS.hourly, delay: '1 day' } });
    expect(namesWith(usual, 'pass')).toEqual(Object.keys(TESTS).slice(0, -1));
    expect(usual.volume.found).toBe('24 for 2024-02-04');
    expect(usual.late.found).toBe('24 for 2024-02-03');
    expect(usual.hourly.found).toBe('24 for 2024-02-04 09:00');
    expect(usual.nothing).toMatchObject({ status: 'fail', found: 'no rows in the whole training window' });
  });

  it('notice a missing store, another unit and NULLs', async () => {
    const bad = await run('2024-02-06', { ...TESTS, hourly: daily, weekly: daily, nothing: daily });
    expect(namesWith(bad, 'pass')).toEqual(['late', 'only_up']);
    expect(bad.by_store).toMatchObject({ failures: 1, samples: [{ bucket: '2024-02-05', value: 0 }] });
    expect(Object.values(bad.by_store.series[0].group)).toEqual(['south']);
  });

  describe('after a day without rows', () => {
    let empty: Awaited<ReturnType<typeof run>>;
    beforeAll(async () => {
      empty = await run('2024-02-07', TESTS);
    });

    it('count 0, and do not pass a measure that has no value', () => {
      expect(empty.volume).toMatchObject({ status: 'fail', found: '0 for 2024-02-06' });
      expect(empty.hourly.status).toBe('fail');
      expect(empty.mean).toMatchObject({ status: 'fail', found: 'no value for 2024-02-06' });
      expect(empty.two_days).toMatchObject({ status: 'fail', failures: 2 });
      expect(empty.holiday).toMatchObject({ status: 'skipped', message: 'This day is in exclude_days.' });
    });

    it('give the series and its band, which the page plots', () => {
      const [{ points }] = empty.volume.series;
      expect(points).toHaveLength(37);
      expect(points.at(-1)).toMatchObject({ time: '2024-02-06T00:00', value: 0 });
      expect(points.at(-3)).toMatchObject({ value: 24, low: 23, high: 25 });
      expect(empty.hourly.series[0].points).toHaveLength(96);
      expect(htmlReport(empty.report)).toMatch(/<circle class="fail"[^>]*><title>2024-02-06: 0, fail</);
    });
  });

  it.each(['2024-03-20', '2024-05-10'])('still fail on %s, when the outage has gone on', async (day) => {
    const { volume, by_store, mean } = TESTS;
    expect(namesWith(await run(day, { volume, by_store, mean }), 'fail')).toHaveLength(3);
  });

  it('share a scan, which a broken measure does not spoil', async () => {
    const { volume, revenue, nulls } = TESTS;
    const shared = await run('2024-02-05', { volume, revenue, nulls });
    const apart = await run('2024-02-05', { volume, revenue, nulls }, {}, { optimize: false });
    expect(apart.report.queries - shared.report.queries).toBeGreaterThanOrEqual(2);
    const broken = await run('2024-02-05', { volume, typo: { ...daily, measure: 'sum(amuont)' } });
    expect([broken.volume.status, broken.typo.status]).toEqual(['pass', 'error']);
  });

  it('keep hidden values hidden', async () => {
    const columns = ['amount', 'store'].map((name) => ({ name, meta: { dq: { hide_values: true } } }));
    const top = { ...daily, measure: 'max', column_name: 'amount' };
    const hidden = await run('2024-02-06', { top, by_store: TESTS.by_store }, { columns });
    expect(namesWith(hidden, 'fail')).toHaveLength(2);
    expect(JSON.stringify(hidden.report.results) + htmlReport(hidden.report)).not.toMatch(/4,?321\b|south/);
  });

  if (engine === allEngines[0]) {
    it.each([
      [{ bucket: 'day' }, '"bucket" needs "time_column"'],
      [{ ...daily, delay: 'soon' }, '"delay" must be'],
      [{ ...daily, exclude_days: ['02-30'] }, 'is not a day'],
      [{ ...daily, detection_buckets: 0 }, 'must be from 1'],
      [{ ...daily, training_days: 5 }, 'could never be judged'],
    ])('refuse %j', async (test, message) => {
      expect((await run('2024-02-05', { test })).test).toMatchObject({
        status: 'error',
        message: expect.stringContaining(message),
      });
    });
  }
});
