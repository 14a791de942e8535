import type { ValueKind } from './rows.js';

/**
 * How an engine converts between its times and the epoch: microseconds since 1970 began in UTC. Elapsed time is
 * measured there, since no clock change affects it. Every parameter is SQL.
 */
export interface TimeFunctions {
  /** The present, in microseconds. */
  readonly epochNow: string;
  /** A date or timestamp in microseconds. One without a zone is in the session's. Infinity stays, and a zero date is NULL. */
  toEpoch(sql: string): string;
  fromEpoch(microseconds: string): string;
  /** The moment at which a clock in UTC shows this timestamp. */
  fromUtc(sql: string): string;
  /** The moment named by the texts `2024-01-31 09:05:00` and `+01:00`. An empty offset is the session's zone. */
  fromText(clock: string, offset: string): string;
  /** Whether a column holds moments, rather than readings of a clock. `type` is the catalog's name for it. */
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
