/**
 * Calendar arithmetic for Python's dates, and `strftime` and `strptime`. A "wall" time is the reading of a local clock,
 * as microseconds since 1970-01-01 00:00 on that clock.
 */

import { templateError } from '../jinja/index.js';
import { offsetText, parseOffset } from './zone.js';

export const DATE_TIME_FIELDS = ['year', 'month', 'day', 'hour', 'minute', 'second', 'microsecond'] as const;
export type DateTimeFields = Record<(typeof DATE_TIME_FIELDS)[number], number>;

/** What `strftime` needs of a date or a time. */
interface DateTimeParts extends DateTimeFields {
  readonly offset?: number;
  abbreviation(): string;
}

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const WEEKDAYS = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');
const SHORTHANDS: Readonly<Record<string, string>> = {
  F: '%Y-%m-%d',
  T: '%H:%M:%S',
  R: '%H:%M',
  D: '%m/%d/%y',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
  c: '%a %b %e %H:%M:%S %Y',
};
const DAY_MS = 864e5;

function midnightMs({ year, month, day }: Pick<DateTimeFields, 'year' | 'month' | 'day'>): number {
  return new Date(0).setUTCFullYear(year, month - 1, day);
}

/** The wall time of the fields, or undefined if there is no such date or time. */
export function toWallTime(fields: DateTimeFields): bigint | undefined {
  const seconds = midnightMs(fields) / 1000 + fields.hour * 3600 + fields.minute * 60 + fields.second;
  if (!Number.isFinite(seconds)) return undefined;
  const wall = BigInt(seconds) * 1_000_000n + BigInt(fields.microsecond);
  // `Date` rolls February 30 over into March, so the fields have to come back unchanged.
  const roundTrip = fromWallTime(wall);
  const exists = DATE_TIME_FIELDS.every((name) => roundTrip[name] === fields[name]);
  return exists && fields.year >= 1 && fields.year <= 9999 ? wall : undefined;
}

