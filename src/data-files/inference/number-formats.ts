/**
 * The formats in which data files write numbers, and the query that counts them in each column. numbers.ts picks a
 * column's type and decimal mark from these counts.
 */

import type { FileLoadContext } from '../load-context.js';
import { type Column, matchSql, wholeValueRegExp } from './column-parser.js';
import { CELL, countFormats, type FormatCounts } from './format-counts.js';

export type DecimalMark = '.' | ',';

const SIGN = '[-+−]?';
const FIRST_GROUP = `${SIGN}[1-9]\\d{0,2}`;
const EXPONENT = 'e[-+]?\\d{1,3}';
/** Thousands separators other than the point and the comma: spaces and apostrophes. */
export const GROUP_SEPARATOR = "[ \u00a0\u202f'’]";

/** The first pattern to match names a value's format. */
export const NUMBER_FORMATS = {
  // 1234
  whole: '-?(?:0|[1-9]\\d*)',
  // 1.234, which is a decimal or over a thousand
  pointOrThousands: `${FIRST_GROUP}\\.\\d{3}`,
  // 12.5
  point: '-?(?:0|[1-9]\\d*)\\.\\d+',
  // 007, +4915112345678
  code: '0\\d+|\\+\\d{7,}|\\+\\d{1,3}(?:[ .\u00a0]\\d{3}){2,}',
  // 1,234, which is a decimal or over a thousand
  commaOrThousands: `${FIRST_GROUP},\\d{3}`,
  // +12, 1 234
  formattedWhole: `${SIGN}\\d+|${FIRST_GROUP}(?:${GROUP_SEPARATOR}\\d{3})+`,
  // .5, 1,234.5
  formattedPoint: `${SIGN}(?:\\d*\\.\\d+|\\d+\\.)|${FIRST_GROUP}(?:(?:,\\d{3})+(?:\\.\\d+)?|(?:${GROUP_SEPARATOR}\\d{3})+\\.\\d+)`,
  // 12,5 or 1.234,5
  comma: `${SIGN}\\d*,\\d+|${FIRST_GROUP}(?:(?:\\.\\d{3})+(?:,\\d+)?|(?:${GROUP_SEPARATOR}\\d{3})+,\\d+)`,
  // 12E3, which may also be a code
  bareExponent: '\\d+e\\d{1,3}',
  wholeExponent: `${SIGN}\\d+${EXPONENT}`,
  pointExponent: `${SIGN}\\d*\\.\\d+${EXPONENT}`,
  commaExponent: `${SIGN}\\d*,\\d+${EXPONENT}`,
  notFinite: 'nan|[-+]?inf(?:inity)?',
  // $9, 12%, (3.5): they make a column numeric, but are reported rather than parsed
  withUnit: '[-+]?[$€£¥] ?-?\\d[\\d.,]*|-?\\d[\\d., ]*(?:[ \u00a0]?[%$€£¥]|-)|\\([$€£¥]?\\d[\\d.,]*\\)',
};
export type NumberFormat = keyof typeof NUMBER_FORMATS;

export const LIKE_NUMBER = wholeValueRegExp(Object.values(NUMBER_FORMATS));

/** Formats whose point or comma could be a decimal mark or a thousands separator. */
export const AMBIGUOUS_FORMATS: readonly NumberFormat[] = ['pointOrThousands', 'commaOrThousands'];
/** Formats that prove which mark is the decimal mark. */
export const FORMATS_BY_MARK: Record<DecimalMark, readonly NumberFormat[]> = {
  '.': ['point', 'formattedPoint', 'pointExponent'],
  ',': ['comma', 'commaExponent'],
};
export const EXPONENT_FORMATS: readonly NumberFormat[] = [
  'bareExponent',
  'wholeExponent',
  'pointExponent',
  'commaExponent',
];

/** Phone and account numbers in full groups of three digits, and IP addresses. */
const GROUPED_CODE = '\\d{3}(?:[ .]\\d{3}){2,}|\\d{1,3}(?:\\.[12]\\d\\d){3}';
/** SQL for a value's text after a round trip through DOUBLE. */
const VIA_DOUBLE = `try_cast(replace(${CELL}, ',', '.') as double)::varchar`;

/** Only the largest value of a measure is kept. So a minimum is negated, and a flag (0 or 1) means "for some value". */
const MEASURES = {
  length: `length(${CELL})`,
  negatedLength: `-length(${CELL})`,
  lengthBeforePoint: lengthBeforeSql('.'),
  lengthAfterPoint: lengthAfterSql('.'),
  lengthBeforeComma: lengthBeforeSql(','),
  lengthAfterComma: lengthAfterSql(','),
  negatedLengthAfterComma: `strpos(${CELL}, ',') - strlen(${CELL})`,
  losesDigitsAsDouble: `case when length(${CELL}) > 15 then (${significantDigitsSql(CELL)} <> ${significantDigitsSql(VIA_DOUBLE)}) is not false end::int`,
  isNotGroupedCode: `case when strlen(${CELL}) < 11 then 1 else (not ${matchSql(CELL, GROUPED_CODE)})::int end`,
  endsInZero: `suffix(${CELL}, '0')::int`,
  hasPoint: `contains(${CELL}, '.')::int`,
  mayOverflow: `(strlen(${CELL}) > 200 or regexp_matches(${CELL}, '[eE][+]?\\d{3}'))::int`,
};

export type NumberCounts = FormatCounts<NumberFormat, keyof typeof MEASURES>;

export function countNumberFormats(
  context: FileLoadContext,
  workTable: string,
  columns: readonly Column[],
): Promise<Map<Column, NumberCounts>> {
  return countFormats(context, workTable, columns, NUMBER_FORMATS, MEASURES);
}

function lengthBeforeSql(mark: DecimalMark): string {
  return `coalesce(nullif(strpos(${CELL}, '${mark}'), 0) - 1, length(${CELL}))`;
}

function lengthAfterSql(mark: DecimalMark): string {
  return `coalesce(length(${CELL}) - nullif(strpos(${CELL}, '${mark}'), 0), 0)`;
}

function significantDigitsSql(sql: string): string {
  return `trim(regexp_replace(${sql}, 'e.*|\\D', '', 'g'), '0')`;
}
