/** Works out how regularly new rows arrive in a table. `dq init` uses the result to propose freshness limits. */

import { formatSpan } from '../support/index.js';

/** How new rows arrive in a table that is still being filled. */
export interface ArrivalPattern {
  readonly column: string;
  /** The age of the newest row. */
  readonly ageHours: number;
  /** The longest recent gap between two rows. */
  readonly longestGapHours: number;
  /** How old the newest row may get before something is likely to be wrong. */
  readonly slackDays: number;
}

/** A table whose newest row is older than this is treated as finished. */
const MAX_LIVE_AGE_HOURS = 65 * 24;
/** Rows must have arrived in at least this many different hours to show a pattern. */
export const MIN_ARRIVALS = 6;
/** Gaps are measured over the last 90 days, or over the last 12 arrivals if those go back further. */
const RECENT = { hours: 90 * 24, arrivals: 12 };
/** Allowance for the time between an event and its load. */
const LOAD_DELAY_HOURS = 48;
/** A table that has had rows every day for this long is expected to go on so. */
const STEADY_HOURS = 28 * 24;

/**
 * Derives the pattern from `hoursAgo`, which has an entry for each hour in which a row arrived. Undefined unless rows
 * are still arriving.
 */
export function arrivalPatternOf(column: string, hoursAgo: readonly number[]): ArrivalPattern | undefined {
  const ages = hoursAgo.toSorted((a, b) => a - b).filter((age, at) => age <= RECENT.hours || at < RECENT.arrivals);
  if (ages.length < MIN_ARRIVALS) return undefined;
  const [newest = 0] = ages;
  const gaps = ages.slice(1).map((age, at) => age - (ages[at] ?? 0));
  // The usual gap is the second longest, so that one very old row cannot make a stopped table look merely slow.
  const [longestGapHours = 0, usualGap = 0] = gaps.sort((a, b) => b - a);
  const ageHours = Math.max(0, newest);
  // The newest row is overdue, so the table has probably stopped being filled.
  if (ageHours > Math.min(2 * usualGap + LOAD_DELAY_HOURS, MAX_LIVE_AGE_HOURS)) return undefined;
  // Hourly rows may still be loaded once a night, so allow two days. Allow four if the data spans less than a week,
  // since it may not include a weekend yet.
  const spanHours = (ages.at(-1) ?? 0) - newest;
  const minDays = spanHours < 7 * 24 ? 4 : 2;
  // A day has 25 hours when the clocks go back.
  const isSteady = spanHours >= STEADY_HOURS && longestGapHours <= 25;
  const slackDays = Math.max(minDays, Math.ceil((ageHours + (isSteady ? 1 : 2) * longestGapHours) / 24));
  return { column, ageHours, longestGapHours, slackDays };
}

export function describeArrivalPattern({ column, ageHours, longestGapHours }: ArrivalPattern): string {
  const age = ageHours === 0 ? 'under an hour' : formatSpan(ageHours * 3600);
  return `the newest ${column} was ${age} old, and the longest recent gap ${formatSpan(longestGapHours * 3600)}`;
}
