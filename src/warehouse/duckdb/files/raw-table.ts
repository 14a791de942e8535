import type { Location } from '../../../support/errors.js';

/** A file's rows before their columns have types. Column `n` is stored as text under the name `rn`. */
export interface RawTable {
  readonly stored: string;
  readonly columns: readonly RawColumn[];
  readonly header: Location;
  /** Absent for JSON, whose numbers have only one spelling. */
  readonly delimiter?: string;
  /** Where each value first stands in the user's files. */
  find(sought: readonly Sought[]): Promise<Place[]>;
}

export interface RawColumn {
  /** Empty if the file gives none. */
  readonly name: string;
  /** The file itself marks every value as a string. */
  readonly isString?: boolean;
  /** SQL for the finished value of a column that holds lists or objects. */
  readonly nested?: string;
}

export interface Sought {
  readonly column: number;
  readonly value: string;
  /** Counted from 0, over all the table's files. */
  readonly row: number;
}

export interface Place extends Location {
  /** For files that may have all their rows on one line. */
  readonly record?: number;
}
