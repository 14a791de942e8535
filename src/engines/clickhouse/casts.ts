/**
 * Casts for ClickHouse that behave as in standard SQL: NULL stays NULL, and a bad value is an error. Its own cast to a
 * plain type refuses NULL, and its cast to a Nullable type turns a bad value into NULL.
 */
import { backslashEscapedText } from '../../warehouse/index.js';
import { STRING_LITERAL, toSessionTime } from './time.js';

/** Standard names that mean a narrower type to ClickHouse, or none. Its own names start with a capital. */
const STANDARD_TYPES: readonly (readonly [RegExp, string])[] = [
  [/^(date|DATE)$/, 'Date32'],
  [/^(timestamp|datetime|TIMESTAMP|DATETIME)(tz|_[ln]?tz| with(out)? time zone)?$/, 'DateTime64(6)'],
  [/^(time|TIME)$/, 'Time64(6)'],
  [/^float$/i, 'Float64'],
  [/^(numeric|decimal)$/i, 'Decimal(38, 9)'],
  [/^(?:numeric|decimal) ?\((\d+)\)$/i, 'Decimal($1, 0)'],
  [/^(?:numeric|decimal) ?\((\d+), ?(\d+)\)$/i, 'Decimal($1, $2)'],
  [/^(text|string|varchar|character varying)(\(\d+\))?$/i, 'String'],
];

/** Types that cannot go inside `Nullable`. */
const NOT_NULLABLE = /^(Nullable|LowCardinality|Array|Map|Tuple|Nested|Variant|Dynamic|JSON|\w*AggregateFunction)\b/i;
const NUMBER_LITERAL = /^-?\d+(\.\d+)?$/;

function ownTypeOf(type: string): string {
  const known = STANDARD_TYPES.find(([pattern]) => pattern.test(type));
  return known ? type.replace(...known) : type;
}

/** The cast that gives NULL for a bad value. */
function lenientCast(sql: string, type: string): string {
  if (type === 'DateTime64(6)') return toSessionTime(sql);
  if (type === 'Date32') return `toDate32(${toSessionTime(sql)})`;
  const scale = /^Decimal\(\d+, (\d+)\)$/.exec(type)?.[1];
  // A direct cast cuts digits off, so that the float 1.13 becomes 1.129999.
  const value = scale ? `round(cast(toString(${sql}) as Nullable(Decimal(76, 30))), ${scale})` : sql;
  return `cast(${value} as Nullable(${type}))`;
}

export function castToClickhouseType(sql: string, written: string): string {
  const type = ownTypeOf(written);
  if (sql.toLowerCase() === 'null') return `cast(null as ${nullableTypeOf(type)})`;
  // Unquoted, a number with a fraction is a float.
  if (NUMBER_LITERAL.test(sql) && type.includes('Decimal')) return `cast('${sql}' as ${type})`;
  const isLiteral = STRING_LITERAL.test(sql) || NUMBER_LITERAL.test(sql) || /^(true|false)$/i.test(sql);
  const inner = /^Nullable\((.*)\)$/s.exec(type)?.[1];
  if (isLiteral && inner) return `toNullable(cast(${sql} as ${inner}))`;
  if (isLiteral || NOT_NULLABLE.test(type)) return `cast(${sql} as ${type})`;
  const value = lenientCast(sql, type);
  if (type === 'String') return value;
  const message = backslashEscapedText(`A value cannot be cast to ${type}`);
  return `if(throwIf(isNotNull(${sql}) and isNull(${value}), ${message}), null, ${value})`;
}

function nullableTypeOf(type: string): string {
  return NOT_NULLABLE.test(type)
    ? type.replace(/^LowCardinality\((?!Nullable)(.*)\)$/s, 'Nullable($1)')
    : `Nullable(${type})`;
}

/** What a column of this type holds if an insert leaves it out: NULL if it is Nullable, and else 0 or its like. */
export function defaultValueOfType(type: string): string {
  return `defaultValueOfTypeName(${backslashEscapedText(type)})`;
}
