/**
 * Counts the failures of several checks of a small table in one statement, where each would need a query of its own:
 * relationships, and row checks with a filter that no other check has. The work is the same, and the round trips fewer.
 */

import type { CompiledCheck, Source } from '../compile/index.js';
import { failingRowSet, select } from '../compile/index.js';
import { groupBy, sum } from '../support/index.js';
import { estimateOwnQueryCost, type PlanContext, tableInfoOf } from './context.js';
import { exactStep } from './single-check.js';
import { countOf, passed, type Step, toStepResult } from './step.js';

/** A check that fails needs a second query, so fewer than this would save little. */
const MIN_CHECKS = 3;
/** With these limits a statement stays short, and holds up no other for long. */
const MAX_CHECKS = 25;
const MAX_PARENT_ROWS = 100_000;

/** Those of one table's checks that are worth counting together. */
export function findSmallChecks(checks: readonly CompiledCheck[], context: PlanContext): CompiledCheck[] {
  const byFilter = groupBy(checks, ({ source }) => source?.where);
  const small = checks.filter(({ source, shareable }) => {
    if (!source || !hasFewerRows(source, context.largeTableRows, context)) return false;
    if (shareable?.kind === 'lookup') return hasFewerRows(shareable.parent, MAX_PARENT_ROWS, context);
    return shareable?.kind === 'row' && source.where !== undefined && byFilter.get(source.where)?.length === 1;
  });
  return small.length >= MIN_CHECKS ? small : [];
}

/** A stored table without statistics counts as small, since an engine soon gathers them for a large one. */
function hasFewerRows(source: Source, limit: number, context: PlanContext): boolean {
  const table = tableInfoOf(source, context);
  return table?.kind === 'table' && (table.estimatedRows ?? 0) < limit;
}

/** Steps that pass the checks with no failing row. Each of the others then gets its own query. */
export function smallCheckSteps(checks: readonly CompiledCheck[], context: PlanContext): Step[] {
  if (checks.length <= 1) return checks.map((check) => exactStep(check, context));
  if (checks.length > MAX_CHECKS)
    return [checks.slice(0, MAX_CHECKS), checks.slice(MAX_CHECKS)].flatMap((some) => smallCheckSteps(some, context));
  const counts = checks.map((check, index) =>
    select({ ...failingRowSet(check, true), columns: [`${index} as dq_check`, 'count(*) as dq_failing'] }),
  );
  const step: Step = {
    sql: counts.join('\nunion all\n'),
    purpose: 'count the failing rows of each check',
    checks,
    cost: sum(checks.map((check) => estimateOwnQueryCost(check, context))),
    narrow: (some) => smallCheckSteps(some, context),
    read({ rows }) {
      const clean = new Set(rows.flatMap(([index, failing]) => (countOf(failing) === 0 ? [countOf(index)] : [])));
      return toStepResult(checks.map((check, index) => (clean.has(index) ? passed(check) : exactStep(check, context))));
    },
  };
  return [step];
}
