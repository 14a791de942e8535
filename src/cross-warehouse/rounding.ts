import type { Dialect } from '../warehouse/dialect.js';
import { isNumeric } from '../warehouse/rows.js';
import type { Typed } from './forms.js';

/** A float of this size has no fraction to round, and may not fit a decimal type. */
const MAX_ROUNDED = '1e21';

/**
 * Applies a check's `precision` to one side's value, so that every engine gets the same result from the same number.
 * Where either side is a float, the result is one too, which lets NaN, infinity and huge numbers stay as they are.
 */
export function roundValue(value: Typed, round: (sql: string) => string, asFloat: boolean, dialect: Dialect): Typed {
  const { sql, kind } = value;
  if (!isNumeric(kind)) return value;
  if (!asFloat) return { sql: round(sql), kind: 'decimal' };
  const { floatDigits, nearestFloat } = dialect.canonical;
  const rounded = nearestFloat(round(kind === 'float' ? floatDigits(sql) : sql));
  const unrounded = kind === 'float' ? dialect.toFloat(sql) : nearestFloat(sql);
  const fits = `${dialect.toFloat(sql)} between -${MAX_ROUNDED} and ${MAX_ROUNDED}`;
  return { sql: `case when ${fits} then ${rounded} else ${unrounded} end`, kind: 'float' };
}
