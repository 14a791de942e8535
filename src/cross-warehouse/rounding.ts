/**
 * Applies the `precision` of a cross-warehouse comparison, so that every engine rounds the same number to the same
 * result.
 */

import type { Dialect } from '../warehouse/index.js';
import { isNumeric } from '../warehouse/index.js';
import type { TypedValue } from './canonical-text.js';

/** A float of this size has no fraction to round, and may not fit a decimal type. */
const MAX_ROUNDED = '1e21';

/**
 * Rounds one side's value. `asFloat` is set if either side is a float; the result is then a float too, so that NaN,
 * infinity and huge numbers stay as they are.
 */
export function roundValue(
  value: TypedValue,
  round: (sql: string) => string,
  asFloat: boolean,
  dialect: Dialect,
): TypedValue {
  const { sql, kind } = value;
  if (!isNumeric(kind)) return value;
  if (!asFloat) return { sql: round(sql), kind: 'decimal' };
  const { floatDigits, nearestFloat } = dialect.canonical;
  const rounded = nearestFloat(round(kind === 'float' ? floatDigits(sql) : sql));
  const unrounded = kind === 'float' ? dialect.toFloat(sql) : nearestFloat(sql);
  const fits = `${dialect.toFloat(sql)} between -${MAX_ROUNDED} and ${MAX_ROUNDED}`;
  return { sql: `case when ${fits} then ${rounded} else ${unrounded} end`, kind: 'float' };
}
