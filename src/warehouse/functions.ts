import { DqError } from '../support/errors.js';
import { standardSql } from './standard-sql.js';
import { standardTime, type TimeFunctions } from './time-functions.js';

export type PortableType = 'string' | 'timestamp' | 'float' | 'numeric' | 'bigint' | 'int' | 'boolean';

export interface ListAggregate {
  readonly measure: string;
  readonly delimiter: string;
  /** A whole `order by …` clause, or nothing. */
  readonly orderBy: string;
  readonly limit?: string;
}

/**
 * How an engine spells dbt's cross-database macros. Each gives the result that dbt's adapter for the engine gives.
 * Every parameter is SQL unless it says otherwise. What an engine cannot do is a `DqError`.
 */
export interface SqlFunctions {
  readonly types: Readonly<Record<PortableType, string>>;
  /** The catalog's name of a type, as the `dtype` and `data_type` of dbt's Column. */
  columnType(type: string): { readonly dtype: string; readonly dataType: string };
  cast(sql: string, type: string): string;
  safeCast(sql: string, type: string): string;
  booleanToText(sql: string): string;

  readonly currentTimestamp: string;
  readonly currentTimestampInUtc: string;
  /** `text` is `2024-01-31`. */
  date(text: string): string;
  dateAdd(part: string, amount: string, sql: string): string;
  /** How many boundaries of `part` lie between the two. */
  dateDiff(part: string, from: string, to: string): string;
  dateTrunc(part: string, sql: string): string;

  concat(parts: readonly string[]): string;
  length(sql: string): string;
  right(sql: string, length: string): string;
  /** A negative `part` counts from the end. */
  splitPart(sql: string, delimiter: string, part: string): string;
  /** `text` as it must stand between single quotes. */
  escapeQuotes(text: string): string;

  anyValue(sql: string): string;
  boolOr(sql: string): string;
  listAggregate(list: ListAggregate): string;

  array(items: readonly string[], type: string): string;
  arrayAppend(array: string, item: string): string;
  arrayConcat(first: string, second: string): string;

  /** A field or an item of JSON, as JSON text. `sql` may be JSON, text that holds it, or a struct. `key` is not SQL. */
  jsonValue(sql: string, key: string | number): string;
  /** The same as plain text in which case and accents count, with NULL for JSON's null. */
  jsonText(sql: string, key: string | number): string;
  /** The names of an object's fields, as the text of a JSON list. */
  jsonKeys(sql: string): string;
  /** The moment that ISO 8601 text names. */
  instantOfText(sql: string): string;
  readonly time: TimeFunctions;
  /** Text as a key to group or sort by: letter case, accents and trailing spaces all count, whatever its collation. */
  exactKey(sql: string): string;
  /** Present where `jsonText` ignores trailing spaces: a query for the name of a collation that does not. */
  readonly unpaddedCollationQuery?: string;

  /** A view of `information_schema` for one database, whose name is given as it is stored. */
  informationSchema(view: 'tables' | 'schemata', database: string): string;

  /** A query for the first row of each partition, where the engine can say that without naming the columns. */
  firstOfEach?(from: string, partitionBy: string, orderBy: string): string;
  /** Present where dbt-utils leaves `width_bucket` to the engine. */
  widthBucket?(sql: string, low: string, high: string, buckets: string): string;
  /** Present where dbt leaves `generate_series` to the engine: a query for `generated_number` from 1 to `last`. */
  series?(last: string): string;
}

/** The size in a type's name, as in `numeric(10,2)`. */
export const TYPE_SIZE = /\((\d+)(?:, ?(\d+))?\)/;

/** What most engines spell alike. An engine spreads these and adds the rest. */
export const standardFunctions = {
  types: {
    string: 'TEXT',
    timestamp: 'timestamp',
    float: 'float',
    numeric: 'numeric(28,6)',
    bigint: 'bigint',
    int: 'integer',
    boolean: 'boolean',
  },
  cast: (sql, type) => `cast(${sql} as ${type})`,
  safeCast: (sql, type) => `cast(${sql} as ${type})`,
  booleanToText: (sql) => `cast(${sql} as TEXT)`,
  currentTimestamp: 'now()',
  currentTimestampInUtc: "cast(current_timestamp at time zone 'utc' as timestamp)",
  date: (text) => `cast('${text}' as date)`,
  dateTrunc: (part, sql) => `date_trunc('${part}', ${sql})`,
  concat: (parts) => parts.join(' || '),
  length: (sql) => `length(${sql})`,
  right: (sql, length) => `right(${sql}, ${length})`,
  splitPart: (sql, delimiter, part) => `split_part(${sql}, ${delimiter}, ${part})`,
  escapeQuotes: (text) => text.replaceAll("'", "''"),
  anyValue: (sql) => `any_value(${sql})`,
  boolOr: (sql) => `bool_or(${sql})`,
  listAggregate: ({ measure, delimiter, orderBy, limit }) =>
    limit === undefined
      ? `string_agg(${measure}, ${delimiter} ${orderBy})`
      : `array_to_string((array_agg(${measure} ${orderBy}))[1:${limit}], ${delimiter})`,
  array: (items, type) => (items.length > 0 ? `array[${items.join(', ')}]` : `cast(array[] as ${type}[])`),
  arrayAppend: (array, item) => `array_append(${array}, ${item})`,
  arrayConcat: (first, second) => `array_cat(${first}, ${second})`,
  instantOfText: (sql) => `cast(${sql} as timestamptz)`,
  time: standardTime,
  exactKey: (sql) => `(cast(${sql} as varchar) collate "C")`,
  informationSchema: (view, database) => `${database && `${standardSql.quote(database)}.`}information_schema.${view}`,
} satisfies Partial<SqlFunctions>;

/** A string literal, for an engine in which a backslash is an escape. */
export function escapedText(text: string): string {
  return standardSql.text(text.replaceAll('\\', '\\\\'));
}

export function qualifyFirstOfEach(from: string, partitionBy: string, orderBy: string): string {
  return `select * from ${from} qualify row_number() over (partition by ${partitionBy} order by ${orderBy}) = 1`;
}

/** Weeks start on Sunday. As in dbt, counting backwards between two equal weekdays gives one week more. */
export function weeksBetween(from: string, to: string, wholeWeeks: string, weekday: (sql: string) => string): string {
  const wrapped = `case when ${weekday(from)} > ${weekday(to)} then 1 else 0 end`;
  return `(${wholeWeeks} + ${wrapped} - case when ${from} <= ${to} then 0 else 1 end)`;
}

/** Boundaries of years, quarters or months between two dates; undefined for any other part. */
export function calendarBetween(
  part: string,
  from: string,
  to: string,
  field: (name: string, sql: string) => string,
): string | undefined {
  const difference = (name: string): string => `(${field(name, to)} - ${field(name, from)})`;
  if (part === 'year') return difference(part);
  if (part !== 'quarter' && part !== 'month') return undefined;
  return `(${difference('year')} * ${part === 'month' ? 12 : 4} + ${difference(part)})`;
}

export const MICROSECONDS_IN: ReadonlyMap<string, number> = new Map([
  ['hour', 36e8],
  ['minute', 6e7],
  ['second', 1e6],
  ['millisecond', 1e3],
  ['microsecond', 1],
]);

export function unknownPart(part: string, engine: string): DqError {
  return new DqError(`"${part}" is not a date part that dq can use on ${engine}.`, {
    hint: `Choose from: year, quarter, month, week, day, ${[...MICROSECONDS_IN.keys()].join(', ')}.`,
  });
}
