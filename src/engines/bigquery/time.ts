/** BigQuery's SQL for converting between its times and epoch microseconds. TIMESTAMP has a zone; DATETIME has none. */
import { standardTime, type TimeFunctions } from '../../warehouse/index.js';

export const bigqueryTime: TimeFunctions = {
  ...standardTime,
  epochNow: 'unix_micros(current_timestamp())',
  toEpoch: (sql) => `unix_micros(cast(${sql} as timestamp))`,
  fromEpoch: (microseconds) => `timestamp_micros(cast(${microseconds} as int64))`,
  fromUtc: (sql) => `timestamp(cast(${sql} as datetime), 'UTC')`,
  fromText: (clock, offset) => `cast(${clock} || ${offset} as timestamp)`,
};
