/** DuckDB's SQL for canonical text: values written as every other engine writes them, for cross-warehouse checks. */
import { type Canonical, extractedInterval, standardCanonical, withoutTrailingZeros } from '../../warehouse/index.js';

const asText = (sql: string): string => `cast(${sql} as varchar)`;

/** A time as text, cut off after its microseconds as on other engines. A cast would round the nanoseconds. */
const toMicroseconds = (sql: string): string =>
  withoutTrailingZeros(`regexp_replace(cast(${sql} as varchar), '(\\.\\d{6})\\d+', '\\1')`);

export const duckdbCanonical: Canonical = {
  ...standardCanonical,
  // The round trip through bytes drops any collation.
  text: (sql) => `decode(encode(cast(${sql} as varchar)))`,
  // A decimal with no room for a whole part is written `.5`.
  decimal: (sql) => withoutTrailingZeros(`regexp_replace(cast(${sql} as varchar), '^(-?)\\.', '\\10.')`),
  time: toMicroseconds,
  wallClock: (sql, kind) => (kind === 'date' ? standardCanonical.wallClock(sql) : toMicroseconds(sql)),
  utc: (sql, kind) => standardCanonical.utc(kind === 'timestamp' ? `cast(${toMicroseconds(sql)} as timestamp)` : sql),
  binary: (sql) => `lower(hex(${sql}))`,
  // A direct cast of a wide decimal can miss by one bit.
  nearestFloat: (sql) => `cast(cast(${sql} as varchar) as double)`,
  hashes: { md5: (sql) => `md5(${sql})`, sha256: (sql) => `sha256(${sql})` },
  fromHex: (sql) => `cast('0x' || ${sql} as bigint)`,
  bytewise: (sql) => `encode(${sql})`,
  typeName: (sql) => `lower(typeof(${sql}))`,
  specialTypes: [
    { family: 'json', names: /^json$/, text: asText },
    { family: 'bits', names: /^bit$/, text: asText },
    extractedInterval('decimal(24, 0)'),
  ],
};
