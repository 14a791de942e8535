/**
 * The dialect of MySQL and MariaDB: quoting, literals, time arithmetic, and guards against their implicit conversions.
 */
import { unique } from '../../support/index.js';
import type { ColumnInfo, Dialect, ValueList } from '../../warehouse/index.js';
import { MICROSECONDS_IN, standardSql } from '../../warehouse/index.js';
import { mysqlCanonical } from './canonical.js';
import { mysqlFunctions } from './functions.js';
import { withAsciiDigits } from './regex.js';
import { mysqlStorage } from './storage.js';
import { mysqlTuning } from './tuning.js';
import { mysqlTypeNames } from './type-names.js';

/** The length in microseconds of each date part that has a fixed length. */
const FIXED_PARTS = new Map([...MICROSECONDS_IN, ['day', 864e8], ['week', 6048e8]]);

/** The driver turns NO_BACKSLASH_ESCAPES off, so a backslash is always an escape. */
function text(value: string): string {
  return standardSql.text(value.replaceAll('\\', '\\\\').replaceAll('\0', '\\0'));
}

/**
 * A YEAR or BIT column as a number, and an ENUM or SET as text. Without this, a YEAR reads 69 as 2069, a BIT becomes
 * bytes, and an ENUM or SET compares with a number by position.
 */
function plainValue(sql: string, { type }: ColumnInfo): string {
  if (/^(year|bit)\b/.test(type)) return `(${sql} + 0)`;
  return /^(enum|set)\b/.test(type) ? `concat(${sql})` : sql;
}

/**
 * Rewrites both sides of `sql in (literals)`. To compare a word with a number, MySQL converts it to 0, so that `0 =
 * 'true'` holds. In the rewritten form 'true' matches 1, 'false' matches 0, and other words match no number.
 */
function listedValues(sql: string, literals: readonly string[], column?: ColumnInfo): ValueList {
  const digits = unique(literals.flatMap(digitOfBoolean));
  if (column && (['integer', 'decimal', 'float'].includes(column.kind) || /^bit\b/.test(column.type))) {
    const numbers = [...literals.filter((literal) => !isWord(literal)), ...digits];
    return { sql, literals: column.type === 'float' ? numbers.map(asFloat) : numbers };
  }
  if (digits.length === 0) return { sql, literals };
  // A BIT cast to text has no digits, so `hex` is used. It gives a single digit only for a BIT or a number.
  const asText = `cast(${sql} as char)`;
  const ofAnyType = `case when hex(${sql}) not in ('0', '1') then ${asText} when ${sql} in (0, 1) then hex(${sql}) else ${asText} end`;
  return { sql: column ? asText : ofAnyType, literals: [...literals, ...digits] };
}

function isNumber(literal: string): boolean {
  return /^('?)\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*\1$/i.test(literal);
}

/** Whether this is one text literal that is not a number. An unquoted list item may be any SQL, even several values. */
function isWord(literal: string): boolean {
  return /^'([^'\\]|''|\\.)*'$/s.test(literal) && !isNumber(literal);
}

/** Casts a number to FLOAT. MySQL would read it as a DOUBLE, whose 0.1 is not that of a FLOAT. */
function asFloat(literal: string): string {
  return isNumber(literal) ? `cast(${literal} as float)` : literal;
}

function digitOfBoolean(literal: string): string[] {
  if (/^'true'$/i.test(literal)) return ["'1'"];
  return /^'false'$/i.test(literal) ? ["'0'"] : [];
}

/**
 * A condition: the value survives a cast to text. The cast turns bytes that are not valid text into `?`, truncates them
 * or gives NULL, with only a warning.
 */
function isValidText(sql: string): string {
  return `(charset(${sql}) <> 'binary' or cast(cast(${sql} as char) as binary) <=> cast(${sql} as binary))`;
}

export const mysqlDialect: Dialect = {
  name: 'mysql',
  quotesRelations: true,
  hasDatabases: false,
  tuning: mysqlTuning,
  loadTraps: async () => (await import('./traps.js')).mysqlTraps,
  nanKinds: [],
  joinsNeedIndex: true,
  syntax: {
    backslashEscapes: true,
    dollarQuotes: 'none',
    backtickNames: true,
    nestedComments: false,
    lineComments: ['-- ', '#'],
  },
  functions: mysqlFunctions,
  canonical: mysqlCanonical,
  typeNames: mysqlTypeNames,
  storage: mysqlStorage,
  fold: (name) => name,
  quote: (name) => `\`${name.replaceAll('`', '``')}\``,
  text,
  now: 'now(6)',
  instant: (moment) =>
    `convert_tz('${moment.toISOString().slice(0, -1).replace('T', ' ')}', '+00:00', @@session.time_zone)`,
  addTime: (part, amountSql, sql) => {
    // An interval's amount is rounded to a whole number, so parts of fixed length go as microseconds.
    const microseconds = FIXED_PARTS.get(part);
    // MySQL has no unit for milliseconds.
    const isWholeUnits = part !== 'millisecond' && /^-?\d+$/.test(amountSql);
    return microseconds === undefined || isWholeUnits
      ? `date_add(${sql}, interval (${amountSql}) ${part})`
      : `date_add(${sql}, interval (${amountSql}) * ${microseconds} microsecond)`;
  },
  secondsBetween: (fromSql, toSql) => `(timestampdiff(microsecond, ${fromSql}, ${toSql}) / 1e6)`,
  toTimestamp: (sql) => `cast(${sql} as datetime(6))`,
  toText: (sql) => `cast(${sql} as char)`,
  toFloat: (sql) => `(${sql} + 0e0)`,
  constant: standardSql.constant,
  nullsLast: (sql) => `${sql} is null, ${sql}`,
  isBlank: (sql) =>
    `char_length(replace(replace(replace(replace(${sql}, ' ', ''), '\\t', ''), '\\n', ''), '\\r', '')) = 0`,
  matches: (sql, pattern, ignoreCase) =>
    `(${isValidText(sql)} and cast(${sql} as char) regexp ${text(`(?s${ignoreCase ? 'i' : '-i'})\\A(?:${withAsciiDigits(pattern)})\\z`)})`,
  countUpToTwo: standardSql.countUpToTwo,
  plainValue,
  listedValues,
  // MySQL compares text with a number as two doubles, which cannot tell long ids apart.
  conversions: {
    orderedAsNumbers: ['text', 'binary', 'other'],
    readsTimesAsDigits: true,
    toNumber: (sql) => `cast(${sql} as decimal(65, 30))`,
  },
  widenedFloat: 'float',
  isValidText,
  isZeroDate: (sql, column) => (column ? `${sql} + 0 = 0` : `cast(${sql} as char) like '0000-00-00%'`),
};
