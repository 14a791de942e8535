import type { Canonical } from './canonical.js';
import type { ColumnInfo } from './catalog.js';
import type { TypeNames } from './column-types.js';
import type { SqlFunctions } from './functions.js';
import type { Relation } from './relation.js';
import type { ValueKind } from './rows.js';
import type { Storage } from './storage.js';
import type { Tuning } from './tuning.js';

export const TIME_PARTS = [
  'microsecond',
  'millisecond',
  'second',
  'minute',
  'hour',
  'day',
  'week',
  'month',
  'quarter',
  'year',
] as const;
export type TimePart = (typeof TIME_PARTS)[number];

/** How one engine spells SQL. Everything here is pure, and parameters named `sql` are SQL, not text. */
export interface Dialect {
  readonly name: string;
  /** Whether dbt quotes the parts of a relation's name here, unless told otherwise. */
  readonly quotesRelations: boolean;
  /** Whether a relation's name can have a database before its schema. */
  readonly hasDatabases: boolean;
  /** The kinds of column that can hold NaN or an infinity. */
  readonly nanKinds: readonly ValueKind[];
  /** Whether a join with no index to use would compare every pair of rows. */
  readonly joinsNeedIndex: boolean;
  readonly tuning: Tuning;
  readonly syntax: Syntax;
  readonly functions: SqlFunctions;
  readonly canonical: Canonical;
  readonly typeNames: TypeNames;
  readonly storage: Storage;
  /** The keys of a check's config that this engine applies to the check's statements. */
  readonly sessionKeys?: readonly string[];

  /** The name that the engine understands when it meets `name` without quotes. */
  fold(name: string): string;
  quote(name: string): string;
  /** A string literal that holds exactly `value`. */
  text(value: string): string;

  /** The present, as a timestamp without zone on the session's clock. */
  readonly now: string;
  /** `moment`, in the same form as `now`. */
  instant(moment: Date): string;
  addTime(part: TimePart, amountSql: string, sql: string): string;
  /** Seconds from one timestamp to another, with their fraction. */
  secondsBetween(fromSql: string, toSql: string): string;
  toTimestamp(sql: string): string;
  toText(sql: string): string;
  /** A floating-point number, for a division that keeps its digits. */
  toFloat(sql: string): string;
  /** An expression that is the same for every row, such as one of the clock, written so that it is computed once. */
  constant(sql: string): string;
  /** Sort keys for ascending order with NULL at the end. */
  nullsLast(sql: string): string;
  /** True where `sql` is text of only spaces, tabs and line ends, or of nothing. */
  isBlank(sql: string): string;
  /** True where the regular expression matches the whole text, whatever its collation. `.` matches a line end too. */
  matches(sql: string, pattern: string, ignoreCase: boolean): string;
  /** An aggregate: how many distinct values there are, with 2 standing for any more than one. */
  countUpToTwo(sql: string): string;

  /** A column as the number or text that it stands for. Absent where every type compares as that already. */
  readonly plainValue?: (sql: string, column: ColumnInfo) => string;
  /** Rewrites both sides of `sql in (literals)`, for an engine that would convert one of them with a loss. */
  readonly listedValues?: (sql: string, literals: readonly string[], column?: ColumnInfo) => ValueList;
  /** False where `toText` would lose bytes that are no text. Absent where it cannot. */
  readonly isValidText?: (sql: string) => string;
  /** True for the date 0000-00-00, which may satisfy `is null` in a `where` and nowhere else. Absent if there is none. */
  readonly isZeroDate?: (sql: string, column?: ColumnInfo) => string;
}

export interface ValueList {
  readonly sql: string;
  readonly literals: readonly string[];
}

/** What it takes to tell code from strings and comments in this engine's SQL. */
export interface Syntax {
  readonly backslashEscapes: boolean;
  /** `plain` strings stand between `$$`. `tagged` ones may also stand between `$tag$`. */
  readonly dollarQuotes: 'none' | 'plain' | 'tagged';
  /** Whether `E'…'` is a string with backslash escapes. */
  readonly escapeStrings?: boolean;
  /** Whether names stand in backticks. Text in double quotes then has the escapes of a string. */
  readonly backtickNames?: boolean;
  /** Whether a carriage return by itself ends a line comment. */
  readonly returnEndsComment?: boolean;
  readonly nestedComments: boolean;
  /** What starts a comment that runs to the end of the line. A trailing space stands for any white space. */
  readonly lineComments: readonly string[];
}

export function relationSql(dialect: Dialect, relation: Relation): string {
  const parts = [
    dialect.hasDatabases && relation.schema ? relation.database : undefined,
    relation.schema,
    relation.name,
  ];
  return parts.flatMap((part) => (part ? [dialect.quote(part)] : [])).join('.');
}
