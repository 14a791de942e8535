/** Recognizes dates in the arguments of checks, such as a `min_value` of `2024/1/31`. */

import { isIsoDay } from '../support/index.js';

const YEAR_FIRST = /^((?:19|20)\d\d)([-/.])(\d\d?)\2(\d\d?)(?=$|[T ]\d)/;
const ISO = /^\d{4}-\d\d-\d\d(?=$|[T ]\d)/;
const YEAR_LAST = /^\d\d?([-/.])\d\d?\1(\d\d|(?:19|20)\d\d)(?=$|[T ]\d)/;
const WITH_MONTH_NAME = /^(\d\d?[- ]\p{L}{3,9}[- ]|\p{L}{3,9} \d\d?,? )(?:19|20)\d\d$/u;
const TIME = /^[T ](\d\d?):(\d\d)(?::(\d\d))?/;

/**
 * Rewrites `2024/1/31 9:05` as `2024-01-31 09:05`. Text that does not start with a year, a month and a day is
 * unchanged.
 */
export function withIsoDate(text: string): string {
  const [start, year, , month = '', day = ''] = YEAR_FIRST.exec(text) ?? [];
  if (start === undefined) return text;
  // Pads a one-digit hour, which follows the `T` or the space.
  const time = text.slice(start.length).replace(/(?<=^.)(?=\d:)/, '0');
  return `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}${time}`;
}

/**
 * Whether the text looks like a date but is ambiguous (`01/02/2024`) or impossible (`2024-02-30`). As SQL it would be
 * arithmetic or NULL, and MySQL compares dates with either without an error.
 */
export function isInvalidDate(written: string): boolean {
  const text = withIsoDate(written);
  const [start] = ISO.exec(text) ?? [];
  if (start === undefined) return YEAR_LAST.test(text) || WITH_MONTH_NAME.test(text);
  const [, hour = 0, minute = 0, second = 0] = TIME.exec(text.slice(start.length)) ?? [];
  return !isIsoDay(start) || Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59;
}
