import type { CompiledCheck, LookupParts } from '../compile/compiled.js';
import { allOf, select } from '../compile/sql.js';
import { exactStep } from './alone.js';
import { areIntegers, costAlone, type PlanContext, rowsOf } from './context.js';
import { onlyRow, progressOf, type Step } from './step.js';

/** Measuring a parent this much smaller than its child wastes little when it turns out to have gaps. */
const TIMES_SMALLER = 4;

/**
 * When a parent's integer keys run from one number to another with no gap, as generated ones do, a child's key between
 * them needs no looking up. The join is left with the rows outside, and it alone decides a failure.
 */
export function denseParentStep(check: CompiledCheck, parts: LookupParts, context: PlanContext): Step | undefined {
  const { source, failureQuery: finding } = check;
  const { key, parent, parentKey } = parts;
  if (!source || source.where !== undefined) return undefined;
  if (!areIntegers([key], source, context) || !areIntegers([parentKey], parent, context)) return undefined;
  if (rowsOf(parent, context) * TIMES_SMALLER > rowsOf(source, context)) return undefined;
  return {
    sql: select({ ...parent, columns: [`min(${parentKey})`, `max(${parentKey})`, `count(distinct ${parentKey})`] }),
    purpose: "see whether the parent's keys have gaps, before the join",
    checks: [check],
    cost: costAlone(check, context),
    narrow: () => [exactStep(check, context)],
    read(result) {
      const [low, high, count] = onlyRow(result).map((cell) =>
        cell !== null && /^-?\d+$/.test(cell) ? BigInt(cell) : undefined,
      );
      const isDense = low !== undefined && high !== undefined && high - low + 1n === count;
      const where = allOf([finding.where, `${key} not between ${low} and ${high}`]);
      return progressOf([exactStep(check, context, isDense ? { ...finding, where } : finding)]);
    },
  };
}
