/** ClickHouse's SQL for dbt's cross-database macros, and for reading JSON. */

import { DqError } from '../../support/index.js';
import {
  backslashEscapedText,
  type JsonPath,
  type ListAggregate,
  MICROSECONDS_IN,
  type SqlFunctions,
  standardFunctions,
  TIME_PARTS,
  TYPE_SIZE,
  unknownPartError,
  withInlineFlags,
} from '../../warehouse/index.js';
import { castToClickhouseType, defaultValueOfType } from './casts.js';
import { clickhouseTime, toSessionTime } from './time.js';
import { unwrapType } from './type-names.js';

function requirePart(part: string): string {
  if (!TIME_PARTS.some((known) => known === part)) throw unknownPartError(part, 'ClickHouse');
  return part;
}

/** A `Date` has no hours, a `DateTime` no fraction, and both wrap around before 1970, so the time is widened first. */
export function addClickhouseTime(part: string, amount: string, sql: string): string {
  const count = /^-?\d+$/.test(amount) ? amount : `toInt64(${amount})`;
  return `date_add(${requirePart(part)}, ${count}, ${toSessionTime(sql)})`;
}

function dateTrunc(part: string, sql: string): string {
  const truncated = `date_trunc('${requirePart(part)}', ${toSessionTime(sql)})`;
  return MICROSECONDS_IN.has(part) ? truncated : toSessionTime(truncated);
}

/** ClickHouse's aggregates take no `order by`, so the values are collected with their sort key and then sorted. */
function listAggregate({ measure, delimiter, orderBy, limit }: ListAggregate): string {
  const [, key, direction = ''] = /^\s*order\s+by\s+([^,]+?)(?:\s+(asc|desc))?\s*$/is.exec(orderBy) ?? [];
  if (orderBy.trim() !== '' && key === undefined) {
    throw new DqError('On ClickHouse, listagg can sort by only one column.', { code: 'unsupported' });
  }
  const sort = direction.toLowerCase() === 'desc' ? 'arrayReverseSort' : 'arraySort';
  const pairs = `groupArrayIf(tuple(${measure}, ${key}), isNotNull(${measure}))`;
  const values = key
    ? `arrayMap(dq_pair -> dq_pair.1, ${sort}(dq_pair -> dq_pair.2, ${pairs}))`
    : `groupArray(${measure})`;
  return `arrayStringConcat(${limit === undefined ? values : `arraySlice(${values}, 1, ${limit})`}, ${delimiter})`;
}

/** ClickHouse's JSON functions take invalid text for a document with no fields, so it is refused first. */
function validJson(sql: string): string {
  const text = `toString(${sql})`;
  return `if(throwIf(not isValidJSON(coalesce(${text}, '0')), 'A value is not JSON that ClickHouse can read'), null, ${text})`;
}

/** The text of a tuple, a map or an array is not JSON. */
function jsonDocument(sql: string): string {
  return `if(match(toTypeName(${sql}), '^(Tuple|Map|Array)'), toJSONString(${sql}), toString(${sql}))`;
}

function jsonValue(sql: string, ...keys: JsonPath): string {
  const path = keys.map((key) => (typeof key === 'number' ? key + 1 : backslashEscapedText(key))).join(', ');
  return `nullif(JSONExtractRaw(${validJson(sql)}, ${path}), '')`;
}

function jsonText(sql: string, ...keys: JsonPath): string {
  const value = jsonValue(sql, ...keys);
  return `if(startsWith(${value}, '"'), JSONExtractString(${value}), nullif(${value}, 'null'))`;
}

export const clickhouseFunctions: SqlFunctions = {
  ...standardFunctions,
  findsPattern: (sql, pattern) => `match(${sql}, ${withInlineFlags(pattern)})`,
  stddev: (sql) => `stddev_samp(${sql})`,
  types: {
    // No cast to text can fail, and dbt's macros cast NULL to it.
    string: 'Nullable(String)',
    timestamp: 'DateTime64(6)',
    float: 'Float64',
    numeric: 'Decimal(28, 6)',
    bigint: 'Int64',
    int: 'Int32',
    boolean: 'Bool',
  },
  columnType: (type) => ({ dtype: unwrapType(type).replace(TYPE_SIZE, ''), dataType: type }),
  cast: castToClickhouseType,
  safeCast: (sql, type) => (sql === 'null' ? defaultValueOfType(type) : castToClickhouseType(sql, type)),
  omittedValue: defaultValueOfType,
  booleanToText: (sql) => `case when ${sql} then 'true' when not (${sql}) then 'false' end`,
  currentTimestampInUtc: "now('UTC')",
  date: (text) => `cast('${text}' as Date32)`,
  dateAdd: addClickhouseTime,
  dateDiff: (part, from, to) => `dateDiff('${requirePart(part)}', ${toSessionTime(from)}, ${toSessionTime(to)})`,
  dateTrunc,
  md5: (sql) => `lower(hex(MD5(${sql})))`,
  position: (part, sql) => `positionUTF8(${sql}, ${part})`,
  length: (sql) => `lengthUTF8(${sql})`,
  right: (sql, length) => `rightUTF8(${sql}, ${length})`,
  splitPart: (sql, delimiter, part) =>
    `if(isNull(${sql}), null, splitByString(${delimiter}, coalesce(${sql}, ''))[${part}])`,
  escapeQuotes: (text) => backslashEscapedText(text).slice(1, -1),
  setOperator: (name) => `${name} distinct`,
  anyValue: (sql) => `anyOrNull(${sql})`,
  boolOr: (sql) => `toBool(maxOrNull(${sql}))`,
  listAggregate,
  array: (items, type) => (items.length > 0 ? `[${items.join(', ')}]` : `cast([] as Array(${type}))`),
  arrayAppend: (array, item) => `arrayPushBack(${array}, ${item})`,
  arrayConcat: (first, second) => `arrayConcat(${first}, ${second})`,
  jsonValue,
  jsonText,
  jsonTextAt: (sql, path) => jsonText(jsonDocument(sql), ...path),
  jsonDocument,
  jsonKeys: (sql) => `toJSONString(JSONExtractKeys(coalesce(${validJson(sql)}, '')))`,
  instantOfText: (sql, zone) =>
    zone === undefined
      ? `toTimeZone(${castToClickhouseType(sql, 'timestamp')}, timezone())`
      : castToClickhouseType(sql, `DateTime64(6, ${backslashEscapedText(zone)})`),
  time: clickhouseTime,
  exactKey: (sql) => `toString(${sql})`,
  informationSchema: (view) => `information_schema.${view}`,
  firstOfEach: (from, partitionBy, orderBy) => `select * from ${from} order by ${orderBy} limit 1 by ${partitionBy}`,
};
