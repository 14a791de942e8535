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
import { ANOMALY_MEASURES, judgeAnomaly } from './anomaly.js';
import { FRESHNESS_MEASURES, judgeFreshness } from './freshness.js';
import type { MetricVerdict } from './metric-rows.js';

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
): Promise<CheckResult> {
  if (check.config.failCalc) throw new DqError(`${check.check.type} takes no fail_calc.`, { code: 'invalid_setting' });
  const {
    failingGroups,
    measurements,
    expected = check.expected,
    ...verdict
  } = await judgeMetric(check, metric, query, options);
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
    measurements:
      samples > 0 ? measurements : measurements?.map((measurement) => ({ ...measurement, group: undefined })),
    sql: maskedCheckText(check, failingRowsSql(check)),
  };
}

async function judgeMetric(
  check: CompiledCheck,
  metric: MetricCheck,
  query: RunQuery,
  options: MetricOptions,
): Promise<MetricVerdict> {
  if (metric.kind === 'age') return judgeFreshness(check, metric, query, options.asOf);
  return judgeAnomaly(check, metric, query, { now: options.asOf ?? new Date(), runs: await options.earlierRuns?.() });
}

/** A metric check's first query, for `dq explain`. */
export function metricQuery(check: CompiledCheck): Omit<Step, 'read'> | undefined {
  const sql = check.metric?.sql(check.metric.kind === 'age' ? FRESHNESS_MEASURES : ANOMALY_MEASURES);
  return sql === undefined ? undefined : { sql, purpose: 'measure', checks: [check], cost: 0 };
}
