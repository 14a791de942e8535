/**
 * Redshift's SQL for converting between its times and epoch microseconds. DATEADD and DATEDIFF take no TIMESTAMPTZ, and
 * EXTRACT drops the fraction of a TIMESTAMP, so the arithmetic is done on the time in UTC.
 */
import { standardTime, type TimeFunctions } from '../../warehouse/index.js';

const EPOCH = "cast('1970-01-01' as timestamp)";

/** The transaction's start, in the session's zone. CURRENT_TIMESTAMP is deprecated, and GETDATE has no fraction. */
export const REDSHIFT_NOW = 'sysdate';

/** The time in UTC, as a timestamp without zone. */
export function utcClock(sql: string): string {
  return `(cast(${sql} as timestamptz) at time zone 'UTC')`;
}

function toEpoch(sql: string): string {
  return `datediff(microsecond, ${EPOCH}, ${utcClock(sql)})`;
}

/** Whole minutes first, which keeps both amounts small. */
function fromEpoch(microseconds: string): string {
  const whole = `cast(${microseconds} as bigint)`;
  const minute = `dateadd(minute, ${whole} / 60000000, ${EPOCH})`;
  return `(dateadd(microsecond, ${whole} % 60000000, ${minute}) at time zone 'UTC')`;
}

export const redshiftTime: TimeFunctions = { ...standardTime, epochNow: toEpoch(REDSHIFT_NOW), toEpoch, fromEpoch };
