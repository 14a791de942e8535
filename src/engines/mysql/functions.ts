/** MySQL's SQL for dbt's cross-database macros, and for reading JSON. */

import { DqError } from '../../support/index.js';
import {
  backslashEscapedText,
  calendarBetween,
  jsonPathSteps,
  MICROSECONDS_IN,
  type SqlFunctions,
  standardFunctions,
  TYPE_SIZE,
  unknownPartError,
  weeksBetween,
  withInlineFlags,
} from '../../warehouse/index.js';
import { mysqlTime } from './time.js';

/** CAST accepts only a few type names, so others are mapped to those. */
const CAST_TYPES: readonly (readonly [RegExp, string])[] = [
  [/^(varchar|character varying|string|(tiny|medium|long)?text|enum|set)\b.*/is, 'char'],
  [/^(tiny|small|medium|big)?int\b.*\bunsigned\b.*/i, 'unsigned'],
  [/^bit\b.*/i, 'unsigned'],
  [/^((tiny|small|medium|big)?int(eger)?|bool(ean)?|year)\b.*/i, 'signed'],
  [/^(numeric|decimal)$/i, 'decimal(65,30)'],
  [/^(?:numeric|decimal)(\([\d, ]+\)).*/i, 'decimal$1'],
  [/^(float|real|double)\b.*/i, 'double'],
  [/^timestamp\b.*/i, 'datetime(6)'],
  [/^(varbinary|(tiny|medium|long)?blob)\b.*/i, 'binary'],
];

const TRUNCATION_FORMATS = new Map([
  ['year', '%Y-01-01'],
  ['month', '%Y-%m-01'],
  ['day', '%Y-%m-%d'],
  ['hour', '%Y-%m-%d %H:00:00'],
  ['minute', '%Y-%m-%d %H:%i:00'],
  ['second', '%Y-%m-%d %H:%i:%s'],
]);

function cast(sql: string, type: string): string {
  const known = CAST_TYPES.find(([pattern]) => pattern.test(type));
  return `cast(${sql} as ${known ? type.replace(...known) : type})`;
}

function dateTrunc(part: string, sql: string): string {
  const format = TRUNCATION_FORMATS.get(part);
  if (format) return `cast(date_format(${sql}, '${format}') as datetime)`;
  if (part === 'quarter') return `date_add(${dateTrunc('year', sql)}, interval quarter(${sql}) - 1 quarter)`;
  if (part === 'week') return `date_sub(${dateTrunc('day', sql)}, interval weekday(${sql}) day)`;
  const exact = `cast(${sql} as datetime(6))`;
  if (part === 'millisecond') return `date_sub(${exact}, interval mod(microsecond(${sql}), 1000) microsecond)`;
  if (part === 'microsecond') return exact;
  throw unknownPartError(part, 'MySQL');
}

function dateDiff(part: string, from: string, to: string): string {
  const days = `datediff(${to}, ${from})`;
  if (part === 'day') return days;
  if (part === 'week') return weeksBetween(from, to, `${days} div 7`, (sql) => `dayofweek(${sql})`);
  const calendar = calendarBetween(part, from, to, (name, sql) => `${name}(${sql})`);
  if (calendar) return calendar;
  return `(timestampdiff(microsecond, ${dateTrunc(part, from)}, ${dateTrunc(part, to)}) div ${MICROSECONDS_IN.get(part)})`;
}

function jsonField(sql: string, key: string | number): string {
  return `json_extract(${sql}, ${backslashEscapedText(typeof key === 'number' ? `$[${key}]` : `$.${JSON.stringify(key)}`)})`;
}

function plainJsonText(field: string): string {
  return `(convert(case when json_type(${field}) <> 'NULL' then json_unquote(${field}) end using utf8mb4) collate utf8mb4_bin)`;
}

/**
 * Parses ISO 8601 text. MariaDB's cast reads neither a `Z` nor an offset, so that is cut off and applied afterwards.
 */
