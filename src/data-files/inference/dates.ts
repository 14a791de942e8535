import { unique } from '../../support/collections.js';
import { type FileLoadContext, setOption } from '../load-context.js';
import type { FileOptions } from '../options.js';
import { quoteText } from '../sql.js';
import {
  type Column,
  type ColumnParser,
  type Complaint,
  ifText,
  matcherOf,
  matchSql,
  misfit,
} from './column-parser.js';
import { CELL, type Tally, tallyColumns } from './format-counts.js';

type Order = 'day' | 'month';

const CLOCK = '\\d{1,2}:\\d\\d(?::\\d\\d(?:[.,]\\d+)?)?(?: ?[ap]m)?';
const ZONE = 'z|utc|gmt|[-+]\\d\\d(?::?\\d\\d)?';
const TIME = `(?:(?:t|,? +)${CLOCK}(?: ?(?:${ZONE}))?)?`;
const MONTH = '(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?';
/** Where a name is no likelier to be a date than a code such as `market-1-2024`, it must be a month's own. */
const ENGLISH_MONTH =
  '(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sept?|oct|nov|dec|october|(?:sept|nov|dec)ember)\\.?';
const UP_TO_12 = '(?:0?[1-9]|1[0-2])';
const OVER_12 = '(?:1[3-9]|2\\d|3[01])';
const YEAR_FIRST = '\\d{4}(?:-\\d\\d?-|/\\d\\d?/|\\.\\d\\d?\\.)\\d\\d?';
const WEEKDAY = '(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ';
const DAY = '\\d\\d?(?:st|nd|rd|th|\\.)?';
const NAMED = `(?:${WEEKDAY})?(?:${[
  `${DAY}(?: of |[ /-])?${MONTH},?[ /-]?\\d{4}`,
  `${ENGLISH_MONTH}[ /-]${DAY}(?:, ?|[ /-])\\d{4}`,
  `\\d{4}[ /-]${ENGLISH_MONTH}[ /-]${DAY}`,
].join('|')})`;
const SAME_EITHER_WAY = Array.from({ length: 12 }, (_, at) => `0?${at + 1}[/-]0?${at + 1}`).join('|');

const SPELLINGS = {
  iso: '\\d{4}-\\d\\d-\\d\\d(?:[t ]\\d\\d:\\d\\d:\\d\\d(?:\\.\\d+)?(?:z|[-+]\\d\\d:\\d\\d)?)?',
  clear: `(?:${YEAR_FIRST}|${NAMED}|(?:${SAME_EITHER_WAY})[/-]\\d{4})${TIME}`,
  dotted: `\\d\\d?\\.\\d\\d?\\.\\d{4}${TIME}`,
  day: `${OVER_12}[/-]${UP_TO_12}[/-]\\d{4}${TIME}`,
  month: `${UP_TO_12}[/-]${OVER_12}[/-]\\d{4}${TIME}`,
  either: `${UP_TO_12}[/-]${UP_TO_12}[/-]\\d{4}${TIME}`,
  shortYear: `(?:\\d\\d?/\\d\\d?/|[0-3]\\d[.-][0-3]\\d[.-]|\\d\\d?[ /-]?${MONTH}[ /-]?|${ENGLISH_MONTH}[ /-]${DAY},?[ /-])\\d\\d${TIME}`,
};

const HAS_CLOCK = 0;
const HAS_ZONE = 1;
const IS_NO_TIMESTAMP = 2;
const CLOCK_FORMATS = ['%H:%M:%S', '%H:%M', '%H:%M:%S.%n', '%I:%M:%S%p', '%I:%M%p', '%I:%M:%S.%n%p'];

export const LIKE_DATE = matcherOf(Object.values(SPELLINGS));
export const LIKE_TIME = matcherOf([CLOCK]);

export type DateTally = Tally<keyof typeof SPELLINGS>;

export function tallyDates(
  loading: FileLoadContext,
  stored: string,
  columns: readonly Column[],
): Promise<Map<Column, DateTally>> {
  const hasZone = `regexp_matches(${CELL}, ':\\d\\d(?:[.,]\\d+)?(?: ?[ap]m)? ?(?:${ZONE}) *$', 'i')`;
  return tallyColumns(loading, stored, columns, SPELLINGS, [
    `contains(${CELL}, ':')::int`,
    `${hasZone}::int`,
    `(try_cast(${CELL} as timestamp) is null)::int`,
  ]);
}

