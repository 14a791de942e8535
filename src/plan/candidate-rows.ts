import type { CompiledCheck, RowParts, RowSet, Source } from '../compile/compiled.js';
import { anyOf, narrowed, select } from '../compile/sql.js';
import { unique } from '../support/collections.js';
import type { Rows } from '../warehouse/rows.js';
import { exactStep } from './alone.js';
import { COST, type PlanContext, rowsOf } from './context.js';
import { tallyOfListing } from './listing.js';
import { type Scan, scanSteps } from './scan.js';
import { rowCounters } from './scan-projections.js';
import { type Candidate, countOf, type Listing, progressOf, type Step, type StepResult } from './step.js';
import { withZeroDates } from './zero-dates.js';

/** A table with no more suspect rows than this is counted and sampled by one scan. */
const MOST_SUSPECTS = 100;
const [GOOD, FAILS, BLIND] = [0, 1, 2];

/**
 * The row checks of a large table, as one filter that lets through only the rows that some check suspects. Those rows
 * are listed, which settles counts and samples at once. If there are too many, the listing stops and they are counted.
 */
export function suspectRowSteps(source: Source, checks: readonly CompiledCheck[], context: PlanContext): Step[] {
  // The counting scan knows how many checks fit in one query.
  return scanSteps(countingScan(source, context), checks).map((counting): Step => {
    const served = counting.checks;
    const verdicts = served.map(
      (check, at) => `${verdictSql(partsWithin(source, check, context))} as dq_check_${at + 1}`,
    );
    const columns = context.withValues ? ['*', ...verdicts] : verdicts;
    return {
      ...counting,
      purpose: 'list suspect rows',
      sql: select({ ...suspects(source, served, context), columns, limit: MOST_SUSPECTS + 1 }),
      read(result) {
        const listings = new Map(served.map((check, at) => [check, listingOf(result, served.length, at)]));
        if (result.rows.length > MOST_SUSPECTS) return progressOf([keepingSamples(counting, listings)]);
        return progressOf(
          [...listings].map(([check, listing]) =>
            listing.candidates.length === 0 || partsWithin(source, check, context).countsRows
              ? tallyOfListing(check, listing)
              : exactStep(check, context),
          ),
        );
      },
    };
  });
}

function countingScan(source: Source, context: PlanContext): Scan {
  return {
    purpose: 'count bad rows',
    groups: [],
    rows: (checks) => suspects(source, checks, context),
    cost: (checks) =>
      rowsOf(source, context) *
      (COST.read + (suspects(source, checks, context).where?.length ?? 0) * COST.conditionCharacter),
    reading: (check, use) => rowCounters(check, partsWithin(source, check, context), use),
    otherwise: (open) => open.map((check) => exactStep(check, context)),
  };
}

function suspects(source: Source, checks: readonly CompiledCheck[], context: PlanContext): RowSet {
  const { dialect } = context;
  const screens = unique(checks.map((check) => partsWithin(source, check, context).screen));
  return narrowed(source, anyOf(screens.map(dialect.tuning.fasterCondition ?? String)), dialect);
}

/** A check that rides on a scan of the whole table takes its own filter into its conditions. */
function partsWithin(scanned: Source, check: CompiledCheck, context: PlanContext): RowParts {
  const { source, dialect } = check;
  if (check.shareable?.kind !== 'row' || !source) throw new Error(`${check.check.name} is not a row check`);
  const parts = withZeroDates(check, check.shareable, context);
  if (source.where === scanned.where) return parts;
  const within = (condition: string): string => narrowed(source, condition, dialect).where ?? condition;
  const blindSpot = parts.blindSpot && { ...parts.blindSpot, when: within(parts.blindSpot.when) };
  return {
    kind: 'row',
    fails: within(parts.fails),
    screen: within(parts.screen),
    blindSpot,
    countsRows: parts.countsRows,
  };
}

function verdictSql({ fails, blindSpot }: RowParts): string {
  return `case when ${fails} then ${FAILS}${blindSpot ? ` when ${blindSpot.when} then ${BLIND}` : ''} else ${GOOD} end`;
}

function listingOf({ columns, rows }: Rows, checks: number, at: number): Listing {
  const width = columns.length - checks;
  const candidates = rows.flatMap((row): Candidate[] => {
    const verdict = countOf(row[width + at]);
    return verdict === GOOD
      ? []
      : [{ cells: row.slice(0, width), inBlindSpot: verdict === BLIND, weight: 1, rows: 1, imbalance: 0 }];
  });
  return { columns: columns.slice(0, width), candidates, complete: rows.length <= MOST_SUSPECTS };
}

function keepingSamples(counting: Step, listings: ReadonlyMap<CompiledCheck, Listing>): Step {
  const read = (result: Rows): StepResult => {
    const { tallies, next } = counting.read(result);
    return { next, tallies: tallies.map((tally) => ({ ...tally, listing: listings.get(tally.check) })) };
  };
  return { ...counting, read };
}
