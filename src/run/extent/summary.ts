import type { CompiledCheck } from '../../compile/compiled.js';
import type { CheckResult } from '../../results/run-report.js';
import type { Evidence } from '../evidence.js';
import type { Verdict } from '../verdict.js';

/** Sums of floats differ in their last digits from run to run. */
const STEADY_DIGITS = 12;

/** How bad the data is, where the count does not tell: one bad value may fill the table, and a table counts 1 at most. */
export function extentOf(
  { failureQuery: finding, shareable: parts, config }: CompiledCheck,
  verdict: Verdict,
  { samples }: Evidence,
): Pick<CheckResult, 'rows_at_fault' | 'off_by'> {
  if (verdict.status === 'pass' || config.failCalc) return {};
  if (parts?.kind === 'keys' || (parts?.kind === 'row' && !parts.countsRows)) {
    return { rows_at_fault: verdict.rowsAtFault };
  }
  const bounds = parts?.kind === 'aggregate' && finding.unit === 'table' ? parts.bounds : undefined;
  const shown = bounds && samples?.[0]?.[bounds.of];
  if (!bounds || shown === undefined) return {};
  if (shown === null) return { off_by: null };
  const value = steady(Number(shown));
  const distance = Math.max(0, Number(bounds.low ?? -Infinity) - value, value - Number(bounds.high ?? Infinity));
  // A hidden value, a date, or a bound that is SQL gives no number.
  return Number.isFinite(distance) ? { off_by: steady(distance) } : {};
}

function steady(value: number): number {
  return Number(value.toPrecision(STEADY_DIGITS));
}
