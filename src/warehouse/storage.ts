/** What it takes to store a query's rows as a table in one engine. */
export interface Storage {
  /** Whether a table can have a name this long. */
  fitsName(name: string): boolean;
  /** Whether quoted names that differ only in letter case may mean the same table. */
  readonly ignoresCase: boolean;
  /**
   * Statements to try, one at a time, before a `create table … as`, where the session's own settings would refuse
   * values that it can read. The first keeps every value. The last does not change which rows a query selects.
   */
  readonly lenientModes?: readonly string[];
}
