/** Snowflake's SQL for canonical text: values written as every other engine writes them, for cross-warehouse checks. */
import { type Canonical, standardCanonical } from '../../warehouse/index.js';

const withFraction = (sql: string, format: string): string =>
  `rtrim(rtrim(to_char(${sql}, '${format}.FF6'), '0'), '.')`;
const wallClock = (sql: string): string => withFraction(`cast(${sql} as timestamp_ntz)`, 'YYYY-MM-DD HH24:MI:SS');

/** Every format is named, since an account may set its own defaults. */
export const snowflakeCanonical: Canonical = {
  ...standardCanonical,
  text: (sql) => `collate(cast(${sql} as varchar), '')`,
  // A DECFLOAT may be written with an exponent, whose zeros count.
  decimal: (sql) =>
    `iff(cast(${sql} as varchar) ilike '%e%', cast(${sql} as varchar), ${standardCanonical.decimal(sql)})`,
  date: (sql) => `to_char(${sql}, 'YYYY-MM-DD')`,
  time: (sql) => withFraction(sql, 'HH24:MI:SS'),
  wallClock,
  utc: (sql) => wallClock(`convert_timezone('UTC', cast(${sql} as timestamp_ltz))`),
  binary: (sql) => `hex_encode(${sql}, 0)`,
  // Snowflake's text for a float has fewer digits than the float.
  floatDigits: (sql) => sql,
  hashes: { md5: (sql) => `md5(${sql})`, sha256: (sql) => `sha2(${sql})` },
  fromHex: (sql, digits) => `to_number(upper(${sql}), '${'X'.repeat(digits)}')`,
  specialTypes: [{ family: 'json', names: /^(variant|object|array)$/i, text: (sql) => `to_json(${sql})` }],
};
