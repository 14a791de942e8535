/**
 * What freshness and anomaly checks share: the query for their numbers, with a row for each group, and their verdict.
 */
import type { CompiledCheck, MetricCheck } from '../../compile/index.js';
import type { CheckResult, SampleValue } from '../../results/index.js';
import { DqError, formatCount } from '../../support/index.js';
import type { Cell, RunQuery } from '../../warehouse/index.js';
import { maskedRecord } from '../masking.js';

/** The measures of one group, or for the whole table. */
export interface MetricRow {
  /** The values of the grouping columns, unmasked. */
  readonly keys: readonly Cell[];
  /** The group as reports may show it. Empty for the whole table. */
  readonly group: Record<string, SampleValue>;
  readonly values: readonly Cell[];
}

/** A group, or the whole table, that fails, with the details to show in its sample. */
export interface FailingGroup {
  readonly group: Record<string, SampleValue>;
  readonly details: Record<string, SampleValue>;
}

export type MetricVerdict = Pick<CheckResult, 'status' | 'failures'> &
  Pick<
    Partial<CheckResult>,
    | 'expected'
    | 'found'
    | 'message'
    | 'hint'
    | 'blind_spot'
    | 'measurements'
    | 'vanished'
    | 'series'
    | 'age_seconds'
    | 'max_loaded_at'
  > & {
    readonly failingGroups: readonly FailingGroup[];
    /** The groups of an anomaly check that have been gone for too long to be judged. */
    readonly forgottenGroups?: readonly FailingGroup['group'][];
  };

export async function fetchMetricRows(
  check: CompiledCheck,
  sql: ReturnType<MetricCheck['sql']>,
  maxGroups: number,
  query: RunQuery,
): Promise<MetricRow[]> {
  const { columns, rows } = await query(`${sql}\nlimit ${maxGroups + 1}`);
  if (rows.length > maxGroups) {
    throw new DqError(`This check takes at most ${formatCount(maxGroups)} groups.`, {
      code: 'cannot_judge',
      hint: 'Group by fewer or coarser columns.',
    });
  }
  const groupColumns = check.failureQuery.groups.map(({ name }, index) => ({
    name,
    kind: columns[index]?.kind ?? 'other',
  }));
  if (groupColumns.length === 0 && rows.length !== 1) {
    throw new DqError('The measure is not one value for the table.', {
      code: 'invalid_argument',
      hint: 'Make it an aggregate, such as sum(amount).',
    });
  }
  return rows.map((row) => ({
    keys: row.slice(0, groupColumns.length),
    group: maskedRecord(check, groupColumns, row),
    values: row.slice(groupColumns.length),
  }));
}

export function numberSetting(metric: MetricCheck, name: string): number | undefined {
  const text = metric.setting(name);
  return text === undefined ? undefined : Number(text);
}
