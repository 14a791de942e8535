/**
 * Exact quantiles, interpolated as SQL's `percentile_cont` does. Not every engine has that as an aggregate, so each row
 * is ranked with a window function, and plain aggregates then pick the two values around the quantile.
 */

import { DqError } from '../support/index.js';
import { type Dialect, isNumeric } from '../warehouse/index.js';
import { columnName } from './columns.js';
import type { SourceColumns } from './source-columns.js';
import { TypedConditions } from './typed-conditions.js';

/**
 * Placeholders for a value's position among the sorted values of its group, from 0, and for the last such position.
 * They look like functions, and `withRanks` replaces them.
 */
export const POSITION = 'dq_position';
export const LAST_POSITION = 'dq_last_position';
/** Positions are multiplied by this power of ten, so that they are compared as whole numbers. */
const DIGITS = 6;
const SCALE = 10 ** DIGITS;

/** A measure for the quantile at `share`, from 0 to 1. It is NULL if there are no values, and NaN if any value is, unless `sortsNan`. */
export async function quantileSql(
  sql: string,
  share: number,
  dialect: Dialect,
  columns: SourceColumns,
  sortsNan = false,
): Promise<string> {
  const steps = Math.round(share * SCALE);
  if (!(share >= 0 && share <= 1) || Math.abs(steps - share * SCALE) > 1e-6) {
    throw new DqError(
      'A quantile must be from 0 to 1, and a percentile from 0 to 100, in steps of a millionth of that range.',
      {
        code: 'invalid_argument',
      },
    );
  }
  const kind = (await columns.typeOf(sql))?.kind ?? 'other';
  if (kind !== 'other' && !isNumeric(kind)) {
    throw new DqError(
      `A median or a percentile needs numbers, and ${columnName(sql, dialect) ?? sql} is of the type ${kind}.`,
      {
        code: 'cannot_judge',
        hint: 'In place of the column, give SQL that converts it to a number.',
      },
    );
  }
  const distance = `${LAST_POSITION}(${sql}) * ${steps} - ${POSITION}(${sql}) * ${SCALE}`;
  const low = `max(case when ${distance} >= 0 then ${sql} end)`;
  const high = `min(case when ${distance} <= 0 then ${sql} end)`;
  const step = (1 / SCALE).toFixed(DIGITS);
  // Some engines read a literal with a fraction as a float, which would round an exact number.
  const exactStep =
    dialect.decimalLiteral?.(step) ?? dialect.functions.cast(`'${step}'`, `decimal(${DIGITS + 1},${DIGITS})`);
  const remainder = dialect.functions.cast(
    `min(case when ${distance} >= 0 then ${distance} end)`,
    dialect.functions.types.int,
  );
  const weight = `(${remainder} * ${kind === 'float' ? dialect.toFloat(step) : exactStep})`;
  // `high - low` could overflow an integer type.
  const sum = `(${low} + (${high} * ${weight} - ${low} * ${weight}))`;
  // Some engines compare a bound with a 32-bit float in 32 bits, so there the quantile keeps the column's type.
  const floatType = kind === 'float' && !dialect.widenedFloat ? (await columns.describeValue(sql))?.type : undefined;
  const interpolated = floatType ? dialect.functions.cast(sum, floatType) : sum;
  const isNan = kind === 'integer' || sortsNan ? undefined : await new TypedConditions(dialect, columns).isNan(sql);
  return isNan ? `coalesce(max(case when ${isNan} then ${sql} end), ${interpolated})` : interpolated;
}
