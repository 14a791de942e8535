/**
 * A shortcut for `relationships` checks. If the parent's integer keys have no gaps, as generated keys often do, a child
 * key between the lowest and the highest needs no look-up.
 */

import type { CompiledCheck, LookupParts } from '../compile/index.js';
import { allOf, select } from '../compile/index.js';
import { areIntegers, estimateOwnQueryCost, estimateRows, type PlanContext } from './context.js';
import { exactStep } from './single-check.js';
import { onlyRow, type Step, toStepResult } from './step.js';

/** The child must be this many times larger than the parent, so that little is wasted if the parent has gaps. */
const MIN_CHILD_TO_PARENT_RATIO = 4;

/**
 * A step that measures the parent's keys, or undefined if the shortcut does not apply. The join still follows, on only
 * the rows outside the range if there are no gaps, and only the join decides a failure.
 */
export function denseParentStep(check: CompiledCheck, parts: LookupParts, context: PlanContext): Step | undefined {
  const { source, failureQuery } = check;
  const { keys, parent, parentKeys } = parts;
  const [key, parentKey] = [keys[0], parentKeys[0]];
  if (keys.length > 1 || !key || !parentKey) return undefined;
  if (!source || source.where !== undefined) return undefined;
  if (!areIntegers([key], source, context) || !areIntegers([parentKey], parent, context)) return undefined;
  if (estimateRows(parent, context) * MIN_CHILD_TO_PARENT_RATIO > estimateRows(source, context)) return undefined;
  return {
    sql: select({ ...parent, columns: [`min(${parentKey})`, `max(${parentKey})`, `count(distinct ${parentKey})`] }),
    purpose: "see whether the parent's keys have gaps, before the join",
    checks: [check],
    cost: estimateOwnQueryCost(check, context),
    narrow: () => [exactStep(check, context)],
    read(result) {
      const [low, high, count] = onlyRow(result).map((cell) =>
        cell !== null && /^-?\d+$/.test(cell) ? BigInt(cell) : undefined,
      );
      const isDense = low !== undefined && high !== undefined && high - low + 1n === count;
      const where = allOf([failureQuery.where, `${key} not between ${low} and ${high}`]);
      return toStepResult([exactStep(check, context, isDense ? { ...failureQuery, where } : failureQuery)]);
    },
  };
}
