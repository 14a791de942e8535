/** BigQuery's SQL for canonical text: values written as every other engine writes them, for cross-warehouse checks. */
import { type Canonical, standardCanonical, withoutTrailingZeros } from '../../warehouse/index.js';

const asText = (sql: string): string => `cast(${sql} as string)`;
const asFloat = (sql: string): string => `cast(${sql} as float64)`;

export const bigqueryCanonical: Canonical = {
  ...standardCanonical,
  text: (sql) => `collate(${asText(sql)}, '')`,
  integer: asText,
  decimal: asText,
  date: asText,
  time: (sql) => withoutTrailingZeros(asText(sql)),
  wallClock: (sql) => withoutTrailingZeros(asText(`cast(${sql} as datetime)`)),
  utc: (sql) => withoutTrailingZeros(asText(`datetime(cast(${sql} as timestamp), 'UTC')`)),
  binary: (sql) => `to_hex(${sql})`,
  nearestFloat: asFloat,
  floatDigits: (sql) => asText(asFloat(sql)),
  toInteger: (sql) => `cast(${sql} as int64)`,
  hashes: { md5: (sql) => `to_hex(md5(${sql}))`, sha256: (sql) => `to_hex(sha256(${sql}))` },
  // A sum of 64-bit integers could overflow.
  fromHex: (sql) => `cast(cast('0x' || ${sql} as int64) as numeric)`,
};