export function fromWallTime(wall: bigint): DateTimeFields {
  const microsecond = ((wall % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const date = new Date(Number((wall - microsecond) / 1000n));
  return {
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    microsecond: Number(microsecond),
  };
}

/** Monday is 0. */
export function weekdayOf(fields: DateTimeFields): number {
  return (new Date(midnightMs(fields)).getUTCDay() + 6) % 7;
}

function dayOfYear(ms: number): number {
  return (ms - midnightMs({ year: new Date(ms).getUTCFullYear(), month: 1, day: 1 })) / DAY_MS + 1;
}

/** The ISO year, week and weekday. */
export function isoCalendar(fields: DateTimeFields): [number, number, number] {
  // An ISO week belongs to the year that its Thursday is in.
  const thursday = midnightMs(fields) + (3 - weekdayOf(fields)) * DAY_MS;
  return [new Date(thursday).getUTCFullYear(), Math.ceil(dayOfYear(thursday) / 7), weekdayOf(fields) + 1];
}

/** Replaces codes such as `%F` with the codes that they are short for. */
function expandShorthands(format: string): string {
  return format.replace(/%(.)/g, (whole, code) => SHORTHANDS[code] ?? whole);
}

export function strftime(format: string, time: DateTimeParts): string {
  const weekday = weekdayOf(time);
  const yearDay = dayOfYear(midnightMs(time));
  const [isoYear, isoWeek] = isoCalendar(time);
  // Each code's number, and the width that it is padded to.
  const numbers: Readonly<Record<string, readonly [number, number]>> = {
    Y: [time.year, 4],
    y: [time.year % 100, 2],
    m: [time.month, 2],
    d: [time.day, 2],
    H: [time.hour, 2],
    I: [time.hour % 12 || 12, 2],
    M: [time.minute, 2],
    S: [time.second, 2],
    f: [time.microsecond, 6],
    j: [yearDay, 3],
    w: [(weekday + 1) % 7, 1],
    u: [weekday + 1, 1],
    U: [Math.floor((yearDay + 6 - ((weekday + 1) % 7)) / 7), 2],
    W: [Math.floor((yearDay + 6 - weekday) / 7), 2],
    G: [isoYear, 4],
    V: [isoWeek, 2],
  };
  const words: Readonly<Record<string, string | undefined>> = {
    A: WEEKDAYS[weekday],
    a: WEEKDAYS[weekday]?.slice(0, 3),
    B: MONTHS[time.month - 1],
    b: MONTHS[time.month - 1]?.slice(0, 3),
    e: String(time.day).padStart(2),
    p: time.hour < 12 ? 'AM' : 'PM',
    z: time.offset === undefined ? '' : offsetText(time.offset, ''),
    '%': '%',
  };
  return expandShorthands(format).replace(/%(-?)(.)/g, (whole, unpadded, code) => {
    const number = numbers[code];
    if (number) return String(number[0]).padStart(unpadded ? 0 : number[1], '0');
    return (code === 'Z' ? time.abbreviation() : words[code]) ?? unknownCode(whole);
  });
}

function unknownCode(code: string): never {
  throw templateError(`dq does not know the date format "${code}".`);
}

/** The text that each format code matches in `strptime`. */
const PATTERNS: Readonly<Record<string, string>> = {
  Y: '\\d{4}',
  y: '\\d\\d',
  m: '1[0-2]|0?[1-9]',
  d: '3[01]|[12]\\d|0?[1-9]',
  H: '2[0-3]|[01]?\\d',
  I: '1[0-2]|0?[1-9]',
  M: '[0-5]?\\d',
  S: '[0-5]?\\d',
  f: '\\d{1,6}',
  j: '\\d{1,3}',
  p: 'am|pm',
  z: 'Z|[-+]\\d\\d:?\\d\\d',
  Z: 'UTC|GMT',
  B: MONTHS.join('|'),
  b: MONTHS.map((name) => name.slice(0, 3)).join('|'),
  A: WEEKDAYS.join('|'),
  a: WEEKDAYS.map((name) => name.slice(0, 3)).join('|'),
};

/** The year that `%y` means: from 1969 to 2068. Without a year, Python uses 1900. */
function fullYear(twoDigits: string | undefined): number {
  if (twoDigits === undefined) return 1900;
  const year = Number(twoDigits);
  return year + (year < 69 ? 2000 : 1900);
}

export function strptime(text: string, format: string): DateTimeFields & { offset?: number } {
  const codes = new Set<string>();
  const pattern = expandShorthands(format).replace(/%(.)|\s+|[^\w\s]/g, (whole, code) => {
    if (code === undefined || code === '%') return /\s/.test(whole) ? '\\s+' : `\\${whole.charAt(0)}`;
    if (codes.has(code)) throw templateError(`The date format repeats "${whole}".`);
    codes.add(code);
    return `(?<${code}>${PATTERNS[code] ?? unknownCode(whole)})`;
  });
  const match = new RegExp(`^${pattern}$`, 'i').exec(text);
  if (!match) throw templateError(`"${text}" does not fit the date format "${format}".`);
  const { Y, y, m, d, H, I, M = 0, S = 0, f = '', j, p, z, B, b } = match.groups ?? {};
  const year = Y === undefined ? fullYear(y) : Number(Y);
  const monthName = (B ?? b ?? 'jan').toLowerCase();
  const month = Number(m ?? MONTHS.findIndex((name) => name.toLowerCase().startsWith(monthName)) + 1);
  const date = j
    ? fromWallTime(BigInt(midnightMs({ year, month: 1, day: Number(j) })) * 1000n)
    : { year, month, day: Number(d ?? 1) };
  return {
    ...date,
    hour: Number(H ?? (Number(I ?? 0) % 12) + (p?.toLowerCase() === 'pm' ? 12 : 0)),
    minute: Number(M),
    second: Number(S),
    microsecond: Number(f.padEnd(6, '0')),
    offset: z === undefined ? undefined : parseOffset(z),
  };
}
