/** Redshift's SQL for canonical text: values written as every other engine writes them, for cross-warehouse checks. */
import { type Canonical, standardCanonical, withoutTrailingZeros } from '../../warehouse/index.js';
import { caseSensitiveText, exactTextKey } from './text.js';
import { utcClock } from './time.js';

/** Redshift may pad the fraction of a second, as in `.10`. */
function clockText(sql: string): string {
  return withoutTrailingZeros(`cast(${sql} as varchar)`);
}

export const redshiftCanonical: Canonical = {
  ...standardCanonical,
  text: caseSensitiveText,
  time: clockText,
  wallClock: (sql) => clockText(`cast(${sql} as timestamp)`),
  utc: (sql) => clockText(utcClock(sql)),
  binary: (sql) => `to_hex(${sql})`,
  // `mod` refuses a `smallint` with a `bigint`.
  wideInteger: standardCanonical.toInteger,
  hashes: { md5: (sql) => `md5(${sql})`, sha256: (sql) => `sha2(${sql}, 256)` },
  fromHex: (sql) => `strtol(${sql}, 16)`,
  bytewise: exactTextKey,
  specialTypes: [{ family: 'json', names: /^super$/, text: (sql) => `json_serialize(${sql})` }],
};
