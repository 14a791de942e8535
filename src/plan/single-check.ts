/** Steps that judge one check with a query of its own. Every shortcut in the planner falls back to these. */

import type { CompiledCheck, FailureQuery } from '../compile/index.js';
import { ALWAYS, columnOf, failingRowSet, failureCondition, select, withCondition } from '../compile/index.js';
import { DqError } from '../support/index.js';
import type { Rows } from '../warehouse/index.js';
import { estimateOwnQueryCost, estimateRows, isLarge, type PlanContext, tableInfoOf } from './context.js';
import { buildCounters, type Counters } from './counts.js';
import { countListing, isSortedListing, listingSql, MAX_LISTED, readListing } from './listing.js';
import { countOf, type FailureCounts, type Listing, onlyRow, type Step, toStepResult } from './step.js';
import { withZeroDates } from './zero-dates.js';

/**
 * Counts the check's failures with one unoptimized query. This is what `--no-optimize` runs, and the last fallback when
 * another query fails. `listing` holds samples that were already fetched, and `failureQuery` may be a faster form of
 * the check's own.
 */
export function plainStep(check: CompiledCheck, cost = 0, listing?: Listing, failureQuery = check.failureQuery): Step {
  const step = { purpose: 'count', checks: [check], cost };
  if (failureQuery.countQuery) {
    return { ...step, sql: failureQuery.countQuery, read: (result) => toStepResult([readCountQuery(check, result)]) };
  }
  const rows = needsEveryCandidate(failureQuery) ? failureQuery : failingRowSet({ ...check, failureQuery }, true);
  const counters = countersOf(check);
  return {
    ...step,
    sql: select({ from: rows.from, where: rows.where, columns: counters.columns }),
    narrow: failureQuery === check.failureQuery ? undefined : () => [plainStep(check, cost, listing)],
    read: (result) => toStepResult([{ ...counters.read(onlyRow(result)), listing }]),
  };
}

/**
 * Judges the check with its own query. Usually few candidates fail, so listing them gives the count and the samples at
 * once. If there are too many, the counts come with a sorted listing, and from a second query otherwise.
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
  // To sort the candidates, the engine finds them all. Counting them in the same query saves finding them again.
  const mayListMany = estimateRows(check.source, context) > MAX_LISTED;
  const counters = mayListMany && isSortedListing(failureQuery) ? countersOf(check) : undefined;
  const totals = counters?.columns.map((aggregate) => `${aggregate} over ()`) ?? [];
  return {
    sql: listingSql(
      { ...check, failureQuery },
      { limit: MAX_LISTED, withBlindSpot: true, withValues: context.withValues, totals },
    ),
    purpose: 'list failures',
    checks: [check],
    cost,
    narrow: () => [plainStep(check, cost)],
    read(result) {
      const listing = readListing(result, MAX_LISTED, totals.length);
      if (listing.complete) return toStepResult([countListing(check, listing)]);
      const counts = counters?.read(result.rows[0]?.slice(-totals.length) ?? []);
      return toStepResult([counts ? { ...counts, listing } : plainStep(check, cost, listing, failureQuery)]);
    },
  };
}

/** The counters for a query whose `where` keeps only the candidates that fail or are in the blind spot, if it can. */
function countersOf(check: CompiledCheck): Counters {
  const { failureQuery } = check;
  // Without a blind spot all of those fail, so the counters need not test them again.
  const onlyFailing = !needsEveryCandidate(failureQuery) && !failureQuery.blindSpot;
  return buildCounters(check, onlyFailing ? { ...failureQuery, fails: ALWAYS } : failureQuery);
}

/**
 * The check's failure query in its fastest form: it tests a row check's prefilter first, and finds repeated keys by
 * sorting where the engine does that faster.
 */
function fastestFailureQuery(check: CompiledCheck, context: PlanContext): FailureQuery {
  const { shareable, source, dialect, failureQuery } = check;
  if (!source) return failureQuery;
  if (shareable?.kind === 'row' && shareable.countsRows && isLarge(source, context)) {
    const { prefilter } = withZeroDates(check, shareable, context);
    const hasOwnPrefilter = shareable.prefilter !== failureCondition(shareable, true);
    return hasOwnPrefilter ? { ...failureQuery, ...withCondition(failureQuery, prefilter, dialect) } : failureQuery;
  }
  if (shareable?.kind !== 'keys') return failureQuery;
  const columns = shareable.keys.flatMap((sql) => columnOf(sql, tableInfoOf(source, context), dialect) ?? []);
  const isSorted = columns.length === shareable.keys.length && dialect.tuning.sortsKeys?.(columns);
  return isSorted ? { ...failureQuery, from: shareable.sortedFrom } : failureQuery;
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
