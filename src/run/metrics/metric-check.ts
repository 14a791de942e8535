import type { CompiledCheck, MetricCheck } from '../../compile/compiled.js';
import { failingRowsSql } from '../../compile/failing-rows.js';
import { MOST_LISTED } from '../../plan/listing.js';
import type { Step } from '../../plan/step.js';
import type { CheckResult, RunReport } from '../../results/run-report.js';
import { DqError } from '../../support/errors.js';
import { redact } from '../../support/secrets.js';
import type { RunQuery } from '../../warehouse/catalog.js';
import { identity } from '../check-result.js';
import { DEFAULT_SAMPLES } from '../options.js';
import { AGE_READING, judgeAge } from './age.js';
import { HISTORY_READING, judgeByHistory } from './history.js';

export interface MetricOptions {
  readonly projectDir: string;
  readonly asOf?: Date;
  readonly samples?: number;
  /** Reads the earlier runs. Absent when no history is kept. */
  readonly earlierRuns?: () => Promise<readonly RunReport[]>;
}

/** Measures a check and judges the numbers. */
export async function gaugeResult(
  check: CompiledCheck,
  gauge: MetricCheck,
  query: RunQuery,
  options: MetricOptions,
): Promise<CheckResult> {
  if (check.config.failCalc) throw new DqError(`${check.check.type} takes no fail_calc.`, { code: 'invalid_setting' });
  const {
    offenders,
    measurements,
    expected = check.expected,
    ...verdict
  } = gauge.kind === 'age'
    ? await judgeAge(check, gauge, query)
    : await judgeByHistory(check, gauge, query, {
        now: options.asOf ?? new Date(),
        runs: await options.earlierRuns?.(),
      });
  const { samples = DEFAULT_SAMPLES } = options;
  const evidence = {
    samples: offenders.slice(0, samples).map(({ group, details }) => ({ ...group, ...details })),
    groups: offenders.slice(0, MOST_LISTED).map(({ group }) => ({ group, failures: 1 })),
    groups_at_fault: offenders.length,
  };
  return {
    ...identity(check.check, verdict, options.projectDir),
    expected: redact(expected),
    ...verdict,
    ...(samples > 0 && offenders.length > 0 ? evidence : {}),
    measurements:
      samples > 0 ? measurements : measurements?.map((measurement) => ({ ...measurement, group: undefined })),
    sql: redact(failingRowsSql(check)),
  };
}

/** A gauge's first query, for showing beside the plan. */
export function gaugeQuery(check: CompiledCheck): Omit<Step, 'read'> | undefined {
  const sql = check.metric?.sql(check.metric.kind === 'age' ? AGE_READING : HISTORY_READING);
  return sql === undefined ? undefined : { sql, purpose: 'measure', checks: [check], cost: 0 };
}
