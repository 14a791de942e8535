import type { Dialect } from '../dialect.js';
import { MICROSECONDS_IN } from '../functions.js';
import { standardSql } from '../standard-sql.js';
import { mysqlCanonical } from './canonical.js';
import { mysqlFunctions } from './functions.js';
import { mysqlTuning } from './tuning.js';

const FIXED_PARTS = new Map([...MICROSECONDS_IN, ['day', 864e8], ['week', 6048e8]]);

/** The driver turns NO_BACKSLASH_ESCAPES off, so a backslash is always an escape. */
function text(value: string): string {
  return standardSql.text(value.replaceAll('\\', '\\\\').replaceAll('\0', '\\0'));
}

export const mysqlDialect: Dialect = {
  name: 'mysql',
  quotesRelations: true,
  hasDatabases: false,
  tuning: mysqlTuning,
  hasBooleans: false,
  joinsNeedIndex: true,
  syntax: { backslashEscapes: true, dollarQuotes: false, nestedComments: false, lineComments: ['-- ', '#'] },
  functions: mysqlFunctions,
  canonical: mysqlCanonical,
  fold: (name) => name,
  quote: (name) => `\`${name.replaceAll('`', '``')}\``,
  text,
  now: 'now(6)',
  instant: (moment) =>
    `convert_tz('${moment.toISOString().slice(0, -1).replace('T', ' ')}', '+00:00', @@session.time_zone)`,
  addTime: (part, amountSql, sql) => {
    // An interval's amount is rounded to a whole number, so parts of fixed length go as microseconds.
    const microseconds = FIXED_PARTS.get(part);
    const whole = part !== 'millisecond' && /^-?\d+$/.test(amountSql);
    return microseconds === undefined || whole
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
    `cast(${sql} as char) regexp ${text(`(?s${ignoreCase ? 'i' : '-i'})\\A(?:${pattern})\\z`)}`,
  countUpToTwo: standardSql.countUpToTwo,
};