/** Whether the day or the month comes first, if only one of the two fits. */
function orderOf(tally: DateTally): Order | undefined {
  const [order, other] = (['day', 'month'] as const).filter((name) => tally.count(name) > 0);
  return other ? undefined : order;
}

export function readDates(column: Column, tally: DateTally, options: FileOptions): ColumnParser {
  const { sql } = column;
  const readable = tally.found.filter((name) => name !== 'other');
  const has = (measure: number): boolean => tally.largest(measure, readable) > 0;
  const type = column.declared ?? (has(HAS_ZONE) ? 'TIMESTAMPTZ' : has(HAS_CLOCK) ? 'TIMESTAMP' : 'DATE');
  const isPlain = tally.found.join() === 'iso' && !tally.hasBlanks && !has(IS_NO_TIMESTAMP) && !has(HAS_ZONE);
  if (isPlain && !column.declared) return { value: `${sql}::${type}` };
  const told = orderIn(options.dateFormat ?? options.timestampFormat);
  // In a column with both orders, the rarer one is wrong, and the doubtful values stay doubtful.
  const order = told ?? orderOf(tally);
  // Each file has to show its own order.
  const doubtful = told ? [] : tally.partsWhere((own) => own.count('either') > 0 && !orderOf(own));
  const commoner = order ?? (tally.count('month') > tally.count('day') ? 'month' : 'day');

  const via = has(HAS_ZONE) ? 'TIMESTAMPTZ' : 'TIMESTAMP';
  const parsed = (first: Order): string => {
    const usual = usualFormats(first, has(HAS_CLOCK)).map(quoteText).join(', ');
    return `coalesce(try_strptime(${sql}, [${usual}]), try_cast(${isoText(sql, first)} as ${via}))`;
  };
  const values = {
    iso: `try_cast(upper(${sql}) as ${has(HAS_CLOCK) ? via : 'DATE'})`,
    clear: parsed(commoner),
    dotted: parsed(told ?? 'day'),
    day: commoner === 'day' ? parsed('day') : 'null',
    month: commoner === 'month' ? parsed('month') : 'null',
    either: order ? unlessInParts(doubtful, parsed(order)) : 'null',
    shortYear: 'null',
    other: 'null',
  };
  const present = (Object.keys(SPELLINGS) as (keyof typeof SPELLINGS)[]).filter((name) => tally.count(name) > 0);
  const cases = present.map((name) => `when ${matchSql(sql, SPELLINGS[name])} then ${values[name]}`);
  const [only = 'null', ...more] = unique(tally.found.map((name) => values[name]));
  const value = more.length === 0 ? only : `case ${cases.join(' ')} end`;
  return {
    value: fitted(value, type, has(HAS_CLOCK)),
    complain: (found) => complain(column, found, doubtful.length > 0 ? undefined : order, commoner),
  };
}

function unlessInParts(parts: readonly number[], value: string): string {
  return parts.length > 0 ? `case when part not in (${parts.join(', ')}) then ${value} end` : value;
}

/** A column in the user's own `date_format` or `timestamp_format`. */
export function readFormatted(column: Column, format: string, isDate: boolean): ColumnParser {
  const hasClock = /%-?[HIcT]/.test(format);
  const type = column.declared ?? (/%z/i.test(format) ? 'TIMESTAMPTZ' : isDate && !hasClock ? 'DATE' : 'TIMESTAMP');
  return {
    value: fitted(formattedSql(column.sql, format), type, hasClock),
    complain: (found) => misfit(column, `a date in the format ${format}`, found),
  };
}

/** DuckDB would take the 24 of 1/2/24 for the year 24. */
export function formattedSql(sql: string, format: string): string {
  const parsed = `try_strptime(trim(${sql}), ${quoteText(format)})`;
  return `case when year(${parsed}) >= 100 then ${parsed} end`;
}

