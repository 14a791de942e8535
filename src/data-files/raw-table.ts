import type { Location } from '../support/errors.js';
import type { WarehouseError } from '../warehouse/errors.js';

/**
 * The rows of a table's files before their columns have types. Column `n` is stored as text under the name `rn`, and
 * the column `part` holds the index of each row's file in `parts`.
 */
export interface RawTable {
  readonly stored: string;
  readonly columns: readonly RawColumn[];
  readonly header: Location;
  readonly parts: readonly FilePart[];
  /** Where each value first stands in the user's files. */
  find(sought: readonly Sought[]): Promise<Place[]>;
}

/** One of the files of a table. */
export interface FilePart {
  readonly file: string;
  /** Counted from 0, over all the table's files. */
  readonly firstRow: number;
  /** Absent for JSON and workbooks, whose numbers have only one spelling. */
  readonly delimiter?: string;
}

export interface RawColumn {
  /** Empty if the file gives none. */
  readonly name: string;
  /** The file itself marks every value as a string. */
  readonly isString?: boolean;
  /** SQL for the finished value of a column that holds lists or objects. */
  readonly nested?: string;
  /** Why the file does not tell all the values of this column. */
  readonly error?: WarehouseError;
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

export function partAt<Part extends FilePart>(parts: readonly Part[], row: number): Part | undefined {
  return parts.findLast(({ firstRow }) => firstRow <= row);
}
