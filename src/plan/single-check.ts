/** Steps that judge one check with a query of its own. Every shortcut in the planner falls back to these. */

import type { CompiledCheck, FailureQuery } from '../compile/index.js';
import { ALWAYS, failingRowSet, select } from '../compile/index.js';
import { DqError } from '../support/index.js';
import type { Rows } from '../warehouse/index.js';
import { areIntegers, estimateOwnQueryCost, type PlanContext } from './context.js';
import { buildCounters } from './counts.js';
import { countListing, listingSql, MAX_LISTED, readListing } from './listing.js';
import { countOf, type FailureCounts, type Listing, onlyRow, type Step, toStepResult } from './step.js';

/**
 * Counts the check's failures with one unoptimized query. This is what `--no-optimize` runs, and the last fallback when
 * another query fails. `listing` holds samples that were already fetched.
 */
export function plainStep(check: CompiledCheck, cost = 0, listing?: Listing): Step {
  const { failureQuery } = check;
  const step = { purpose: 'count', checks: [check], cost };
  if (failureQuery.countQuery) {
    return { ...step, sql: failureQuery.countQuery, read: (result) => toStepResult([readCountQuery(check, result)]) };
  }
  const rows = needsEveryCandidate(failureQuery) ? failureQuery : failingRowSet(check, true);
  // If the `where` already keeps only failing candidates, the counters need not test them again.
  const onlyFailing = !needsEveryCandidate(failureQuery) && !failureQuery.blindSpot;
  const counters = buildCounters(check, onlyFailing ? { ...failureQuery, fails: ALWAYS } : failureQuery);
  return {
    ...step,
    sql: select({ from: rows.from, where: rows.where, columns: counters.columns }),
    read: (result) => toStepResult([{ ...counters.read(onlyRow(result)), listing }]),
  };
}

/**
 * Judges the check with its own query. Usually few candidates fail, so listing them gives the count and the samples at
 * once. If there are too many, the samples are kept and a count query follows.
 */
export function exactStep(
  check: CompiledCheck,
  context: PlanContext,
  failureQuery = fastestFailureQuery(check, context),
): Step {
  const cost = estimateOwnQueryCost(check, context);
  // With SQL that dq did not write, a `limit` could lead the engine to a worse plan.
  const isFreeQuery = check.failureQuery.shows === '*' && check.shareable === undefined;
  // Listing whole rows would bill every column, even when the check passes.
  const billsWholeRows = check.dialect.billsByBytes && typeof check.failureQuery.shows === 'string';
  if (isFreeQuery || billsWholeRows || needsEveryCandidate(check.failureQuery)) return plainStep(check, cost);
  return {
    sql: listingSql(
      { ...check, failureQuery },
      {
        limit: MAX_LISTED,
        withBlindSpot: true,
        withValues: context.withValues,
      },
    ),
    purpose: 'list failures',
    checks: [check],
    cost,
    narrow: () => [plainStep(check, cost)],
    read(result) {
      const listing = readListing(result, MAX_LISTED);
      return toStepResult([listing.complete ? countListing(check, listing) : plainStep(check, cost, listing)]);
    },
  };
}

/** The check's failure query, changed to find repeated integer keys by sorting on an engine where that is faster. */
function fastestFailureQuery(
  { shareable, source, dialect, failureQuery }: CompiledCheck,
  context: PlanContext,
): FailureQuery {
  if (shareable?.kind !== 'keys' || !source || !dialect.tuning.sortsIntegerKeys) return failureQuery;
  return areIntegers(shareable.keys, source, context) ? { ...failureQuery, from: shareable.sortedFrom } : failureQuery;
}

/** Whether passing candidates must be counted too, which is so only for a check that must notice having none at all. */
function needsEveryCandidate({ failsWhenEmpty, failsWithoutGroups }: FailureQuery): boolean {
  return failsWhenEmpty !== undefined || failsWithoutGroups === true;
}

function readCountQuery(check: CompiledCheck, result: Rows): FailureCounts {
  const [count] = onlyRow(result);
  if (count === null) throw new DqError('The test should return a count, but returned NULL.', { code: 'cannot_judge' });
  return { check, failures: countOf(count), failingRows: countOf(count) };
}
