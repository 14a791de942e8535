/** Converts a pair of values to plain types where either is JSON, a string of bits or an interval. */

import type { Dialect } from '../warehouse/index.js';
import { isNumeric } from '../warehouse/index.js';
import type { TypedValue } from './canonical-text.js';

/** The special type that an engine means by `type`, if any. */
export function findSpecialType(type: string | undefined, { canonical }: Dialect): TypedValue['special'] {
  const special = canonical.specialTypes.find(({ names }) => type !== undefined && names.test(type));
  return special && type ? { ...special, type } : undefined;
}

/** `own` as a value that can be compared with `other`. It is unchanged if it is plain, or if nothing fits. */
export function toPlainValue(own: TypedValue, other: TypedValue, dialect: Dialect): TypedValue {
  const { sql, special } = own;
  // MySQL's bits are also bytes, and are compared with bytes as such.
  if (!special || (own.kind === 'binary' && other.kind === 'binary')) return own;
  if (special.family === 'bits' && special.number && (other.kind === 'boolean' || isNumeric(other.kind)))
    return { sql: special.number(sql), kind: 'integer' };
  const fitsText = special.family !== 'interval' && !other.special && other.kind === 'text';
  return fitsText || other.special?.family === special.family
    ? { sql: textOf(sql, special, dialect), kind: 'text' }
    : own;
}

/** An interval is written as `14 months 90061.5 seconds`: a month has no fixed length, and a day has 24 hours. */
function textOf(sql: string, special: NonNullable<TypedValue['special']>, { canonical, functions }: Dialect): string {
  if (special.family !== 'interval') return special.text(sql, special.type);
  const [months, seconds] = [special.months(sql), special.seconds(sql)].map((number) =>
    canonical.decimal(`(${number})`),
  );
  return `(${functions.concat([`${months}`, "' months '", `${seconds}`, "' seconds'"])})`;
}
