import type { CompiledCheck } from '../compile/compiled.js';
import { DqError } from '../support/errors.js';
import type { Cell, Rows } from '../warehouse/rows.js';

/** One query, and what its answer means. */
export interface Step {
  readonly sql: string;
  readonly purpose: string;
  readonly checks: readonly CompiledCheck[];
  /** Guessed work, in rows read. The dearest step starts first, so that none is left to finish alone. */
  readonly cost: number;
  read(result: Rows): StepResult;
  /** The same work for only some of the checks, to find the one that broke it. Absent from a check's plain query. */
  readonly narrow?: (checks: readonly CompiledCheck[]) => Step[];
}

/** What is settled, and the queries for what is not. */
export interface StepResult {
  readonly tallies: readonly FailureCounts[];
  readonly next: readonly Step[];
}

/** The exact counts of one check, before any threshold. */
export interface FailureCounts {
  readonly check: CompiledCheck;
  /** As dbt counts them. */
  readonly failures: number;
  readonly rowsAtFault: number;
  /** All rows of its source, where its query counted those anyway. */
  readonly rowsChecked?: number;
  readonly blindSpot?: BlindCount;
  readonly provedBy?: string;
  /** Failing candidates that came back with the counts. */
  readonly listing?: Listing;
}

export interface BlindCount {
  readonly failures: number;
  readonly rowsAtFault: number;
  readonly reason: string;
}

export interface Listing {
  readonly columns: Rows['columns'];
  readonly candidates: readonly Candidate[];
  /** Whether these are all there are. */
  readonly complete: boolean;
}

export interface Candidate {
  readonly cells: readonly Cell[];
  readonly inBlindSpot: boolean;
  readonly weight: number;
  readonly rows: number;
  readonly imbalance: number;
}

export function passed(check: CompiledCheck): FailureCounts {
  return { check, failures: 0, rowsAtFault: 0 };
}

export function progressOf(outcomes: readonly (FailureCounts | Step)[]): StepResult {
  return {
    tallies: outcomes.filter((outcome) => 'failures' in outcome),
    next: outcomes.filter((outcome) => 'sql' in outcome),
  };
}

/** An aggregate query has exactly one row. Anything else must not be read as "no failures". */
export function onlyRow({ rows }: Rows): readonly Cell[] {
  const [row] = rows;
  if (!row || rows.length > 1) throw new DqError(`Expected one row of counts, but the warehouse sent ${rows.length}.`);
  return row;
}

/** A count. NULL is the sum of no rows. */
export function countOf(cell: Cell | undefined): number {
  const count = cell === null ? 0 : Number(cell?.trim() || Number.NaN);
  if (!Number.isFinite(count)) throw new DqError('Expected a count, but the warehouse sent something else.');
  return count;
}
