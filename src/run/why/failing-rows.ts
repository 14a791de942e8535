/** The failures of a check as rows of one table, which is the form that the search works on. */
import type { RowSet } from '../../compile/index.js';
import type { Relation } from '../../warehouse/index.js';

export interface FailingRows {
  /** Absent if the table is a query. */
  readonly relation?: Relation;
  /** All the rows that the check judged. */
  readonly all: RowSet;
  /** A query of the failing ones, with at least these select-list items, which may read any column of the table. */
  select(columns: readonly string[]): string;
  /** The names, in lower case, that decide whether a row fails, and so explain nothing. */
  readonly checked: readonly string[];
  /** How many of them fail independently, if that is known: the rows that repeat one key count once. */
  readonly independentFailures?: number;
}
