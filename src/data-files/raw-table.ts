/**
 * The raw table: the first stage of loading CSV, JSON and workbooks, in which every field is still text. Readers
 * produce it, and typed-table.ts turns it into typed columns.
 */

import type { Location } from '../support/index.js';
import type { WarehouseError } from '../warehouse/index.js';

/** In the database, column `n` is named `rn`, and the column `part` holds the index in `parts` of each row's file. */
export interface RawTable {
  /** The name of the work table that holds the rows. */
  readonly workTable: string;
  readonly columns: readonly RawColumn[];
  readonly header: Location;
  readonly parts: readonly FilePart[];
  /** Finds where each value first occurs in the user's files, for error messages. */
  locate(lookups: readonly ValueLookup[]): Promise<ValueLocation[]>;
}

/** One of the files of a table. */
export interface FilePart {
  readonly file: string;
  /** Counted from 0, over all the table's files. */
  readonly firstRow: number;
  /** Absent for JSON and workbooks, whose numbers have only one format. */
  readonly delimiter?: string;
}

export interface RawColumn {
  /** Empty if the file gives none. */
  readonly name: string;
  /** The file itself marks every value as a string. */
  readonly isString?: boolean;
  /** SQL for the finished value of a column that holds lists or objects. */
  readonly nested?: string;
  /** Set if the file does not determine all of this column's values, as with a formula that has no stored result. */
  readonly error?: WarehouseError;
}

/** A value to locate in the user's files. */
export interface ValueLookup {
  readonly column: number;
  readonly value: string;
  /** Counted from 0, over all the table's files. */
  readonly row: number;
}

export interface ValueLocation extends Location {
  /** The record's number, from 1, for files that may have all their rows on one line. */
  readonly record?: number;
}

/** The file that a row came from. */
export function partAt<Part extends FilePart>(parts: readonly Part[], row: number): Part | undefined {
  return parts.findLast(({ firstRow }) => firstRow <= row);
}
