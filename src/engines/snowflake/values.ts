/** Converts Snowflake's types to value kinds, and its wire values, such as epoch seconds, to cells. */
import type { Cell, ValueKind } from '../../warehouse/index.js';

const KINDS: Readonly<Record<string, ValueKind>> = {
  real: 'float',
  float: 'float',
  decfloat: 'decimal',
  text: 'text',
  boolean: 'boolean',
  date: 'date',
  time: 'time',
  timestamp_ntz: 'timestamp',
  timestamp_ltz: 'timestamptz',
  timestamp_tz: 'timestamptz',
  binary: 'binary',
};

const SPECIAL_FLOATS: Readonly<Record<string, string>> = { inf: 'Infinity', '-inf': '-Infinity', nan: 'NaN' };
const NANOSECONDS_PER_SECOND = 1_000_000_000n;
const SECONDS_PER_DAY = 86_400;
/** TIMESTAMP_TZ carries its offset in minutes, plus this. */
const OFFSET_BIAS = 1440;

/** Accepts a type as a result names it (`fixed`), or as the catalog does (`NUMBER`). */
export function snowflakeKindOf(type: string, scale: number): ValueKind {
  const name = type.toLowerCase();
  if (name === 'fixed' || name === 'number') return scale > 0 ? 'decimal' : 'integer';
  return KINDS[name] ?? 'other';
}

/** Returns a function that converts wire values of one type to cells. */
export function cellReader(type: string): (raw: string | null) => Cell {
  const read = READERS[type.toLowerCase()];
  return (raw) => (raw === null || !read ? raw : read(raw));
}

const READERS: Readonly<Record<string, (raw: string) => string>> = {
  real: (raw) => SPECIAL_FLOATS[raw.toLowerCase()] ?? raw,
  boolean: (raw) => String(raw === '1' || raw.toLowerCase() === 'true'),
  binary: (raw) => `\\x${raw.toLowerCase()}`,
  date: (days) => wallClock(String(Number(days) * SECONDS_PER_DAY)).date,
  time: (seconds) => wallClock(seconds).time,
  timestamp_ntz: (seconds) => formatTimestamp(seconds),
  timestamp_ltz: (seconds) => `${formatTimestamp(seconds)}+00`,
  timestamp_tz(raw) {
    const [seconds = '', biased = OFFSET_BIAS] = raw.split(' ');
    const minutes = Number(biased) - OFFSET_BIAS;
    return formatTimestamp(seconds, minutes) + formatOffset(minutes);
  },
};

function formatTimestamp(epochSeconds: string, offsetMinutes = 0): string {
  const { date, time } = wallClock(epochSeconds, offsetMinutes);
  return `${date} ${time}`;
}

function wallClock(epochSeconds: string, offsetMinutes = 0): { date: string; time: string } {
  const [whole = '', digits = ''] = epochSeconds.split('.');
  const nanos = BigInt(whole + digits.padEnd(9, '0'));
  // Before 1970 the remainder is negative, and this makes it the fraction after the previous whole second.
  const fraction = ((nanos % NANOSECONDS_PER_SECOND) + NANOSECONDS_PER_SECOND) % NANOSECONDS_PER_SECOND;
  const moment = new Date((Number((nanos - fraction) / NANOSECONDS_PER_SECOND) + offsetMinutes * 60) * 1000);
  // Data loaded in the wrong unit of time can have a year that is out of the range of `Date`.
  if (Number.isNaN(moment.getTime())) return { date: `(${epochSeconds} seconds from 1970-01-01)`, time: '00:00:00' };
  const [date = '', time = ''] = moment.toISOString().split('T');
  return {
    date: date.replace(/^\+0*/, ''),
    time: time.slice(0, 8) + `.${String(fraction).padStart(9, '0')}`.replace(/\.?0*$/, ''),
  };
}

function formatOffset(minutes: number): string {
  const twoDigits = (number: number): string => String(number).padStart(2, '0');
  const size = Math.abs(minutes);
  return `${minutes < 0 ? '-' : '+'}${twoDigits(Math.floor(size / 60))}${size % 60 ? `:${twoDigits(size % 60)}` : ''}`;
}
