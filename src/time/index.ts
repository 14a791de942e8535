/**
 * Reads times for every check and loader preset. It takes a column and its type, and gives SQL whose values are dates
 * or timestamps. Where a value could be misread, it throws instead. Only text and numbers cost a query.
 */
import { DqError } from '../support/errors.js';
import { isNumeric } from '../warehouse/rows.js';
import type { TimeColumn, TimeValue } from './column.js';
import { readNumbers } from './from-numbers.js';
import { readText } from './from-text.js';

export type { TimeColumn, TimeValue } from './column.js';
export { addInterval, epochAfter, isCalendarStep, splitInterval } from './interval.js';
export { measureOnce } from './measure.js';

export async function readTime(column: TimeColumn): Promise<TimeValue> {
  const { sql, kind } = column;
  const { time } = column.dialect.functions;
  if (time.isZoned(column)) return { sql, isZoned: true };
  if (kind === 'date' || kind === 'timestamp') {
    return column.isUtc ? { sql: time.fromUtc(sql), isZoned: true } : { sql, isZoned: false };
  }
  if (isNumeric(kind)) return readNumbers(column);
  if (kind === 'text' || kind === 'other') return readText(column);
  throw new DqError(`${column.label} cannot be read as times: its type is ${column.type ?? kind}.`, {
    hint: 'Name a date or timestamp column, or give SQL that makes one.',
  });
}
