/**
 * Canonical text: one way to write each value as text, the same on every engine. Cross-warehouse checks compare and
 * hash this text in place of the values.
 */
import type { ValueKind } from './rows.js';

/** Hash functions. Each takes SQL for a text, and returns SQL for the hash of its UTF-8 bytes in lower-case hex. */
export interface Hashes {
  /** The cheaper hash. Leave it out if the engine may lack it. */
  readonly md5?: (sql: string) => string;
  readonly sha256: (sql: string) => string;
}

/** Types that engines name and print differently, but that have a common form. Each method takes and returns SQL. */
export type SpecialType = {
  /** Matches the engine's names for these types. */
  readonly names: RegExp;
} & (
  | {
      readonly family: 'json';
      /** The document as JSON text in any layout, with every digit. Only NULL may give NULL, and NULL must. */
      text(sql: string): string;
    }
  | {
      readonly family: 'bits';
      /** The bits as `0` and `1`, as many as the type has. */
      text(sql: string, type: string): string;
      /** Provide it if the engine also treats the bits as an integer. */
      readonly number?: (sql: string) => string;
    }
  | {
      readonly family: 'interval';
      /** The years and months as a number of months, and the rest as a number of seconds. Both are decimals. */
      months(sql: string): string;
      seconds(sql: string): string;
    }
);

/**
 * SQL that converts a value to its canonical text. Each method takes an SQL expression and returns one. Different
 * values must never get the same text, and only NULL may give NULL.
 */
export interface Canonical {
  /** Text as its plain characters, with no collation and without the padding of `char(n)`. */
  text(sql: string): string;
  /** An integer as `-12`, with no padding. */
  integer(sql: string): string;
  /** A decimal as `-0.5` or `12`, with no trailing zeros in the fraction. */
  decimal(sql: string): string;
  /** A date as `2024-01-31`. */
  date(sql: string): string;
  /** A time as `23:59:59.12`, to the microsecond, with no trailing zeros in the fraction. */
  time(sql: string): string;
  /** A date or a timestamp without zone, as `2024-01-31 23:59:59.12`. `kind` says which of the two it is. */
  wallClock(sql: string, kind: ValueKind): string;
  /** The same format as `wallClock`, converted to UTC. A value without a zone is read in the session's time zone. */
  utc(sql: string, kind: ValueKind): string;
  /** Bytes as lower-case hex digits. */
  binary(sql: string): string;

  /** The nearest 64-bit float to an integer or a decimal. */
  nearestFloat(sql: string): string;
  /** A float, in a form whose cast to a decimal type keeps enough digits to distinguish any two 64-bit floats. */
  floatDigits(sql: string): string;
  /** A float that holds a whole number, as a 64-bit integer. */
  toInteger(sql: string): string;
  /** An integer of any size, in a type that `mod` accepts together with a 64-bit number. */
  wideInteger(sql: string): string;
  /** Whether a float can be NaN or infinite. */
  readonly hasNonFinite: boolean;

  readonly hashes: Hashes;
  /** Parses a text of exactly `digits` hex digits, at most 15, as a number. */
  fromHex(sql: string, digits: number): string;
  /** A grouping key for text: two keys are equal only if the bytes of the texts are. */
  bytewise(sql: string): string;
  /** An aggregate that returns the text shared by all rows of a group made by `bytewise`. */
  groupedText(sql: string): string;
  /** Rewrites a subquery so that its columns are computed once, however often the outer query uses them. */
  computedOnce(query: string): string;
  /**
   * SQL for the type of a value of the kind `other`: `uuid`, `text` if the type behaves as text, or else its own name.
   * Leave it out if the engine cannot report this.
   */
  typeName?(sql: string): string;
  readonly specialTypes: readonly SpecialType[];
  /**
   * For a type that the engine cannot group or compare: converts a value to one that it can, so that different values
   * stay different. Undefined for any other type. It serves comparisons within one warehouse.
   */
  readonly groupable?: (type: string) => ((sql: string) => string) | undefined;
}

/** Turns `1.50` into `1.5` and `1.00` into `1`, and leaves `100` alone. It also works on fractions of a second. */
export function withoutTrailingZeros(
  text: string,
  trimEnd = (sql: string, character: string): string => `rtrim(${sql}, '${character}')`,
): string {
  return `case when ${text} like '%.%' then ${trimEnd(trimEnd(text, '0'), '.')} else ${text} end`;
}

const asText = (sql: string): string => `cast(${sql} as varchar)`;

/** Intervals, on an engine whose `extract` gives the seconds as part of the microseconds. */
export function extractedInterval(decimalType: string): SpecialType {
  // Of an infinite interval, only the years, days and hours are not NULL.
  const part = (name: string, sql: string): string => `cast(extract(${name} from ${sql}) as ${decimalType})`;
  const finitePart = (name: string, sql: string): string => `coalesce(${part(name, sql)}, 0)`;
  return {
    family: 'interval',
    names: /^interval$/,
    months: (sql) => `${part('year', sql)} * 12 + ${finitePart('month', sql)}`,
    seconds: (sql) =>
      `${part('day', sql)} * 86400 + ${part('hour', sql)} * 3600 + ${finitePart('minute', sql)} * 60 + ${finitePart('microseconds', sql)} * 0.000001`,
  };
}

/** Defaults that several engines share. An engine spreads these and adds the rest. */
export const standardCanonical = {
  integer: asText,
  decimal: (sql) => withoutTrailingZeros(asText(sql)),
  date: asText,
  time: asText,
  wallClock: (sql) => asText(`cast(${sql} as timestamp)`),
  utc: (sql) => asText(`cast(${sql} as timestamptz) at time zone 'UTC'`),
  nearestFloat: (sql) => `cast(${sql} as double precision)`,
  // A direct cast keeps only 6 or 15 digits on Postgres, and invents digits on DuckDB.
  floatDigits: (sql) => asText(`cast(${sql} as double precision)`),
  toInteger: (sql) => `cast(${sql} as bigint)`,
  wideInteger: (sql) => sql,
  hasNonFinite: true,
  bytewise: (sql) => sql,
  groupedText: (sql) => `min(${sql})`,
  computedOnce: (query) => query,
} satisfies Partial<Canonical>;