export function readTimes(column: Column): ColumnParser {
  const value = `case when ${matchSql(column.sql, CLOCK)} then ${clockSql(column.sql)} end`;
  return { value, complain: (found) => misfit(column, 'a time of day', found) };
}

/** A declared date must not lose a time of day. */
function fitted(value: string, type: string, hasClock: boolean): string {
  const cast = `cast(${value} as ${type})`;
  return type === 'DATE' && hasClock ? `case when ${cast} = ${value} then ${cast} end` : cast;
}

function clockSql(sql: string): string {
  const clock = `replace(replace(upper(regexp_extract(${sql}, '${CLOCK}', 0, 'i')), ' ', ''), ',', '.')`;
  return `try_strptime(${clock}, [${CLOCK_FORMATS.map(quoteText).join(', ')}])::time`;
}

/** The commonest spellings, which are parsed many times faster than `isoText` is. */
function usualFormats(first: Order, hasClock: boolean): string[] {
  const days = [...(first === 'day' ? ['%d/%m/%Y', '%d.%m.%Y'] : ['%m/%d/%Y']), '%Y/%m/%d', '%Y-%m-%d'];
  return hasClock ? days.flatMap((day) => [`${day} %H:%M`, `${day} %H:%M:%S`]) : days;
}

/** Any known spelling, as text that DuckDB can cast. */
function isoText(sql: string, first: Order): string {
  const day = `regexp_replace(${sql}, '^ *${WEEKDAY}|(?:t|,? +)\\d\\d?:.*', '', 'gi')`;
  const plain = `regexp_replace(${day}, '(\\d)(?:st|nd|rd|th)(?: of)?', '\\1 ', 'i')`;
  const parts = `trim(regexp_replace(regexp_replace(${plain}, '([a-z]{3})[a-z]*', ' \\1 ', 'i'), '[^0-9a-z]+', ' ', 'gi'))`;
  const formats = [first === 'day' ? '%d %m %Y' : '%m %d %Y', '%Y %m %d', '%d %b %Y', '%b %d %Y', '%Y %b %d'];
  const zone = `regexp_replace(regexp_extract(${sql}, ':.*?(${ZONE}) *$', 1, 'i'), '^[a-z]+', '+00', 'i')`;
  return `try_strptime(${parts}, [${formats.map(quoteText).join(', ')}])::date::varchar
    || case when contains(${sql}, ':') then ' ' || ${clockSql(sql)}::varchar || ${zone} else '' end`;
}

function orderIn(format: string | undefined): Order | undefined {
  const first = /^%-?([dm])\W%-?[dm]/.exec(format ?? '')?.[1];
  return first === undefined ? undefined : first === 'd' ? 'day' : 'month';
}

function complain(column: Column, found: string, order: Order | undefined, commoner: Order): Complaint {
  const is = (name: keyof typeof SPELLINGS): boolean => matcherOf([SPELLINGS[name]]).test(found);
  const mark = /[/.-]/.exec(found)?.[0] ?? '/';
  const format = (...parts: string[]): string => `date_format: "${parts.join(mark)}"`;
  if (!order && is('either') && !is('clear')) {
    return {
      cause: 'which could have the day or the month first',
      hint: `For day first, ${setOption(format('%d', '%m', '%Y'))}. For month first, set \`${format('%m', '%d', '%Y')}\`.`,
    };
  }
  if (is(commoner === 'day' ? 'month' : 'day')) {
    return {
      cause: `but its dates have the ${commoner} first`,
      hint: `Mend the value, or ${setOption('date_format')}.`,
    };
  }
  if (is('dotted') && Number(found.split('.')[1]) > 12) {
    return {
      cause: 'but dates with dots are read day first',
      hint: `For month first, ${setOption(format('%m', '%d', '%Y'))}.`,
    };
  }
  if (is('shortYear')) {
    return {
      cause: 'whose year has only two digits',
      hint: `Say how to read it: ${setOption(format('%d', /[a-z]{3}/i.test(found) ? '%b' : '%m', '%y'))}, or the like; with a time of day, \`timestamp_format\`. ${ifText(column)}`,
    };
  }
  return misfit(column, column.declared?.startsWith('TIMESTAMP') ? 'a timestamp' : 'a date', found);
}
