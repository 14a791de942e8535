/**
 * ClickHouse's SQL for converting between its times and epoch microseconds. Every `DateTime` is a point in time, and
 * functions read it in the zone of its column or of the server. A trip through the epoch puts it in the session's.
 */
import type { TimeFunctions } from '../../warehouse/index.js';

export const STRING_LITERAL = /^'([^'\\]|''|\\.)*'$/s;

function toEpoch(sql: string): string {
  return `toUnixTimestamp64Micro(cast(${sql} as Nullable(DateTime64(6))))`;
}

/** A date, a time or ISO 8601 text as a `DateTime64` in the session's zone. An invalid literal is an error. */
export function toSessionTime(sql: string): string {
  return STRING_LITERAL.test(sql) ? `toDateTime64(${sql}, 6)` : `fromUnixTimestamp64Micro(${toEpoch(sql)})`;
}

function fromText(clock: string, offset: string): string {
  return `parseDateTime64BestEffortOrNull(concat(${clock}, ${offset}), 6, timezone())`;
}

export const clickhouseTime: TimeFunctions = {
  epochNow: 'toUnixTimestamp64Micro(now64(6))',
  toEpoch,
  fromEpoch: (microseconds) => `fromUnixTimestamp64Micro(toInt64(${microseconds}), timezone())`,
  // The value already is the point in time that was loaded, whatever zone shows it.
  fromUtc: (sql) => `toTimeZone(${toSessionTime(sql)}, timezone())`,
  fromText,
  isZoned: ({ kind }) => kind === 'timestamp' || kind === 'timestamptz',
};
