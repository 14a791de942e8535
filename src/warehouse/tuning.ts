import type { ColumnInfo } from './catalog.js';

/** One part of a key. `column` is known when it is a plain column of a described table. */
export interface KeyPart {
  readonly sql: string;
  readonly column?: ColumnInfo;
}

/** Which SQL is fast on one engine. Nothing here may change an answer. */
export interface Tuning {
  /** Row conditions are cheaper joined by `or` in a filter of their own than as counters beside other measures. */
  readonly filtersFirst: boolean;
  /** A look at a table's first rows is cheap, so it is worth trying for checks that a few rows can prove. */
  readonly probes: boolean;
  /** Statements cost more than work does, so even key checks of a large table go into its one scan. */
  readonly sharesKeyScreens: boolean;
  /**
   * A value whose distinct count is cheaper than grouping by the key, or undefined if there is none. Keys that the
   * engine calls equal, NULL parts included, must give the same value; different keys almost never should.
   */
  keyDigest(parts: readonly KeyPart[]): string | undefined;
}
