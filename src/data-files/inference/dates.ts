/**
 * Builds the parser of a date, timestamp or time column from the formats of its values. Whether the day or the month
 * comes first is never guessed: the values or `date_format` must show it.
 */

import { unique } from '../../support/index.js';
import { setOptionHint } from '../errors.js';
import type { FileLoadContext } from '../load-context.js';
import type { FileOptions } from '../options.js';
import { quoteText } from '../sql.js';
import {
  type Column,
  type ColumnParser,
  explainWrongKind,
  matchSql,
  type ParseFailure,
  textTypeHint,
  wholeValueRegExp,
} from './column-parser.js';
import { CELL, countFormats, type FormatCounts } from './format-counts.js';

/** Which of the two comes first in a date such as 03/04/2025. */
type Order = 'day' | 'month';

const CLOCK = '\\d{1,2}:\\d\\d(?::\\d\\d(?:[.,]\\d+)?)?(?: ?[ap]m)?';
const ZONE = 'z|utc|gmt|[-+]\\d\\d(?::?\\d\\d)?';
const TIME = `(?:(?:t|,? +)${CLOCK}(?: ?(?:${ZONE}))?)?`;
const MONTH = '(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?';
/**
 * A full month name or its usual abbreviation. It is used where `MONTH` would also match codes such as `market-1-2024`.
 */
const ENGLISH_MONTH =
  '(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sept?|oct|nov|dec|october|(?:sept|nov|dec)ember)\\.?';
const UP_TO_12 = '(?:0?[1-9]|1[0-2])';
const OVER_12 = '(?:1[3-9]|2\\d|3[01])';
const YEAR_FIRST = '\\d{4}(?:-\\d\\d?-|/\\d\\d?/|\\.\\d\\d?\\.)\\d\\d?';
const WEEKDAY = '(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ';
const DAY = '\\d\\d?(?:st|nd|rd|th|\\.)?';
/** A date with the month as a word: 31 Jan 2024, January 31st, 2024, or 2024-Jan-31. */
const NAMED = `(?:${WEEKDAY})?(?:${[
  `${DAY}(?: of |[ /-])?${MONTH},?[ /-]?\\d{4}`,
  `${ENGLISH_MONTH}[ /-]${DAY}(?:, ?|[ /-])\\d{4}`,
  `\\d{4}[ /-]${ENGLISH_MONTH}[ /-]${DAY}`,
].join('|')})`;
/** A day and a month that are equal, as in 03/03. */
const SAME_EITHER_WAY = Array.from({ length: 12 }, (_, at) => `0?${at + 1}[/-]0?${at + 1}`).join('|');

/**
 * The formats of date values. `clear` has only one reading. `day` and `month` show which of the two comes first, and
 * `either` does not. `dotted` (31.01.2024) is day first by default. `shortYear` is recognised only to be reported.
 */
const DATE_FORMATS = {
  iso: '\\d{4}-\\d\\d-\\d\\d(?:[t ]\\d\\d:\\d\\d:\\d\\d(?:\\.\\d+)?(?:z|[-+]\\d\\d:\\d\\d)?)?',
  clear: `(?:${YEAR_FIRST}|${NAMED}|(?:${SAME_EITHER_WAY})[/-]\\d{4})${TIME}`,
  dotted: `\\d\\d?\\.\\d\\d?\\.\\d{4}${TIME}`,
  day: `${OVER_12}[/-]${UP_TO_12}[/-]\\d{4}${TIME}`,
  month: `${UP_TO_12}[/-]${OVER_12}[/-]\\d{4}${TIME}`,
  either: `${UP_TO_12}[/-]${UP_TO_12}[/-]\\d{4}${TIME}`,
  shortYear: `(?:\\d\\d?/\\d\\d?/|[0-3]\\d[.-][0-3]\\d[.-]|\\d\\d?[ /-]?${MONTH}[ /-]?|${ENGLISH_MONTH}[ /-]${DAY},?[ /-])\\d\\d${TIME}`,
};

const CLOCK_FORMATS = ['%H:%M:%S', '%H:%M', '%H:%M:%S.%n', '%I:%M:%S%p', '%I:%M%p', '%I:%M:%S.%n%p'];

export const LIKE_DATE = wholeValueRegExp(Object.values(DATE_FORMATS));
export const LIKE_TIME = wholeValueRegExp([CLOCK]);

/** Flags (0 or 1) of a value. Only the largest in a column is kept, so each means "for some value". */
const MEASURES = {
  hasClock: `contains(${CELL}, ':')::int`,
  hasZone: `regexp_matches(${CELL}, ':\\d\\d(?:[.,]\\d+)?(?: ?[ap]m)? ?(?:${ZONE}) *$', 'i')::int`,
  failsCast: `(try_cast(${CELL} as timestamp) is null)::int`,
};

