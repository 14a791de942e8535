/** Databricks' SQL for canonical text: values written as every other engine writes them, for cross-warehouse checks. */
import { type Canonical, standardCanonical, withoutTrailingZeros } from '../../warehouse/index.js';
import { databricksFunctions } from './functions.js';

const asText = (sql: string): string => `cast(${sql} as string)`;
const asFloat = (sql: string): string => `cast(${sql} as double)`;
const jsonText = (sql: string): string => `to_json(${sql})`;
const countIn = (unit: string, sql: string): string => `cast(cast(${sql} as interval ${unit}) as decimal(30, 6))`;
// `rtrim` takes its two arguments in the opposite order here.
const trimEnd = (sql: string, character: string): string => `trim(trailing '${character}' from ${sql})`;

export const databricksCanonical: Canonical = {
  ...standardCanonical,
  text: databricksFunctions.exactKey,
  integer: asText,
  // With ANSI mode off, `cast` writes a small decimal with an exponent, as in `0E-10`. `try_cast` never does.
  decimal: (sql) => withoutTrailingZeros(`try_cast(${sql} as string)`, trimEnd),
  date: asText,
  time: asText,
  wallClock: (sql) => asText(`cast(${sql} as timestamp_ntz)`),
  // Counted from the epoch, since a wall-clock time in the warehouse's zone can stand for two moments.
  utc: (sql) => {
    const seconds = `cast(${databricksFunctions.time.toEpoch(sql)} as decimal(20, 0)) * 0.000001`;
    return asText(`cast('1970-01-01' as timestamp_ntz) + make_dt_interval(0, 0, 0, ${seconds})`);
  },
  binary: (sql) => `lower(hex(${sql}))`,
  nearestFloat: asFloat,
  floatDigits: (sql) => asText(asFloat(sql)),
  hashes: { md5: (sql) => `md5(${sql})`, sha256: (sql) => `sha2(${sql}, 256)` },
  // A sum of 64-bit integers could overflow.
  fromHex: (sql) => `cast(conv(${sql}, 16, 10) as decimal(20, 0))`,
  specialTypes: [
    { family: 'json', names: /^variant$/i, text: jsonText },
    // An interval has either months or seconds, and its cast to a number counts its last unit.
    {
      family: 'interval',
      names: /^interval (year|month)/i,
      months: (sql) => countIn('month', sql),
      seconds: () => '0',
    },
    {
      family: 'interval',
      names: /^interval (day|hour|minute|second)/i,
      months: () => '0',
      seconds: (sql) => countIn('second', sql),
    },
  ],
  groupable: (type) => (/^variant$/i.test(type) ? jsonText : undefined),
};
