import type { ColumnInfo } from './catalog.js';

/** One part of a key. `column` is known when it is a plain column of a described table. */
export interface KeyPart {
  readonly sql: string;
  readonly column?: ColumnInfo;
  /** Whether NULL here takes the row out of the check. */
  readonly skipsNull: boolean;
}

/** Which SQL is fast on one engine. Nothing here may change an answer. */
export interface Tuning {
  /** Row conditions are cheaper joined by `or` in a filter of their own than as counters beside other measures. */
  readonly filtersFirst: boolean;
  /** A statement is cheap, so a small one is worth sending in the hope of sparing a large one. */
  readonly probes: boolean;
  /** Statements cost more than work does, so even key checks of a large table go into its one scan. */
  readonly sharesKeyScreens: boolean;
  /** Integer keys that are nearly all distinct are grouped faster by sorting than by hashing. */
  readonly sortsIntegerKeys: boolean;
  /** The same condition, in a form that is quicker to test on many rows. */
  readonly fasterCondition?: (sql: string) => string;
  /** The same aggregate, in a form that is quicker to compute. */
  readonly fasterMeasure?: (sql: string) => string;
  /**
   * An aggregate that counts the distinct keys more cheaply than grouping would, or undefined if there is none. It may
   * count too few, which only costs an exact query, and must never count too many: keys that the engine calls equal
   * count once, and a row with NULL in a part that `skipsNull` does not count.
   */
  countDistinct(parts: readonly KeyPart[]): string | undefined;
}
