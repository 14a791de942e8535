/** BigQuery's SQL for canonical text: values written as every other engine writes them, for cross-warehouse checks. */
import { type Canonical, standardCanonical, withoutTrailingZeros } from '../../warehouse/index.js';

const asText = (sql: string): string => `cast(${sql} as string)`;
const asFloat = (sql: string): string => `cast(${sql} as float64)`;
// `to_json_string` writes NULL as `null`.
const jsonText = (sql: string): string => `if(${sql} is null, null, to_json_string(${sql}))`;
const intervalPart = (part: string, sql: string): string => `cast(extract(${part} from ${sql}) as numeric)`;
const SECONDS_IN = { day: '86400', hour: '3600', minute: '60', second: '1', microsecond: "numeric '0.000001'" };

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
  specialTypes: [
    { family: 'json', names: /^JSON$/, text: jsonText },
    {
      family: 'interval',
      names: /^INTERVAL$/,
      months: (sql) => `${intervalPart('year', sql)} * 12 + ${intervalPart('month', sql)}`,
      seconds: (sql) =>
        Object.entries(SECONDS_IN)
          .map(([part, seconds]) => `${intervalPart(part, sql)} * ${seconds}`)
          .join(' + '),
    },
  ],
  groupable: (type) => (type === 'JSON' ? jsonText : undefined),
};
