/**
 * The `TimeFunctions` interface: SQL that converts between an engine's times and epoch microseconds (since 1970 began
 * in UTC). Elapsed time is measured in those, because daylight saving does not affect them.
 */
import type { ValueKind } from './rows.js';

/** Every string parameter is SQL. `standardTime` has defaults. */
export interface TimeFunctions {
  /** The current time, in epoch microseconds. */
  readonly epochNow: string;
  /**
   * Converts a date or timestamp to epoch microseconds. A value without a zone is read in the session's time zone. An
   * infinite time must stay infinite, and a zero date must give NULL.
   */
  toEpoch(sql: string): string;
  /** Converts epoch microseconds to a point in time. */
  fromEpoch(microseconds: string): string;
  /** Reads a timestamp without zone as UTC, and returns that point in time. */
  fromUtc(sql: string): string;
  /**
   * Builds a point in time from texts like `2024-01-31 09:05:00` and `+01:00`. An empty offset is the session's zone.
   */
  fromText(clock: string, offset: string): string;
  /** Whether a column holds points in time rather than wall-clock times. `type` is the catalog's name of its type. */
  isZoned(column: { readonly kind: ValueKind; readonly type?: string }): boolean;
}

function toEpoch(sql: string): string {
  return `round(extract(epoch from cast(${sql} as timestamptz)) * 1000000)`;
}

export const standardTime: TimeFunctions = {
  epochNow: toEpoch('current_timestamp'),
  toEpoch,
  fromEpoch: (microseconds) => `to_timestamp((${microseconds}) / 1000000.0)`,
  fromUtc: (sql) => `(cast(${sql} as timestamp) at time zone 'UTC')`,
  fromText: (clock, offset) => `cast(${clock} || ${offset} as timestamptz)`,
  isZoned: ({ kind }) => kind === 'timestamptz',
};
