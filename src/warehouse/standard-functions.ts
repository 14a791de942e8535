/** Defaults and helpers for an engine's `SqlFunctions`. */
import { DqError } from '../support/index.js';
import type { JsonPath, SqlFunctions } from './functions.js';
import { standardSql } from './standard-sql.js';
import { standardTime } from './time-functions.js';

/** The functions that most engines write alike. An engine spreads these and adds the rest. */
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
  md5: (sql) => `md5(${sql})`,
  position: (part, sql) => `position(${part} in ${sql})`,
  length: (sql) => `length(${sql})`,
  stddev: (sql) => `stddev(${sql})`,
  right: (sql, length) => `right(${sql}, ${length})`,
  splitPart: (sql, delimiter, part) => `split_part(${sql}, ${delimiter}, ${part})`,
  escapeQuotes: (text) => text.replaceAll("'", "''"),
  setOperator: (name) => name,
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
export function backslashEscapedText(text: string): string {
  return standardSql.text(text.replaceAll('\\', '\\\\'));
}

/** A path as most engines write it after the `$`: `."items"[0]`. */
export function jsonPathSteps(path: JsonPath): string {
  return path.map((key) => (typeof key === 'number' ? `[${key}]` : `."${key}"`)).join('');
}

/** `firstOfEach`, for an engine that has `qualify`. */
export function qualifyFirstOfEach(from: string, partitionBy: string, orderBy: string): string {
  return `select * from ${from} qualify row_number() over (partition by ${partitionBy} order by ${orderBy}) = 1`;
}

/**
 * The number of week boundaries between two dates. Weeks start on Sunday. As in dbt, counting backwards between two
 * equal weekdays gives one week more.
 */
export function weeksBetween(from: string, to: string, wholeWeeks: string, weekday: (sql: string) => string): string {
  const crossesSunday = `case when ${weekday(from)} > ${weekday(to)} then 1 else 0 end`;
  return `(${wholeWeeks} + ${crossesSunday} - case when ${from} <= ${to} then 0 else 1 end)`;
}

/**
 * Boundaries of years, quarters or months between two dates; undefined for any other part. `field` writes the SQL that
 * extracts a named part from a date.
 */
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

/** The length of each date part that is shorter than a day. */
export const MICROSECONDS_IN: ReadonlyMap<string, number> = new Map([
  ['hour', 36e8],
  ['minute', 6e7],
  ['second', 1e6],
  ['millisecond', 1e3],
  ['microsecond', 1],
]);

export function unknownPartError(part: string, engine: string): DqError {
  return new DqError(`"${part}" is not a date part that dq can use on ${engine}.`, {
    code: 'unsupported',
    hint: `Choose from: year, quarter, month, week, day, ${[...MICROSECONDS_IN.keys()].join(', ')}.`,
  });
}
