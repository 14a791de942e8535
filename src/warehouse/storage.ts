/** The `Storage` interface: an engine's rules for storing a query's rows as a table, as `store_failures` does. */

export interface Storage {
  /** Whether `name` is short enough for a table. */
  fitsName(name: string): boolean;
  /** Whether quoted names that differ only in letter case may mean the same table. */
  readonly ignoresCase: boolean;
  /**
   * Provide these if the session's settings could refuse to store values that it can read. Each is a statement that
   * relaxes the settings, tried in turn before a `create table … as`. The first must keep every value, and the last
   * must not change which rows a query selects.
   */
  readonly lenientModes?: readonly string[];
}
