/** MySQL's SQL for converting between its times and epoch microseconds. */
import type { TimeFunctions } from '../../warehouse/index.js';

const EPOCH = "cast('1970-01-01' as datetime(6))";
const SESSION_ZONE = '@@session.time_zone';

function fromUtc(sql: string): string {
  return `convert_tz(${sql}, '+00:00', ${SESSION_ZONE})`;
}

/** MySQL's expressions have no zoned type, so a point in time is a `datetime` in the session's time zone. */
export const mysqlTime: TimeFunctions = {
  epochNow: `timestampdiff(microsecond, ${EPOCH}, utc_timestamp(6))`,
  // `unix_timestamp` knows the zone, and gives 0 or NULL for a year outside its range.
  toEpoch: (sql) =>
    `coalesce(nullif(unix_timestamp(${sql}), 0) * 1000000, timestampdiff(microsecond, ${EPOCH}, ${sql}))`,
  fromEpoch: (microseconds) => fromUtc(`date_add(${EPOCH}, interval (${microseconds}) microsecond)`),
  fromUtc,
  fromText: (clock, offset) =>
    `convert_tz(cast(${clock} as datetime(6)), coalesce(nullif(${offset}, ''), ${SESSION_ZONE}), ${SESSION_ZONE})`,
  isZoned: ({ type = '' }) => /^timestamp\b/i.test(type),
};
