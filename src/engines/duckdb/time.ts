/** DuckDB's SQL for converting between its times and epoch microseconds. */
import { standardTime, type TimeFunctions } from '../../warehouse/index.js';

/** `epoch_us` gives NULL for an infinite time, whose text reads as an infinite number. */
function toEpoch(sql: string): string {
  const finite = `epoch_us(cast(${sql} as timestamptz))`;
  return `case when isfinite(${sql}) then ${finite} else cast(cast(${sql} as varchar) as double) end`;
}

export const duckdbTime: TimeFunctions = { ...standardTime, toEpoch, epochNow: 'epoch_us(current_timestamp)' };
