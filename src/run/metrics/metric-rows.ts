import type { CompiledCheck, MetricCheck } from '../../compile/compiled.js';
import type { CheckResult, SampleValue } from '../../results/run-report.js';
import { DqError } from '../../support/errors.js';
import { formatCount } from '../../support/wording.js';
import type { RunQuery } from '../../warehouse/catalog.js';
import type { Cell } from '../../warehouse/rows.js';
import { shownRecord } from '../masking.js';

/** What a gauge read for one group, or for the whole table. */
export interface GaugeRow {
  /** The group's own values, as they came. */
  readonly keys: readonly Cell[];
  /** The group as reports may show it. Empty for the whole table. */
  readonly group: Record<string, SampleValue>;
  readonly values: readonly Cell[];
}

/** A group, or the whole table, that is at fault, with what to show of it. */
export interface FailingGroup {
  readonly group: Record<string, SampleValue>;
  readonly details: Record<string, SampleValue>;
}

export type GaugeVerdict = Pick<CheckResult, 'status' | 'failures'> &
  Pick<
    Partial<CheckResult>,
    'expected' | 'found' | 'message' | 'hint' | 'blind_spot' | 'measurements' | 'age_seconds'
  > & {
    readonly offenders: readonly FailingGroup[];
  };

export async function readGauge(
  check: CompiledCheck,
  sql: ReturnType<MetricCheck['sql']>,
  mostGroups: number,
  query: RunQuery,
): Promise<GaugeRow[]> {
  const { columns, rows } = await query(`${sql}\nlimit ${mostGroups + 1}`);
  if (rows.length > mostGroups) {
    throw new DqError(`This check takes at most ${formatCount(mostGroups)} groups.`, {
      code: 'cannot_judge',
      hint: 'Group by fewer or coarser columns.',
    });
  }
  const named = check.failureQuery.groups.map(({ name }, at) => ({ name, kind: columns[at]?.kind ?? 'other' }));
  if (named.length === 0 && rows.length !== 1) {
    throw new DqError('The measure is not one value for the table.', {
      code: 'invalid_argument',
      hint: 'Make it an aggregate, such as sum(amount).',
    });
  }
  return rows.map((row) => ({
    keys: row.slice(0, named.length),
    group: shownRecord(check, named, row),
    values: row.slice(named.length),
  }));
}

export function numberSetting(gauge: MetricCheck, name: string): number | undefined {
  const text = gauge.setting(name);
  return text === undefined ? undefined : Number(text);
}
