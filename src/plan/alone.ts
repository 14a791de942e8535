import type { CompiledCheck, FailureQuery } from '../compile/compiled.js';
import { badRows } from '../compile/failing-rows.js';
import { ALWAYS, select } from '../compile/sql.js';
import { DqError } from '../support/errors.js';
import type { Rows } from '../warehouse/rows.js';
import { areIntegers, costAlone, type PlanContext } from './context.js';
import { countsOf } from './counts.js';
import { listingSql, MOST_LISTED, readListing, tallyOfListing } from './listing.js';
import { countOf, type FailureCounts, type Listing, onlyRow, progressOf, type Step } from './step.js';

/** The check as one plain query, with no cleverness: the baseline, and the last word when anything else fails. */
export function plainStep(check: CompiledCheck, cost = 0, listing?: Listing): Step {
  const { failureQuery: finding } = check;
  const step = { purpose: 'count', checks: [check], cost };
  if (finding.countQuery) {
    return { ...step, sql: finding.countQuery, read: (result) => progressOf([readCountQuery(check, result)]) };
  }
  const rows = needsEveryCandidate(finding) ? finding : badRows(check, true);
  const onlyFailing = !needsEveryCandidate(finding) && !finding.blindSpot;
  const counts = countsOf(check, onlyFailing ? { ...finding, fails: ALWAYS } : finding);
  return {
    ...step,
    sql: select({ from: rows.from, where: rows.where, columns: counts.columns }),
    read: (result) => progressOf([{ ...counts.read(onlyRow(result)), listing }]),
  };
}

/**
 * The check by itself. Few candidates fail as a rule, so listing them gives the count and the samples at once; when
 * there are too many, the samples are kept and the count follows.
 */
export function exactStep(check: CompiledCheck, context: PlanContext, finding = fastestFinding(check, context)): Step {
  const cost = costAlone(check, context);
  // A limit could steer the engine to a worse plan for SQL that dq did not write.
  const isFreeQuery = check.failureQuery.shows === '*' && check.shareable === undefined;
  if (isFreeQuery || needsEveryCandidate(check.failureQuery)) return plainStep(check, cost);
  return {
    sql: listingSql(
      { ...check, failureQuery: finding },
      {
        most: MOST_LISTED,
        withBlindSpot: true,
        withValues: context.withValues,
      },
    ),
    purpose: 'list what fails',
    checks: [check],
    cost,
    narrow: () => [plainStep(check, cost)],
    read(result) {
      const listing = readListing(result, MOST_LISTED);
      return progressOf([listing.complete ? tallyOfListing(check, listing) : plainStep(check, cost, listing)]);
    },
  };
}

function fastestFinding(
  { shareable: parts, source, dialect, failureQuery: finding }: CompiledCheck,
  context: PlanContext,
): FailureQuery {
  if (parts?.kind !== 'keys' || !source || !dialect.tuning.sortsIntegerKeys) return finding;
  return areIntegers(parts.keys, source, context) ? { ...finding, from: parts.sortedFrom } : finding;
}

/** Only a check that must notice having no candidates at all looks at those that pass. */
function needsEveryCandidate({ failsWhenEmpty, failsWithoutGroups }: FailureQuery): boolean {
  return failsWhenEmpty !== undefined || failsWithoutGroups === true;
}

function readCountQuery(check: CompiledCheck, result: Rows): FailureCounts {
  const [count] = onlyRow(result);
  if (count === null) throw new DqError('The test should return a count, but returned NULL.');
  return { check, failures: countOf(count), rowsAtFault: countOf(count) };
}
