import type { Dialect } from '../warehouse/dialect.js';
import { isNumeric, type ValueKind } from '../warehouse/rows.js';
import { isPositionOf } from './typed-view.js';

/** What is known of a value on one side. `type` is the engine's word for one of the kind `other`. */
export interface Typed {
  readonly sql: string;
  readonly kind: ValueKind;
  readonly type?: string;
}

/** What two values are compared as. */
export type Form = Exclude<ValueKind, 'integer' | 'other'> | 'uuid';

const MOMENTS: readonly ValueKind[] = ['date', 'timestamp', 'timestamptz'];

/** Undefined where no text could stand for both faithfully. */
export function formOf(own: Typed, other: Typed, isSameEngine: boolean): Form | undefined {
  const kinds = [own.kind, other.kind];
  if (kinds.every((kind) => kind === 'boolean')) return 'boolean';
  if (kinds.every((kind) => kind === 'boolean' || isNumeric(kind)))
    return kinds.includes('float') ? 'float' : 'decimal';
  if (kinds.every((kind) => MOMENTS.includes(kind))) {
    if (kinds.includes('timestamptz')) return 'timestamptz';
    return kinds.includes('timestamp') ? 'timestamp' : 'date';
  }
  if (own.kind === other.kind && (own.kind === 'time' || own.kind === 'binary')) return own.kind;
  const types = [own, other].map(({ kind, type = kind }) => type);
  if (types.every((type) => type === 'text' || type === 'uuid')) return types.includes('uuid') ? 'uuid' : 'text';
  return isSameEngine && own.type !== undefined && own.type === other.type ? 'text' : undefined;
}

export function canonicalText({ sql, kind }: Typed, form: Form, dialect: Dialect): string {
  const { canonical } = dialect;
  const number = kind === 'boolean' ? `case when ${sql} then 1 when not ${sql} then 0 end` : sql;
  switch (form) {
    case 'boolean':
    case 'decimal':
      return kind === 'decimal' ? canonical.decimal(sql) : canonical.integer(number);
    case 'float':
      return floatText(kind === 'float' ? dialect.toFloat(sql) : canonical.nearestFloat(number), dialect);
    case 'timestamp':
      return canonical.wallClock(sql, kind);
    case 'timestamptz':
      return canonical.utc(sql, kind);
    case 'uuid':
      return `lower(${canonical.text(sql)})`;
    default:
      return canonical[form](sql);
  }
}

/** 2⁵²: a float between 1 and 4, times this, is a whole number. */
const MANTISSA = '4503599627370496';

/**
 * Engines print floats differently, and some drop digits, so a float is written as its bits: `<mantissa>p<exponent>`.
 * The logarithm is shifted so that a round number is never near the point where engines could round it differently.
 */
function floatText(float: string, dialect: Dialect): string {
  const { integer, toInteger, hasNonFinite } = dialect.canonical;
  const exponent = `greatest(floor(ln(nullif(abs(${float}), 0)) * 1.4426950408889634 - 0.123), -1074)`;
  const bits = dialect.functions.concat([
    integer(toInteger(`${float} / power(2, ${exponent}) * ${MANTISSA}`)),
    "'p'",
    integer(toInteger(exponent)),
  ]);
  const named = (hasNonFinite ? ["'NaN'", "'inf'", "'-inf'"] : []).map(
    (name) => `when ${float} = ${dialect.toFloat(name)} then ${name} `,
  );
  return `case when ${float} = 0 then '0' ${named.join('')}else ${bits} end`;
}

const MAX_CONCAT_PARTS = 32;

/** Values as one text, each after a `|`. In them `~t` stands for `~`, `~p` for `|`, and `~n` for NULL. */
export function rowText(values: readonly { text: string; form: Form }[], dialect: Dialect): string {
  const parts = values.flatMap(({ text, form }) => {
    const isFree = form === 'text' || form === 'uuid';
    return ["'|'", `coalesce(${isFree ? `replace(replace(${text}, '~', '~t'), '|', '~p')` : text}, '~n')`];
  });
  return parts.length > 0 ? concatAll(parts, dialect) : "'|'";
}

/** In nested groups, since an engine parses a chain of `||` as deep as it is long, and limits that depth. */
function concatAll(parts: readonly string[], dialect: Dialect): string {
  if (parts.length <= MAX_CONCAT_PARTS) return dialect.functions.concat(parts);
  const groups: string[] = [];
  for (let start = 0; start < parts.length; start += MAX_CONCAT_PARTS) {
    groups.push(`(${dialect.functions.concat(parts.slice(start, start + MAX_CONCAT_PARTS))})`);
  }
  return concatAll(groups, dialect);
}

/** In the scratch database: the values of a `rowText` as a list of texts, each as a person would write it. */
export function valuesOfRow(row: string, forms: readonly Form[]): string {
  const isAt = (...wanted: Form[]): string => isPositionOf('dq_at', forms, (form) => wanted.includes(form));
  const floatPart = (which: number): string => `cast(split_part(dq_text, 'p', ${which}) as double)`;
  const value = `case
    when dq_text = '~n' then null
    when ${isAt('text', 'uuid')} then replace(replace(dq_text, '~p', '|'), '~t', '~')
    when ${isAt('binary')} then '\\x' || dq_text
    when ${isAt('float')} and dq_text like '%p%'
      then cast(${floatPart(1)} / ${MANTISSA} * power(2, ${floatPart(2)}) as varchar)
    else dq_text end`;
  return `list_transform(string_split(substr(${row}, 2), '|'), lambda dq_text, dq_at: ${value})`;
}
