/** The input and output of `readTime`, and the error and the validation that its text and number readers share. */

import { DqError, formatCount, plural } from '../support/index.js';
import type { Dialect, ValueKind } from '../warehouse/index.js';

/** A column or SQL expression that is expected to hold times. */
export interface TimeColumn {
  readonly sql: string;
  /** Its name in error messages. */
  readonly label: string;
  readonly kind: ValueKind;
  /** The catalog's name for its type, where that is known. */
  readonly type?: string;
  readonly dialect: Dialect;
  /** The tool that writes it documents that a time without a zone is UTC, whatever the warehouse's zone. */
  readonly isUtc?: boolean;
  /** The tool that writes it documents that a number is a Unix timestamp. */
  readonly isEpoch?: boolean;
  /** Runs a query for these SQL aggregates over the rows being checked, and returns their values. */
  measure(aggregates: readonly string[]): Promise<number[]>;
}

/** SQL for a column's values as dates or timestamps, which sort and compare as times. */
export interface TimeValue {
  readonly sql: string;
  /** Whether they are absolute instants, rather than local times with no zone. */
  readonly isZoned: boolean;
}

export function countMatching(condition: string): string {
  return `count(case when ${condition} then 1 end)`;
}

/** The error for values that are not times. It gives counts and never values, since the column may be hidden. */
export function invalidTimesError({ label }: TimeColumn, count: number, total: number, cause: string): DqError {
  return new DqError(`${label} cannot be read as times: ${formatCount(count)} of ${plural(total, 'value')} ${cause}.`, {
    code: 'cannot_judge',
    hint: 'In place of the column, give SQL that converts it to a timestamp, or filter those rows out.',
  });
}

/**
 * Returns `time`, or throws if it is NULL where `originalSql` is not. Some engines silently convert a day that does not
 * exist to NULL.
 */
export async function requireRealDates(column: TimeColumn, originalSql: string, time: TimeValue): Promise<TimeValue> {
  const epoch = column.dialect.functions.time.toEpoch(time.sql);
  const [total = 0, converted = 0] = await column.measure([`count(${originalSql})`, `count(${epoch})`]);
  if (converted < total)
    throw invalidTimesError(column, total - converted, total, 'with a date or offset that does not exist');
  return time;
}
