/** Converts a column of any type to SQL for dates or timestamps. Only text and numeric columns cost a query. */

import { DqError } from '../support/index.js';
import { isNumeric } from '../warehouse/index.js';
import type { TimeColumn, TimeValue } from './column.js';
import { readTimeFromNumbers } from './from-numbers.js';
import { readTimeFromText } from './from-text.js';

/** Throws if the column's type cannot hold times, or if some value could be misread. */
export async function readTime(column: TimeColumn): Promise<TimeValue> {
  const { sql, kind } = column;
  const { time } = column.dialect.functions;
  if (time.isZoned(column)) return { sql, isZoned: true };
  if (kind === 'date' || kind === 'timestamp') {
    return column.isUtc ? { sql: time.fromUtc(sql), isZoned: true } : { sql, isZoned: false };
  }
  if (isNumeric(kind)) return readTimeFromNumbers(column);
  if (kind === 'text' || kind === 'other') return readTimeFromText(column);
  throw new DqError(`${column.label} cannot be read as times: its type is ${column.type ?? kind}.`, {
    code: 'cannot_judge',
    hint: 'Name a date or timestamp column, or give SQL that makes one.',
  });
}
