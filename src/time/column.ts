import { DqError } from '../support/errors.js';
import { formatCount, plural } from '../support/wording.js';
import type { Dialect } from '../warehouse/dialect.js';
import type { ValueKind } from '../warehouse/rows.js';

/** A column or an expression that should hold times. */
export interface TimeColumn {
  readonly sql: string;
  /** How a message names it. */
  readonly label: string;
  readonly kind: ValueKind;
  /** The catalog's name for its type, where that is known. */
  readonly type?: string;
  readonly dialect: Dialect;
  /** Its writer documents that a time without a zone is in UTC, whatever the warehouse's zone. */
  readonly isUtc?: boolean;
  /** Its writer documents that a number counts from 1970. */
  readonly isEpoch?: boolean;
  /** The values of these aggregates over the rows that are checked. */
  measure(aggregates: readonly string[]): Promise<number[]>;
}

/** A column's values as dates or timestamps, which sort and compare as times. */
export interface TimeValue {
  readonly sql: string;
  /** Whether they are moments, rather than readings of a clock. */
  readonly isZoned: boolean;
}

export function countWhere(condition: string): string {
  return `count(case when ${condition} then 1 end)`;
}

/** Messages give counts and never values, since a column may be hidden. */
export function unreadableTimes({ label }: TimeColumn, count: number, total: number, cause: string): DqError {
  return new DqError(`${label} cannot be read as times: ${formatCount(count)} of ${plural(total, 'value')} ${cause}.`, {
    hint: 'In place of the column, give SQL that converts it to a timestamp, or filter those rows out.',
  });
}

/** Some engines turn a day that does not exist into NULL, with no error. */
export async function requireRealDates(column: TimeColumn, present: string, time: TimeValue): Promise<TimeValue> {
  const epoch = column.dialect.functions.time.toEpoch(time.sql);
  const [total = 0, real = 0] = await column.measure([`count(${present})`, `count(${epoch})`]);
  if (real < total) throw unreadableTimes(column, total - real, total, 'with a date or offset that does not exist');
  return time;
}
