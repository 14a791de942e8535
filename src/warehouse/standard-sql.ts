/**
 * Defaults for the members of `Dialect` that several engines write alike. A dialect spreads these and adds the rest.
 */
import type { TimePart } from './dialect.js';

export const standardSql = {
  quote: (name: string): string => `"${name.replaceAll('"', '""')}"`,
  text: (value: string): string => `'${value.replaceAll("'", "''")}'`,
  now: 'cast(current_timestamp as timestamp)',
  instant: (moment: Date): string => `cast(cast('${moment.toISOString()}' as timestamptz) as timestamp)`,
  addTime: (part: TimePart, amountSql: string, sql: string): string =>
    `(${sql} + interval '${part === 'quarter' ? '3 month' : `1 ${part}`}' * (${amountSql}))`,
  secondsBetween: (fromSql: string, toSql: string): string =>
    `extract(epoch from cast(${toSql} as timestamptz) - cast(${fromSql} as timestamptz))`,
  toTimestamp: (sql: string): string => `cast(${sql} as timestamp)`,
  toText: (sql: string): string => `cast(${sql} as varchar)`,
  toFloat: (sql: string): string => `cast(${sql} as double precision)`,
  constant: (sql: string): string => sql,
  countUpToTwo: (sql: string): string => `least(count(distinct ${sql}), 2)`,
  nullsLast: (sql: string): string => `${sql} nulls last`,
};