type DateFormat = keyof typeof DATE_FORMATS;
type DateCounts = FormatCounts<DateFormat, keyof typeof MEASURES>;

export function countDateFormats(
  context: FileLoadContext,
  workTable: string,
  columns: readonly Column[],
): Promise<Map<Column, DateCounts>> {
  return countFormats(context, workTable, columns, DATE_FORMATS, MEASURES);
}

/** Whether the day or the month comes first, if only one of the two fits. */
function provenOrder(counts: DateCounts): Order | undefined {
  const [order, other] = (['day', 'month'] as const).filter((name) => counts.count(name) > 0);
  return other ? undefined : order;
}

/**
 * The parser for a column whose values have these formats. Its SQL gives NULL for a value that it cannot be sure of.
 */
export function dateParser(column: Column, counts: DateCounts, options: FileOptions): ColumnParser {
  const { sql } = column;
  const readable = counts.found.filter((name) => name !== 'other');
  const has = (measure: keyof typeof MEASURES): boolean => counts.largest(measure, readable) > 0;
  const hasClock = has('hasClock');
  const hasZone = has('hasZone');
  const timestampType = hasZone ? 'TIMESTAMPTZ' : 'TIMESTAMP';
  const type = column.declared ?? (hasZone || hasClock ? timestampType : 'DATE');
  const isPlain = counts.found.join() === 'iso' && !counts.hasBlanks && !has('failsCast') && !hasZone;
  if (isPlain && !column.declared) return { value: `${sql}::${type}` };
  const configuredOrder = orderInFormat(options.dateFormat ?? options.timestampFormat);
  // In a column with both orders, values in the rarer one are errors, and so are the ambiguous values.
  const order = configuredOrder ?? provenOrder(counts);
  // Each file has to show its own order. These are the indexes of the files that do not.
  const ambiguousParts = configuredOrder
    ? []
    : counts.partsWhere((ofFile) => ofFile.count('either') > 0 && !provenOrder(ofFile));
  const majorityOrder = order ?? (counts.count('month') > counts.count('day') ? 'month' : 'day');

  const parsed = (first: Order): string => {
    const usual = commonFormats(first, hasClock).map(quoteText).join(', ');
    return `coalesce(try_strptime(${sql}, [${usual}]), try_cast(${isoTextSql(sql, first)} as ${timestampType}))`;
  };
  const sqlByFormat = {
    iso: `try_cast(upper(${sql}) as ${hasClock ? timestampType : 'DATE'})`,
    clear: parsed(majorityOrder),
    dotted: parsed(configuredOrder ?? 'day'),
    day: majorityOrder === 'day' ? parsed('day') : 'null',
    month: majorityOrder === 'month' ? parsed('month') : 'null',
    either: order ? unlessInParts(ambiguousParts, parsed(order)) : 'null',
    shortYear: 'null',
    other: 'null',
  };
  const present = (Object.keys(DATE_FORMATS) as DateFormat[]).filter((name) => counts.count(name) > 0);
  const cases = present.map((name) => `when ${matchSql(sql, DATE_FORMATS[name])} then ${sqlByFormat[name]}`);
  const [only = 'null', ...more] = unique(counts.found.map((name) => sqlByFormat[name]));
  const value = more.length === 0 ? only : `case ${cases.join(' ')} end`;
  return {
    value: castLosslessly(value, type, hasClock),
    explain: (found) => explainFailure(column, found, ambiguousParts.length > 0 ? undefined : order, majorityOrder),
  };
}

/** SQL for `value`, or NULL in the rows of the files with these indexes. The column `part` holds a row's file index. */
function unlessInParts(parts: readonly number[], value: string): string {
  return parts.length > 0 ? `case when part not in (${parts.join(', ')}) then ${value} end` : value;
}

/** The parser for a column in the user's own `date_format` or `timestamp_format`. */
export function formatParser(column: Column, format: string, isDate: boolean): ColumnParser {
  const hasClock = /%-?[HIcT]/.test(format);
  const localType = isDate && !hasClock ? 'DATE' : 'TIMESTAMP';
  const type = column.declared ?? (/%z/i.test(format) ? 'TIMESTAMPTZ' : localType);
  return {
    value: castLosslessly(formattedSql(column.sql, format), type, hasClock),
    explain: (found) => explainWrongKind(column, `a date in the format ${format}`, found),
  };
}

/**
 * SQL that parses text with a strptime format. Years below 100 are rejected, since DuckDB would read 1/2/24 as the year
 * 24.
 */
