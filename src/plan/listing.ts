/**
 * A listing is a query for the first few failing candidates (rows, values or groups) of a check, with the weight of
 * each: how many failures it counts as. It gives the samples, and also the exact counts when it is complete.
 */

import type { CompiledCheck, FailureQuery } from '../compile/index.js';
import { ALWAYS, failingRowSet, flag, select, shownColumns } from '../compile/index.js';
import { sum } from '../support/index.js';
import type { Rows } from '../warehouse/index.js';
import { type Candidate, countOf, type FailureCounts, type Listing } from './step.js';

/** With at most this many failing candidates, one query gives both the counts and the samples. */
export const MAX_LISTED = 50;

/** The columns that follow a candidate's values: `inBlindSpot`, `weight`, `rows` and `imbalance` of `Candidate`. */
const COUNT_COLUMNS = ['dq_blind', 'dq_weight', 'dq_at_fault', 'dq_imbalance'] as const;

interface ListingRequest {
  readonly limit: number;
  readonly withBlindSpot: boolean;
  /** Without values, only the weight of each candidate leaves the warehouse. */
  readonly withValues: boolean;
  /** Window functions over all failing candidates, whose values end each row. */
  readonly totals?: readonly string[];
}

/** Selects failing candidates, worst first where sorting is free. It asks for one extra row, to tell if more exist. */
export function listingSql(check: CompiledCheck, request: ListingRequest): string {
  const { limit, withBlindSpot, withValues, totals = [] } = request;
  const { fails, blindSpot, rows, imbalance = '0' } = check.failureQuery;
  const weight = weightSql(check.failureQuery);
  const countSql = [blindSpot && fails !== ALWAYS ? `1 - ${flag(fails)}` : '0', weight, rows ?? weight, imbalance];
  const shown = withValues ? shownColumns(check) : [];
  // Failures come before the blind spot, and those of more rows first. Column 1 breaks ties, so that the same data
  // gives the same samples.
  const order = ['dq_blind', 'dq_at_fault desc', ...shown.slice(0, 1).map(() => '1')];
  return select({
    ...failingRowSet(check, withBlindSpot),
    columns: [
      ...shown,
      ...countSql.map((sql, index) => `${sql} as ${COUNT_COLUMNS[index]}`),
      ...totals.map((sql, index) => `${sql} as dq_total_${index + 1}`),
    ],
    orderBy: isSortedListing(check.failureQuery) ? order : [],
    limit: limit + 1,
  });
}

/** Whether the candidates are values or groups, which the engine must compute in full before it returns any. */
export function isSortedListing({ shows, unit, rows }: FailureQuery): boolean {
  return typeof shows !== 'string' && unit !== 'table' && rows !== undefined;
}

/** SQL for how many failures a candidate counts as, whether it fails or is in the blind spot. */
export function weightSql({ fails, weight = '1', blindSpot }: FailureQuery): string {
  return blindSpot?.weight ? `case when ${fails} then ${weight} else ${blindSpot.weight} end` : weight;
}

/** Reads the result of `listingSql`, keeping at most `limit` candidates, and leaving out the last `totalCount` columns. */
export function readListing({ columns, rows }: Rows, limit: number, totalCount = 0): Listing {
  const width = columns.length - COUNT_COLUMNS.length - totalCount;
  const candidates = rows.slice(0, limit).map((row): Candidate => {
    const [blind, weight = 0, failingRows = 0, imbalance = 0] = row.slice(width).map(countOf);
    return { cells: row.slice(0, width), inBlindSpot: blind === 1, weight, rows: failingRows, imbalance };
  });
  return { columns: columns.slice(0, width), candidates, complete: rows.length <= limit };
}

/** The counts of a check that the catalog has answered. Undefined for any other. */
export function countKnownFailures(check: CompiledCheck): FailureCounts | undefined {
  const { shows } = check.failureQuery;
  if (!check.knownFailures || typeof shows === 'string') return undefined;
  return countListing(check, {
    columns: shows.map(({ name }) => ({ name, kind: 'text' })),
    candidates: check.knownFailures.map((failure) => ({ ...failure, weight: 1, rows: 1, imbalance: 0 })),
    complete: true,
  });
}

/** Adds up the counts of a complete listing. */
export function countListing(check: CompiledCheck, listing: Listing): FailureCounts {
  const total = (inBlindSpot: boolean, part: 'weight' | 'rows' | 'imbalance'): number =>
    sum(
      listing.candidates
        .filter((candidate) => candidate.inBlindSpot === inBlindSpot)
        .map((candidate) => candidate[part]),
    );
  const reason = check.failureQuery.blindSpot?.reason;
  const blind = total(true, 'weight');
  return {
    check,
    listing,
    failures: total(false, 'weight') + Math.abs(total(false, 'imbalance')),
    failingRows: total(false, 'rows'),
    blindSpot:
      reason !== undefined && blind > 0 ? { failures: blind, failingRows: total(true, 'rows'), reason } : undefined,
  };
}
