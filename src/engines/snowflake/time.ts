/** Snowflake's SQL for converting between its times and epoch microseconds. */
import { standardTime, type TimeFunctions } from '../../warehouse/index.js';

const EPOCH = "cast('1970-01-01T00:00:00Z' as timestamp_ltz)";

function toEpoch(sql: string): string {
  return `date_part(epoch_microsecond, cast(${sql} as timestamp_ltz))`;
}

/** Whole minutes first, which keeps both amounts small. */
function fromEpoch(microseconds: string): string {
  const minutes = `floor((${microseconds}) / 60000000)`;
  return `dateadd(microsecond, (${microseconds}) - ${minutes} * 60000000, dateadd(minute, ${minutes}, ${EPOCH}))`;
}

export const snowflakeTime: TimeFunctions = {
  ...standardTime,
  epochNow: toEpoch('current_timestamp'),
  toEpoch,
  fromEpoch,
  fromUtc: (sql) => fromEpoch(`date_part(epoch_microsecond, cast(${sql} as timestamp_ntz))`),
  fromText: (clock, offset) => `cast(${clock} || ${offset} as timestamp_ltz)`,
};
