/** Metric checks written by hand, and their earlier runs, for tests without a warehouse. */
import { planBucketScans } from '../../src/run/metrics/bucket-scan.js';
import { runMetricCheck } from '../../src/run/metrics/metric-check.js';
import { compiled } from '../plan/compiled.js';
import { answering } from '../support/unit.js';

const RULES = { sensitivity: 4, tolerance: 0, direction: 'both', minHistory: 3, excludeDays: [] };

/** An anomaly check of table `t`. With a `window` it learns from buckets, and else from runs. */
export function anomalyCheck({ rules = {}, measures = [{ sql: 'm', kind: 'level' }], window, where, ...fields } = {}) {
  const anomaly = {
    rows: { from: 't', where },
    groups: fields.query?.groups.map(({ sql }) => sql) ?? [],
    measures,
    rules: { ...RULES, ...rules },
    window: window && {
      bucket: 'day',
      hours: { hour: 1, week: 168 }[window.bucket] ?? 24,
      judged: 1,
      time: 'at',
      start: 'start',
      end: 'stop',
      secondsToEnd: 'left',
      ...window,
    },
  };
  return compiled({ ...fields, metric: { kind: 'history', anomaly } });
}

/** The check's result when its queries get these answers, with their SQL as `sent`. */
export async function resultOf(check, answers, options = {}) {
  const query = answering(...answers);
  const scan = planBucketScans([check], true).get(check);
  const result = await runMetricCheck(check, check.metric, query, { projectDir: '/p', ...options }, scan);
  return { ...result, sent: query.sent };
}

/** `day` counts from 1970. */
export function runOn(day, measurements, fields = {}) {
  return { started_at: timeOn(day), results: [{ id: 'test.p.c', warehouse: 'w', measurements, ...fields }] };
}

export function timeOn(day) {
  return new Date(Math.round(day * 86_400_000)).toISOString();
}