export function formattedSql(sql: string, format: string): string {
  const parsed = `try_strptime(trim(${sql}), ${quoteText(format)})`;
  return `case when year(${parsed}) >= 100 then ${parsed} end`;
}

export function timeParser(column: Column): ColumnParser {
  const value = `case when ${matchSql(column.sql, CLOCK)} then ${clockSql(column.sql)} end`;
  return { value, explain: (found) => explainWrongKind(column, 'a time of day', found) };
}

/** Casts to the column's type. A value whose time of day a cast to DATE would drop becomes NULL, and so is reported. */
function castLosslessly(value: string, type: string, hasClock: boolean): string {
  const cast = `cast(${value} as ${type})`;
  return type === 'DATE' && hasClock ? `case when ${cast} = ${value} then ${cast} end` : cast;
}

function clockSql(sql: string): string {
  const clock = `replace(replace(upper(regexp_extract(${sql}, '${CLOCK}', 0, 'i')), ' ', ''), ',', '.')`;
  return `try_strptime(${clock}, [${CLOCK_FORMATS.map(quoteText).join(', ')}])::time`;
}

/** The most common formats, which parse many times faster than `isoTextSql` does. */
function commonFormats(first: Order, hasClock: boolean): string[] {
  const days = [...(first === 'day' ? ['%d/%m/%Y', '%d.%m.%Y'] : ['%m/%d/%Y']), '%Y/%m/%d', '%Y-%m-%d'];
  return hasClock ? days.flatMap((day) => [`${day} %H:%M`, `${day} %H:%M:%S`]) : days;
}

/** SQL that rewrites a date in any known format as ISO text, which DuckDB can cast. */
function isoTextSql(sql: string, first: Order): string {
  const day = `regexp_replace(${sql}, '^ *${WEEKDAY}|(?:t|,? +)\\d\\d?:.*', '', 'gi')`;
  const plain = `regexp_replace(${day}, '(\\d)(?:st|nd|rd|th)(?: of)?', '\\1 ', 'i')`;
  const parts = `trim(regexp_replace(regexp_replace(${plain}, '([a-z]{3})[a-z]*', ' \\1 ', 'i'), '[^0-9a-z]+', ' ', 'gi'))`;
  const formats = [first === 'day' ? '%d %m %Y' : '%m %d %Y', '%Y %m %d', '%d %b %Y', '%b %d %Y', '%Y %b %d'];
  const zone = `regexp_replace(regexp_extract(${sql}, ':.*?(${ZONE}) *$', 1, 'i'), '^[a-z]+', '+00', 'i')`;
  return `try_strptime(${parts}, [${formats.map(quoteText).join(', ')}])::date::varchar
    || case when contains(${sql}, ':') then ' ' || ${clockSql(sql)}::varchar || ${zone} else '' end`;
}

/** The order of day and month at the start of a strptime format. */
function orderInFormat(format: string | undefined): Order | undefined {
  const first = /^%-?([dm])\W%-?[dm]/.exec(format ?? '')?.[1];
  if (first === undefined) return undefined;
  return first === 'd' ? 'day' : 'month';
}

function explainFailure(column: Column, found: string, order: Order | undefined, majorityOrder: Order): ParseFailure {
  const is = (name: DateFormat): boolean => wholeValueRegExp([DATE_FORMATS[name]]).test(found);
  const mark = /[/.-]/.exec(found)?.[0] ?? '/';
  const format = (...parts: string[]): string => `date_format: "${parts.join(mark)}"`;
  if (!order && is('either') && !is('clear')) {
    return {
      cause: 'which could have the day or the month first',
      hint: `For day first, ${setOptionHint(format('%d', '%m', '%Y'))}. For month first, set \`${format('%m', '%d', '%Y')}\`.`,
    };
  }
  if (is(majorityOrder === 'day' ? 'month' : 'day')) {
    return {
      cause: `but its dates have the ${majorityOrder} first`,
      hint: `Fix the value, or ${setOptionHint('date_format')}.`,
    };
  }
  if (is('dotted') && Number(found.split('.')[1]) > 12) {
    return {
      cause: 'but dates with dots are read day first',
      hint: `For month first, ${setOptionHint(format('%m', '%d', '%Y'))}.`,
    };
  }
  if (is('shortYear')) {
    return {
      cause: 'whose year has only two digits',
      hint: `Say how to read it: ${setOptionHint(format('%d', /[a-z]{3}/i.test(found) ? '%b' : '%m', '%y'))}, or the like; with a time of day, \`timestamp_format\`. ${textTypeHint(column)}`,
    };
  }
  return explainWrongKind(column, column.declared?.startsWith('TIMESTAMP') ? 'a timestamp' : 'a date', found);
}
