/** ClickHouse's SQL for canonical text: values written as every other engine writes them, for cross-warehouse checks. */
import { type Canonical, standardCanonical, withoutTrailingZeros } from '../../warehouse/index.js';
import { toSessionTime } from './time.js';

const text = (sql: string): string => `toString(${sql})`;
const trimmed = (sql: string): string =>
  withoutTrailingZeros(sql, (inner, character) => `trim(trailing '${character}' from ${inner})`);

export const clickhouseCanonical: Canonical = {
  ...standardCanonical,
  text,
  integer: text,
  decimal: (sql) => trimmed(text(sql)),
  date: text,
  time: (sql) => trimmed(text(sql)),
  wallClock: (sql) => trimmed(text(toSessionTime(sql))),
  utc: (sql) => trimmed(text(`toTimeZone(${toSessionTime(sql)}, 'UTC')`)),
  binary: (sql) => `lower(hex(${sql}))`,
  // A decimal is converted by a division, which can miss the nearest float.
  nearestFloat: (sql) => `toFloat64(${text(sql)})`,
  floatDigits: (sql) => `toFloat64(${sql})`,
  toInteger: (sql) => `toInt64(${sql})`,
  // `mod` reads a narrow negative number as unsigned if the divisor is.
  wideInteger: (sql) => `toInt128(${sql})`,
  hashes: { md5: (sql) => `lower(hex(MD5(${sql})))`, sha256: (sql) => `lower(hex(SHA256(${sql})))` },
  // In 128 bits, because a sum wraps around.
  fromHex: (sql) => `toInt128(reinterpretAsUInt64(reverse(unhex(${sql}))))`,
  typeName: (sql) => `lower(replaceRegexpOne(toTypeName(${sql}), '^Nullable[(](.*)[)]$', '\\\\1'))`,
  specialTypes: [{ family: 'json', names: /^json\b/, text: (sql) => `if(isNull(${sql}), null, toJSONString(${sql}))` }],
};
