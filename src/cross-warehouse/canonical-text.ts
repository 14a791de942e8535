/**
 * Writes values as canonical text, so that equal values give the same text on every engine and can be hashed and
 * compared. Also decodes that text in the scratch database.
 */

import type { Dialect, SpecialType } from '../warehouse/index.js';
import { isNumeric, type ValueKind } from '../warehouse/index.js';
import { normalizeJson } from './json-text.js';
import { isPositionOf } from './typed-view.js';

/** A value on one side. `type` is the engine's name for the type, given only if the kind is `other`. */
export interface TypedValue {
  readonly sql: string;
  readonly kind: ValueKind;
  readonly type?: string;
  /** Present if it is JSON, bits or an interval, with the name of its type. */
  readonly special?: SpecialType & { readonly type: string };
}

/** The common type in which two values are compared. */
export type CanonicalForm = Exclude<ValueKind, 'integer' | 'other'> | 'uuid';

const DATE_KINDS: readonly ValueKind[] = ['date', 'timestamp', 'timestamptz'];

/** The form for a pair of values. Undefined if no text can represent both exactly. */
export function formOf(own: TypedValue, other: TypedValue, isSameEngine: boolean): CanonicalForm | undefined {
  const kinds = [own.kind, other.kind];
  if (kinds.every((kind) => kind === 'boolean')) return 'boolean';
  if (kinds.every((kind) => kind === 'boolean' || isNumeric(kind)))
    return kinds.includes('float') ? 'float' : 'decimal';
  if (kinds.every((kind) => DATE_KINDS.includes(kind))) {
    if (kinds.includes('timestamptz')) return 'timestamptz';
    return kinds.includes('timestamp') ? 'timestamp' : 'date';
  }
  if (own.kind === other.kind && (own.kind === 'time' || own.kind === 'binary')) return own.kind;
  const types = [own, other].map(({ kind, type = kind }) => type);
  if (types.every((type) => type === 'text' || type === 'uuid')) return types.includes('uuid') ? 'uuid' : 'text';
  // Any other type can be compared only as the text that one engine prints for it on both sides.
  return isSameEngine && own.type !== undefined && own.type === other.type ? 'text' : undefined;
}

/** SQL for the value as text in the given form. */
export function canonicalText({ sql, kind }: TypedValue, form: CanonicalForm, dialect: Dialect): string {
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
 * The exponent comes from log₂, which is ln × 1.4426…; it is shifted by 0.123 so that a power of two is never near the
 * point where engines could round it differently. -1074 is the lowest exponent that a float has.
 */
function floatText(float: string, dialect: Dialect): string {
  const { integer, toInteger, hasNonFinite } = dialect.canonical;
  const exponent = `greatest(floor(ln(nullif(abs(${float}), 0)) * 1.4426950408889634 - 0.123), -1074)`;
  const bits = dialect.functions.concat([
    integer(toInteger(`${float} / power(2, ${exponent}) * ${MANTISSA}`)),
    "'p'",
    integer(toInteger(exponent)),
  ]);
  const nonFiniteCases = (hasNonFinite ? ["'NaN'", "'inf'", "'-inf'"] : []).map((name) => {
    const isNan = name === "'NaN'" ? dialect.isUnorderedNan?.(float) : undefined;
    return `when ${isNan ?? `${float} = ${dialect.toFloat(name)}`} then ${name} `;
  });
  return `case when ${float} = 0 then '0' ${nonFiniteCases.join('')}else ${bits} end`;
}

const MAX_CONCAT_PARTS = 32;

/**
 * SQL that joins a row's values into one text, each after a `|`. `~t` escapes `~`, `~p` escapes `|`, and `~n` is NULL.
 */
export function rowText(values: readonly { text: string; form: CanonicalForm }[], dialect: Dialect): string {
  const parts = values.flatMap(({ text, form }) => {
    const needsEscaping = form === 'text' || form === 'uuid';
    return ["'|'", `coalesce(${needsEscaping ? `replace(replace(${text}, '~', '~t'), '|', '~p')` : text}, '~n')`];
  });
  return parts.length > 0 ? concatAll(parts, dialect) : "'|'";
}

/** A `rowText` whose values at `positions`, counted from 0, are rewritten as normal JSON. */
export function withNormalJson(row: string, positions: readonly number[]): string {
  const normalize = (escaped: string): string =>
    normalizeJson(escaped.replaceAll('~p', '|').replaceAll('~t', '~')).replaceAll('~', '~t').replaceAll('|', '~p');
  return row
    .split('|')
    .map((value, index) => (value !== '~n' && positions.includes(index - 1) ? normalize(value) : value))
    .join('|');
}

/** Concatenates in nested groups, since an engine parses a chain of `||` as a tree that deep, and limits the depth. */
function concatAll(parts: readonly string[], dialect: Dialect): string {
  if (parts.length <= MAX_CONCAT_PARTS) return dialect.functions.concat(parts);
  const groups: string[] = [];
  for (let start = 0; start < parts.length; start += MAX_CONCAT_PARTS) {
    groups.push(`(${dialect.functions.concat(parts.slice(start, start + MAX_CONCAT_PARTS))})`);
  }
  return concatAll(groups, dialect);
}

/** SQL for the scratch database that decodes a `rowText` into a list of readable texts. */
export function valuesOfRow(row: string, forms: readonly CanonicalForm[]): string {
  const isAt = (...wanted: CanonicalForm[]): string => isPositionOf('dq_at', forms, (form) => wanted.includes(form));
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
