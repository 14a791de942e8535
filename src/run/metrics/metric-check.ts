/**
 * Runs a metric check (freshness or anomaly), whose query returns numbers that dq judges itself, rather than failing
 * rows. It builds the check's result.
 */

import type { CompiledCheck, MetricCheck } from '../../compile/index.js';
import { failingRowsSql } from '../../compile/index.js';
import type { Step } from '../../plan/index.js';
import { MAX_LISTED } from '../../plan/index.js';
import type { CheckResult, RunReport } from '../../results/index.js';
import { DqError } from '../../support/index.js';
import type { RunQuery } from '../../warehouse/index.js';
import { baseResult } from '../check-result.js';
import { maskedCheckText } from '../masking.js';
import { DEFAULT_SAMPLES } from '../options.js';
import { judgeByRuns, measuresSql } from './anomaly-by-runs.js';
import { type BucketScan, fetchBuckets, planBucketScans } from './bucket-scan.js';
import { FRESHNESS_MEASURES, judgeFreshness } from './freshness.js';
import type { MetricVerdict } from './metric-rows.js';
import { judgeSchemaChanges } from './schema-changes.js';

export interface MetricOptions {
  readonly projectDir: string;
  readonly asOf?: Date;
  readonly samples?: number;
  /** Reads the earlier runs. Absent when no history is kept. */
  readonly earlierRuns?: () => Promise<readonly RunReport[]>;
}

export async function runMetricCheck(
  check: CompiledCheck,
  metric: MetricCheck,
  query: RunQuery,
  options: MetricOptions,
  scan?: BucketScan,
): Promise<CheckResult> {
  if (check.config.failCalc) throw new DqError(`${check.check.type} takes no fail_calc.`, { code: 'invalid_setting' });
  const {
    failingGroups,
    forgottenGroups = [],
    measurements,
    series,
    expected = check.expected,
    ...verdict
  } = await judgeMetric(check, metric, query, options, scan);
  const { samples = DEFAULT_SAMPLES } = options;
  const sampleFields = {
    samples: failingGroups.slice(0, samples).map(({ group, details }) => ({ ...group, ...details })),
    groups: failingGroups.slice(0, MAX_LISTED).map(({ group }) => ({ group, failures: 1 })),
    groups_at_fault: failingGroups.length,
  };
  return {
    ...baseResult(check.check, verdict, options.projectDir),
    expected: maskedCheckText(check, expected),
    ...verdict,
    ...(samples > 0 && failingGroups.length > 0 ? sampleFields : {}),
    ...(samples > 0 && forgottenGroups.length > 0 && { hint: forgottenHint(forgottenGroups, samples) }),
    measurements:
      samples > 0 ? measurements : measurements?.map((measurement) => ({ ...measurement, group: undefined })),
    series: samples > 0 ? series : series?.filter(({ group }) => group === undefined),
    sql: maskedCheckText(check, planBucketScans([check], false).get(check)?.sql ?? failingRowsSql(check)),
  };
}

function forgottenHint(groups: NonNullable<MetricVerdict['forgottenGroups']>, samples: number): string {
  const names = groups.slice(0, samples).map((group) => Object.values(group).map(String).join(', '));
  return `Gone: ${names.join('; ')}${groups.length > samples ? '; …' : ''}. If that is intended, leave them out with "where".`;
}

async function judgeMetric(
  check: CompiledCheck,
  metric: MetricCheck,
  query: RunQuery,
  options: MetricOptions,
  scan: BucketScan | undefined,
): Promise<MetricVerdict> {
  if (metric.kind === 'age') return judgeFreshness(check, metric, query, options.asOf);
  const { anomaly } = metric;
  if (scan && anomaly?.window) {
    const buckets = await fetchBuckets(check, anomaly, anomaly.window, scan, query);
    const { judgeByBuckets } = await import('./anomaly-by-buckets.js');
    return judgeByBuckets(check, anomaly, anomaly.window, buckets);
  }
  const history = { now: options.asOf ?? new Date(), runs: await options.earlierRuns?.() };
  if (anomaly) return judgeByRuns(check, anomaly, query, history);
  return judgeSchemaChanges(check, (await metric.columns?.()) ?? [], history);
}

/** The first queries of the metric checks among `checks`, for `dq explain`. */
export function listMetricQueries(checks: readonly CompiledCheck[], shareScans: boolean): Omit<Step, 'read'>[] {
  const scans = planBucketScans(checks, shareScans);
  return checks.flatMap((check) => {
    const { metric } = check;
    const scan = scans.get(check);
    if (!metric || metric.columns || (scan && scan.checks[0] !== check)) return [];
    const sql = scan?.sql ?? (metric.anomaly ? measuresSql(metric.anomaly) : metric.sql(FRESHNESS_MEASURES));
    return [{ sql, purpose: 'measure', checks: scan?.checks ?? [check], cost: 0 }];
  });
}