function instantOfText(sql: string): string {
  const clock = cast(`regexp_replace(${sql}, '(Z|[-+][0-9]{2}:[0-9]{2})$', '')`, 'timestamp');
  const zone = `case when ${sql} like '%Z' then '+00:00' when ${sql} regexp '[-+][0-9]{2}:[0-9]{2}$' then right(${sql}, 6) end`;
  return `coalesce(convert_tz(${clock}, ${zone}, @@session.time_zone), ${clock})`;
}

function noArrays(): never {
  throw new DqError('MySQL has no arrays.', {
    code: 'unsupported',
    hint: 'Use its JSON functions, such as json_array().',
  });
}

export const mysqlFunctions: SqlFunctions = {
  ...standardFunctions,
  findsPattern: (sql, pattern) => `regexp_instr(${sql}, ${withInlineFlags(pattern)}) > 0`,
  types: {
    string: 'char',
    timestamp: 'datetime(6)',
    float: 'double',
    numeric: 'decimal(28,6)',
    bigint: 'signed',
    int: 'signed',
    boolean: 'signed',
  },
  columnType: (type) => ({ dtype: type.replace(TYPE_SIZE, ''), dataType: type }),
  cast,
  safeCast: cast,
  booleanToText: (sql) => `case when ${sql} then 'true' when not (${sql}) then 'false' end`,
  currentTimestamp: 'now(6)',
  currentTimestampInUtc: 'utc_timestamp(6)',
  dateAdd: (part, amount, sql) =>
    part === 'millisecond'
      ? `date_add(${sql}, interval (${amount}) * 1000 microsecond)`
      : `date_add(${sql}, interval (${amount}) ${part})`,
  dateDiff,
  dateTrunc,
  concat: (parts) => `concat(${parts.join(', ')})`,
  length: (sql) => `char_length(${sql})`,
  splitPart: (sql, delimiter, part) => {
    const delimiters = `(char_length(${sql}) - char_length(replace(${sql}, ${delimiter}, ''))) / char_length(${delimiter})`;
    const piece = `substring_index(substring_index(${sql}, ${delimiter}, ${part}), ${delimiter}, -sign(${part}))`;
    return `case when abs(${part}) > ${delimiters} + 1 then '' else ${piece} end`;
  },
  escapeQuotes: (text) => text.replaceAll('\\', '\\\\').replaceAll("'", "''"),
  anyValue: (sql) => `min(${sql})`,
  boolOr: (sql) => `max((${sql}) <> 0)`,
  listAggregate: ({ measure, delimiter, orderBy, limit }) => {
    if (limit === undefined) return `group_concat(${measure} ${orderBy} separator ${delimiter})`;
    // The values may contain the delimiter, so they are joined by a control character until the limit is applied.
    const mark = "'\u001f'";
    const first = `substring_index(group_concat(${measure} ${orderBy} separator ${mark}), ${mark}, ${limit})`;
    return `replace(${first}, ${mark}, ${delimiter})`;
  },
  jsonValue: (sql, key) => `cast(${jsonField(sql, key)} as char)`,
  jsonText: (sql, key) => plainJsonText(jsonField(sql, key)),
  jsonTextAt: (sql, path) => plainJsonText(`json_extract(${sql}, ${backslashEscapedText(`$${jsonPathSteps(path)}`)})`),
  isInvalidJson: (sql) => `not json_valid(${sql})`,
  jsonKeys: (sql) => `cast(json_keys(${sql}) as char)`,
  instantOfText,
  time: mysqlTime,
  exactKey: (sql) => `cast(convert(${sql} using utf8mb4) as binary)`,
  // Of these two collations, MariaDB has the first and MySQL the second.
  unpaddedCollationQuery:
    "select max(collation_name) from information_schema.collations where collation_name in ('utf8mb4_nopad_bin', 'utf8mb4_0900_bin')",
  informationSchema: (view) => `information_schema.${view}`,
  array: noArrays,
  arrayAppend: noArrays,
  arrayConcat: noArrays,
};
