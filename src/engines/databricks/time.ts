/** Databricks' SQL for converting between its times and epoch microseconds. TIMESTAMP is a point in time. */
import { standardTime, type TimeFunctions } from '../../warehouse/index.js';

export const databricksTime: TimeFunctions = {
  ...standardTime,
  epochNow: 'unix_micros(current_timestamp())',
  toEpoch: (sql) => `unix_micros(cast(${sql} as timestamp))`,
  fromEpoch: (microseconds) => `timestamp_micros(cast(${microseconds} as bigint))`,
  fromUtc: (sql) => `cast(cast(cast(${sql} as timestamp_ntz) as string) || 'Z' as timestamp)`,
  fromText: (clock, offset) => `cast(${clock} || ${offset} as timestamp)`,
};
