import type { ValueKind } from './rows.js';

/** Each gives the lower-case hex digits of the hash of some text in UTF-8. */
export interface Hashes {
  /** The cheaper one, which not every engine has. */
  readonly md5?: (sql: string) => string;
  readonly sha256: (sql: string) => string;
}

/**
 * How an engine writes values as text that every other engine writes alike, so that two warehouses can be compared.
 * Different values must never get the same text, and only NULL may give NULL.
 */
export interface Canonical {
  /** The characters, with no collation and without the padding of `char(n)`. */
  text(sql: string): string;
  integer(sql: string): string;
  /** `-0.5`, `12`: no zero at the end of a fraction. */
  decimal(sql: string): string;
  /** `2024-01-31` */
  date(sql: string): string;
  /** `23:59:59.12`, to the microsecond, with no zero at the end of a fraction. */
  time(sql: string): string;
  /** A date and a time as above, of a date or of a timestamp without zone. */
  wallClock(sql: string, kind: ValueKind): string;
  /** As `wallClock`, in UTC. A value without a zone is read in the session's. */
  utc(sql: string, kind: ValueKind): string;
  /** Lower-case hex digits. */
  binary(sql: string): string;

  /** The nearest 64-bit float to an integer or a decimal. */
  nearestFloat(sql: string): string;
  /** A float, as something whose cast to a decimal type keeps every digit that tells it from other 64-bit floats. */
  floatDigits(sql: string): string;
  /** A float that holds a whole number, as a 64-bit integer. */
  toInteger(sql: string): string;
  /** Whether a float can be NaN or infinite. */
  readonly hasNonFinite: boolean;

  readonly hashes: Hashes;
  /** The number that so many hex digits, at most 15, stand for. */
  fromHex(sql: string, digits: number): string;
  /** Something to group text by, which is equal only where its bytes are. */
  bytewise(sql: string): string;
  /** An aggregate for the text that all rows of such a group share. */
  groupedText(sql: string): string;
  /** A subquery whose columns are computed once, however often the query around it names them. */
  computedOnce(query: string): string;
  /** For a value of the kind `other`: `uuid`, `text` if it is text in all but name, or else the name of its type. */
  typeName?(sql: string): string;
}

/** `1.50` as `1.5` and `1.00` as `1`, while `100` stays. It serves for seconds too. */
export function withoutTrailingZeros(
  text: string,
  trimEnd = (sql: string, character: string): string => `rtrim(${sql}, '${character}')`,
): string {
  return `case when ${text} like '%.%' then ${trimEnd(trimEnd(text, '0'), '.')} else ${text} end`;
}

const asText = (sql: string): string => `cast(${sql} as varchar)`;

/** What several engines spell alike. An engine spreads these and adds the rest. */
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
  hasNonFinite: true,
  bytewise: (sql) => sql,
  groupedText: (sql) => `min(${sql})`,
  computedOnce: (query) => query,
} satisfies Partial<Canonical>;
