/** MySQL's SQL for canonical text: values written as every other engine writes them, for cross-warehouse checks. */

import type { ValueKind } from '../../warehouse/index.js';
import { type Canonical, standardCanonical, withoutTrailingZeros } from '../../warehouse/index.js';

/**
 * A value as text in the session's character set, which is always utf8mb4, and in one collation, so that any two can be
 * joined.
 */
const text = (sql: string): string => `cast(${sql} as char)`;
const trimmed = (sql: string): string =>
  withoutTrailingZeros(text(sql), (inner, character) => `trim(trailing '${character}' from ${inner})`);

/** A date gets its midnight appended as text, because a cast to `datetime` could turn 0000-00-00 into NULL. */
function wallClock(sql: string, kind: ValueKind): string {
  return kind === 'date' ? `concat(${text(sql)}, ' 00:00:00')` : trimmed(sql);
}

export const mysqlCanonical: Canonical = {
  ...standardCanonical,
  text,
  // Adding 0 drops the padding of ZEROFILL.
  integer: (sql) => text(`${sql} + 0`),
  // Rounding can leave -0.00.
  decimal: (sql) => `case when ${sql} = 0 then '0' else ${trimmed(`${sql} + 0`)} end`,
  date: text,
  time: trimmed,
  wallClock,
  utc: (sql, kind) =>
    `coalesce(${trimmed(`convert_tz(${sql}, @@session.time_zone, '+00:00')`)}, ${wallClock(sql, kind)})`,
  binary: (sql) => text(`lower(hex(cast(${sql} as binary)))`),
  nearestFloat: (sql) => `(${sql} + 0e0)`,
  floatDigits: (sql) => `(${sql} + 0e0)`,
  toInteger: (sql) => `cast(${sql} as signed)`,
  hasNonFinite: false,
  // From 9.6 on, MySQL has MD5() only as an optional component.
  hashes: { sha256: (sql) => `sha2(${sql}, 256)` },
  fromHex: (sql) => `cast(conv(${sql}, 16, 10) as signed)`,
  bytewise: (sql) => `cast(${sql} as binary)`,
  // MySQL's min() converts text a second time if it comes through a subquery from a column in another character set.
  groupedText: (sql) => text(`min(cast(${sql} as binary))`),
  specialTypes: [
    { family: 'json', names: /^json$/, text },
    {
      family: 'bits',
      names: /^bit\(\d+\)$/,
      text: (sql, type) => `lpad(bin(${sql} + 0), ${type.replace(/\D/g, '')}, '0')`,
      number: (sql) => `(${sql} + 0)`,
    },
  ],
};
