/**
 * dbt's cross-database macros, such as `dbt.dateadd` and `dbt.type_string`. Most pass their arguments to the dialect.
 */

import type { PortableType } from '../../../warehouse/index.js';
import { asInteger, isTruthy, iterate, REQUIRED, toText, type Value } from '../../jinja/index.js';
import { buildDateTimeFields, Moment } from '../../python/index.js';
import { type BuiltinMacro, type BuiltinMacros, EMPTY_LIST, macro, sqlMacro, toSql } from '../environment.js';

/** `Day`, `'day'` and `days` are all `day`. */
function normalizeDatePart(part: string): string {
  return part
    .toLowerCase()
    .replace(/^'(.*)'$/, '$1')
    .replace(/^(\w*second|minute|hour|day|week|month|quarter|year)s$/, '$1');
}

const typeMacro = (name: PortableType): BuiltinMacro => macro({}, (_, { dialect }) => dialect.functions.types[name]);
const toSqlList = (items: Value): string[] => iterate(items).map(toSql);

export const CROSS_DATABASE: BuiltinMacros = {
  type_string: typeMacro('string'),
  type_timestamp: typeMacro('timestamp'),
  type_float: typeMacro('float'),
  type_numeric: typeMacro('numeric'),
  type_bigint: typeMacro('bigint'),
  type_int: typeMacro('int'),
  type_boolean: typeMacro('boolean'),
  cast: sqlMacro(['field', 'type'], (args, { dialect }) => dialect.functions.cast(args.field, args.type)),
  safe_cast: sqlMacro(['field', 'type'], (args, { dialect }) => dialect.functions.safeCast(args.field, args.type)),
  cast_bool_to_text: sqlMacro(['field'], ({ field }, { dialect }) => dialect.functions.booleanToText(field)),

  except: macro({}, (_, { dialect }) => dialect.functions.setOperator('except')),
  intersect: macro({}, (_, { dialect }) => dialect.functions.setOperator('intersect')),
  equals: sqlMacro(['expr1', 'expr2'], ({ expr1, expr2 }) => `(${expr1} = ${expr2})`),

  current_timestamp: macro({}, (_, { dialect }) => dialect.functions.currentTimestamp),
  current_timestamp_backcompat: macro({}, (_, { dialect }) => dialect.now),
  current_timestamp_in_utc_backcompat: macro({}, (_, { dialect }) => dialect.functions.currentTimestampInUtc),
  date: macro({ year: REQUIRED, month: REQUIRED, day: REQUIRED }, (args, { dialect }) => {
    const numbers = Object.values(args).map(asInteger);
    const fields = buildDateTimeFields((_, at) => numbers[at] ?? 0);
    return dialect.functions.date(Moment.of(fields, true).toText());
  }),
  dateadd: sqlMacro(['datepart', 'interval', 'from_date_or_timestamp'], (args, { dialect }) =>
    dialect.functions.dateAdd(normalizeDatePart(args.datepart), args.interval, args.from_date_or_timestamp),
  ),
  datediff: sqlMacro(['first_date', 'second_date', 'datepart'], (args, { dialect }) =>
    dialect.functions.dateDiff(normalizeDatePart(args.datepart), args.first_date, args.second_date),
  ),
  date_trunc: sqlMacro(['datepart', 'date'], (args, { dialect }) =>
    dialect.functions.dateTrunc(normalizeDatePart(args.datepart), args.date),
  ),
  last_day: sqlMacro(['date', 'datepart'], (args, using) =>
    using.sql('dbt.default_last_day', args.date, args.datepart),
  ),
  default_last_day: sqlMacro(['date', 'datepart'], async ({ date, datepart }, using) => {
    const next = await using.sql('dbt.dateadd', datepart, '1', await using.sql('dbt.date_trunc', datepart, date));
    return using.dialect.functions.cast(await using.sql('dbt.dateadd', 'day', '-1', next), 'date');
  }),

  concat: macro({ fields: REQUIRED }, ({ fields }, { dialect }) => dialect.functions.concat(toSqlList(fields))),
  hash: sqlMacro(['field'], ({ field }, { dialect }) =>
    dialect.functions.md5(`cast(${field} as ${dialect.functions.types.string})`),
  ),
  length: sqlMacro(['expression'], ({ expression }, { dialect }) => dialect.functions.length(expression)),
  position: sqlMacro(['substring_text', 'string_text'], (args, { dialect }) =>
    dialect.functions.position(args.substring_text, args.string_text),
  ),
  replace: sqlMacro(
    ['field', 'old_chars', 'new_chars'],
    (args) => `replace(${args.field}, ${args.old_chars}, ${args.new_chars})`,
  ),
  right: sqlMacro(['string_text', 'length_expression'], (args, { dialect }) =>
    dialect.functions.right(args.string_text, args.length_expression),
  ),
  split_part: sqlMacro(['string_text', 'delimiter_text', 'part_number'], (args, { dialect }) =>
    dialect.functions.splitPart(args.string_text, args.delimiter_text, args.part_number),
  ),
  // As in dbt, the caller escapes the value, with escape_single_quotes.
  string_literal: macro({ value: REQUIRED }, ({ value }) => `'${toText(value)}'`),
  escape_single_quotes: macro({ expression: REQUIRED }, ({ expression }, { dialect }) =>
    dialect.functions.escapeQuotes(toText(expression)),
  ),

  any_value: sqlMacro(['expression'], ({ expression }, { dialect }) => dialect.functions.anyValue(expression)),
  bool_or: sqlMacro(['expression'], ({ expression }, { dialect }) => dialect.functions.boolOr(expression)),
  listagg: macro(
    { measure: REQUIRED, delimiter_text: "','", order_by_clause: null, limit_num: null },
    (args, { dialect }) =>
      dialect.functions.listAggregate({
        measure: toSql(args.measure),
        delimiter: toSql(args.delimiter_text),
        orderBy: toSql(args.order_by_clause ?? ''),
        limit: isTruthy(args.limit_num) ? toSql(args.limit_num) : undefined,
      }),
  ),

  array_construct: macro({ inputs: EMPTY_LIST, data_type: 'integer' }, (args, { dialect }) =>
    dialect.functions.array(toSqlList(args.inputs), toSql(args.data_type)),
  ),
  array_append: sqlMacro(['array', 'new_element'], (args, { dialect }) =>
    dialect.functions.arrayAppend(args.array, args.new_element),
  ),
  array_concat: sqlMacro(['array_1', 'array_2'], (args, { dialect }) =>
    dialect.functions.arrayConcat(args.array_1, args.array_2),
  ),
};
