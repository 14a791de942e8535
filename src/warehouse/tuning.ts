import type { ColumnInfo } from './catalog.js';
import type { ValueKind } from './rows.js';

/** One part of a key. `column` is known when it is a plain column of a described table. */
export interface KeyPart {
  readonly sql: string;
  readonly column?: ColumnInfo;
  /** Whether NULL here takes the row out of the check. */
  readonly skipsNull: boolean;
}

/** Kinds whose equal values are stored alike, or compared by a collation. A float has two zeros, and JSON many forms. */
const COUNTABLE_KINDS: readonly ValueKind[] = [
  'integer',
  'decimal',
  'boolean',
  'text',
  'binary',
  'date',
  'time',
  'timestamp',
  'timestamptz',
];

/** `count(distinct a, b)`, if every part is a column for which that is known to agree with grouping. */
export function countDistinctColumns(parts: readonly KeyPart[]): string | undefined {
  const areCountable = parts.every(({ column }) => column && COUNTABLE_KINDS.includes(column.kind));
  return areCountable ? `count(distinct ${parts.map(({ sql }) => sql).join(', ')})` : undefined;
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
  /** The integer types that compare with a literal as plain numbers do. Shortcuts for integers take no others. */
  readonly plainIntegers: RegExp;
  /** The same condition, in a form that is quicker to test on many rows. */
  readonly fasterCondition?: (sql: string) => string;
  /** An aggregate that counts a column's NULLs more quickly than testing each row does. */
  readonly countNulls?: (sql: string) => string;
  /**
   * An aggregate that counts the distinct keys more cheaply than grouping would, or undefined if there is none. It may
   * count too few, which only costs an exact query, and must never count too many: keys that the engine calls equal
   * count once, and a row with NULL in a part that `skipsNull` does not count.
   */
  countDistinct(parts: readonly KeyPart[]): string | undefined;
}
