/**
 * Tells the checks whose failing rows are rows of a table from those whose rows are computed, such as a gap in a
 * sequence or a count. The number of computed rows does not show how bad the data is.
 */
import type { CompiledCheck } from '../../compile/index.js';
import { isCode, tokenize } from '../../warehouse/index.js';

/** Keywords that merge rows or cut their number. */
const MERGES_ROWS = /^(group|having|limit|fetch|top|qualify|union|intersect|except|minus|pivot|summarize)$/;

/** A `fail_calc`, or a query that returns the count, is the user's own measure of such rows. */
export function hasDerivedRows({ failureQuery, shareable, crossWarehouse, config, dialect }: CompiledCheck): boolean {
  if (config.failCalc || failureQuery.countQuery) return false;
  if (failureQuery.spansRows) return true;
  if (failureQuery.shows !== '*' || shareable || crossWarehouse) return false;
  const words = tokenize(failureQuery.from, dialect.syntax)
    .filter(isCode)
    .map(({ text }) => text.toLowerCase());
  let isInSelectList = false;
  for (const word of words) {
    // Any function in a select list may be an aggregate.
    if (MERGES_ROWS.test(word) || (isInSelectList && (word === '(' || word === 'distinct'))) return true;
    if (word === 'select' || word === 'from') isInSelectList = word === 'select';
  }
  return false;
}
