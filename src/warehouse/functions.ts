/**
 * The `SqlFunctions` interface: an engine's SQL for dbt's cross-database macros, and for JSON and time.
 * `standard-functions.ts` has the defaults.
 */
import type { YamlNode } from '../yaml/index.js';
import type { TimeFunctions } from './time-functions.js';

/** The types that dbt names with macros such as `dbt.type_string()`. */
export type PortableType = 'string' | 'timestamp' | 'float' | 'numeric' | 'bigint' | 'int' | 'boolean';

/** The keys of objects and the indexes of lists, from 0, that lead to a value in JSON. They are text, not SQL. */
export type JsonPath = readonly (string | number)[];

/** The arguments of `dbt.listagg`, each as SQL. */
export interface ListAggregate {
  readonly measure: string;
  readonly delimiter: string;
  /** A whole `order by …` clause, or nothing. */
  readonly orderBy: string;
  readonly limit?: string;
}

/** A regular expression in the engine's own syntax. */
export interface Pattern {
  /** A string literal. */
  readonly literal: string;
  /** The literal with its backslashes read as escapes, for an engine on which dbt-expectations ignores `is_raw`. */
  readonly escaped: string;
  /** Letters, such as `i`. May be empty. */
  readonly flags: string;
}

/**
 * A member named after a dbt macro must give the same result as dbt's adapter for the engine. Every parameter is SQL
 * unless its comment says otherwise, and a date `part` is a bare word such as `day`. A member that the engine cannot
 * support throws a `DqError` with the code `unsupported`.
 */
export interface SqlFunctions {
  /** The engine's name for each portable type, as used in a cast. */
  readonly types: Readonly<Record<PortableType, string>>;
  /** The type for a fixture's text. Provide it if `types.string` has a size, or if a bare string has no type. */
  readonly fixtureTextType?: string;
  /** Converts the catalog's name of a type to the `dtype` and `data_type` of dbt's Column. */
  columnType(type: string): { readonly dtype: string; readonly dataType: string };
  cast(sql: string, type: string): string;
  /** A cast that gives NULL for a bad value if dbt's adapter does, and otherwise a plain cast. */
  safeCast(sql: string, type: string): string;
  /** What a fixture's column of this type holds if a row gives no value. Provide it if that is not always NULL. */
  omittedValue?(type: string): string;
  /** A fixture's value as SQL of a type of the kind `other`. Provide it if a cast from text does not give one. */
  fixtureValue?(value: YamlNode, type: string, toJson: (value: YamlNode) => string): string;
  /** A boolean as the text `true` or `false`. */
  booleanToText(sql: string): string;

  readonly currentTimestamp: string;
  readonly currentTimestampInUtc: string;
  /** A date literal. `text` is plain text such as `2024-01-31`. */
  date(text: string): string;
  dateAdd(part: string, amount: string, sql: string): string;
  /** How many boundaries of `part` lie between the two. */
  dateDiff(part: string, from: string, to: string): string;
  dateTrunc(part: string, sql: string): string;

  concat(parts: readonly string[]): string;
  /** The MD5 hash of a text, in lower-case hex. */
  md5(sql: string): string;
  /** Where `part` first occurs in a text, counted from 1, or 0. */
  position(part: string, sql: string): string;
  /** The length in characters. */
  length(sql: string): string;
  right(sql: string, length: string): string;
  /** One part of a delimited text, counted from 1. A negative `part` counts from the end. */
  splitPart(sql: string, delimiter: string, part: string): string;
  /** A condition: the pattern occurs in the text. It must agree with dbt-expectations, for NULL too. */
  findsPattern(sql: string, pattern: Pattern): string;
  /** Escapes plain text for use between single quotes. */
  escapeQuotes(text: string): string;

  /** The keywords of a set operation that drops duplicate rows. */
  setOperator(name: 'except' | 'intersect'): string;
  anyValue(sql: string): string;
  boolOr(sql: string): string;
  /** The aggregate that the engine calls `stddev`, or else the standard deviation of a sample. */
  stddev(sql: string): string;
  listAggregate(list: ListAggregate): string;

  /** An array literal. `type` is the type of its items, for when there are none. */
  array(items: readonly string[], type: string): string;
  arrayAppend(array: string, item: string): string;
  arrayConcat(first: string, second: string): string;

  /** A field or an item of JSON, as JSON text. `sql` may be JSON, text that holds it, or a struct. `key` is not SQL. */
  jsonValue(sql: string, key: string | number): string;
  /** The same as `jsonValue`, but as plain text that compares by case and accents. JSON's null gives NULL. */
  jsonText(sql: string, key: string | number): string;
  /** As `jsonText`, for the value at the end of a path that is not empty. No key holds a quote or a backslash. */
  jsonTextAt(sql: string, path: JsonPath): string;
  /** A whole JSON value or struct as JSON text, and text as it is. Provide it if `Dialect.toText` does not do that. */
  readonly jsonDocument?: (sql: string) => string;
  /** A condition on text that is not NULL. Provide it if reading a field of invalid JSON raises no error. */
  readonly isInvalidJson?: (sql: string) => string;
  /** The names of an object's fields, as the text of a JSON list. */
  jsonKeys(sql: string): string;
  /** Parses ISO 8601 text as a point in time. `zone` is a `ResultColumn.zone`, for text that has no offset. */
  instantOfText(sql: string, zone?: string): string;
  readonly time: TimeFunctions;
  /** Text as a key to group or sort by: letter case, accents and trailing spaces all count, whatever its collation. */
  exactKey(sql: string): string;
  /** Provide it if `jsonText` ignores trailing spaces: a query for the name of a collation that does not. */
  readonly unpaddedCollationQuery?: string;

  /** A view of `information_schema` for one database, whose name is given as it is stored. */
  informationSchema(view: 'tables' | 'schemata', database: string): string;

  /** Provide it if each schema has its own view of its tables, and the database has none. The names are as stored. */
  readonly tablesOfSchema?: (database: string, schema: string) => string;
  /** Converts degrees to radians. Provide it if the engine has no `radians`. */
  readonly radians?: (sql: string) => string;
  /** A query for the first row of each partition. Provide it if the engine can do that without naming the columns. */
  firstOfEach?(from: string, partitionBy: string, orderBy: string): string;
  /** Provide it if dbt-utils uses the engine's own `width_bucket`. */
  widthBucket?(sql: string, low: string, high: string, buckets: string): string;
  /** Provide it if dbt uses the engine's own `generate_series`: a query for `generated_number` from 1 to `last`. */
  series?(last: string): string;
}

/** The size in a type's name, as in `numeric(10,2)`. */
export const TYPE_SIZE = /\((\d+)(?:, ?(\d+))?\)/;

/** SQL for a pattern that starts with its flags, as in `(?i)abc`. */
export function withInlineFlags({ literal, flags }: Pattern): string {
  return flags ? `concat('(?${flags})', ${literal})` : literal;
}
