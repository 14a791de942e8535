/** The `Storage` interface: an engine's rules for storing a query's rows as a table, as `store_failures` does. */

import type { Relation } from './relation.js';

export interface Storage {
  /** Whether `name` is short enough for a table. */
  fitsName(name: string): boolean;
  /** Whether quoted names that differ only in letter case may mean the same table. */
  readonly ignoresCase: boolean;
  /** The word after `create` that makes a schema. Provide it if that is not `schema`. */
  readonly schemaKeyword?: string;
  /** SQL that creates `table` from `query`, with a comment. `comment` is a string literal. */
  createWithComment(table: string, query: string, comment: string): string;
  /** A query for the comment on a table, given as the catalog describes it. */
  selectComment(relation: Relation, literals: Literals): string;
  /**
   * Provide these if the session's settings could refuse to store values that it can read. Each is a statement that
   * relaxes the settings, tried in turn before a `create table … as`. The first must keep every value, and the last
   * must not change which rows a query selects.
   */
  readonly lenientModes?: readonly string[];
}

/** How the engine writes a name and a string. */
interface Literals {
  quote(name: string): string;
  text(value: string): string;
}

/** `Storage.createWithComment` for engines that have `comment on`. */
export function createThenComment(table: string, query: string, comment: string): string {
  return `create table ${table} as\n${query}\n;\ncomment on table ${table} is ${comment}`;
}
