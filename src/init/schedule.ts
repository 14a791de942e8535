/** Decides from a table's timeline whether it can be watched by day or by week, and how long to wait for its loads. */

import type { TableProfile, Timeline } from '../profile/index.js';
import { dayText } from '../profile/index.js';
import { sum } from '../support/index.js';

/** The buckets in which a table's anomaly checks judge it. */
export interface Schedule {
  readonly column: string;
  readonly bucket: 'day' | 'week';
  /** The rows of a usual bucket that has any. */
  readonly usualRows: number;
  /** Whether most days have rows, however few. */
  readonly isDaily: boolean;
  /** Whether each day has a set number of rows, as in a daily summary, so that chance explains no change in it. */
  readonly isFixed: boolean;
  /** How many finished days had not been loaded in full. */
  readonly delayDays: number;
  /** Present if the data has ended. Its newest row stands in for the clock until it reaches this day. */
  readonly liveFrom?: string;
  /** Whether the table is too young for its checks to be judged yet. */
  readonly isYoung: boolean;
}

/** With fewer rows in a bucket, chance may empty it. */
export const MIN_BUCKET_ROWS = 10;
/** The history that shows a pattern: two of each weekday, or seven weeks. */
export const MIN_HISTORY = { day: 14, week: 7 } as const;
const RECENT_WEEKS = 8;
/** Rows on fewer days than this share come in weekly or monthly batches, or by chance. */
const MIN_ACTIVE_SHARE = 0.5;
const MIN_DAYS_WITH_ROWS = 3;
const MAX_DELAY_DAYS = 7;
/** A day is incomplete if it has less than this share of a poor day of the same weekday. */
const INCOMPLETE_SHARE = 0.75;
/** A table that stopped this long before the others is retired, and gets no anomaly checks. */
const MAX_DAYS_BEFORE_END = 7;
/** Rows that are at most this old at drafting, and newer than all others, are current and no replay of old data. */
const MAX_LIVE_AGE_DAYS = 7;
/** In a table with a set number of rows, this share of days has as many as the day a week before. */
const MIN_FIXED_SHARE = 0.9;

/** The last day on which any table was being filled. It is long past in a sample database or an old export. */
export function findEndOfData(profiles: readonly TableProfile[]): number | undefined {
  const ends = profiles.flatMap(({ timeline }) =>
    timeline && (timeline.rhythm || typeof chooseBucket(timeline, lastDayOf(timeline)) !== 'string')
      ? [lastDayOf(timeline)]
      : [],
  );
  return ends.length > 0 ? Math.max(...ends) : undefined;
}

/** The table's schedule, or else the reason why it has none. `endOfData` comes from `findEndOfData`. */
export function findSchedule(timeline: Timeline | undefined, endOfData: number | undefined): Schedule | string {
  if (!timeline) return 'no column says when a row arrived';
  const { column, rhythm, today } = timeline;
  const newest = lastDayOf(timeline);
  const hasEnded = !rhythm && endOfData !== undefined && newest >= endOfData - MAX_DAYS_BEFORE_END;
  if (!rhythm && !hasEnded) return `${column} shows no regular new rows after ${dayText(newest)}`;
  const lastDay = hasEnded ? newest : today - 1;
  const chosen = chooseBucket(timeline, Math.min(lastDay, newest));
  if (typeof chosen === 'string') return chosen;
  const liveFrom = hasEnded ? dayText(Math.max(newest + 1, today - MAX_LIVE_AGE_DAYS)) : undefined;
  return { ...chosen, column, liveFrom, delayDays: countIncompleteDays(timeline, lastDay, chosen.isFixed) };
}

function lastDayOf({ rowsByDay }: Timeline): number {
  return Math.max(...rowsByDay.keys());
}

function chooseBucket(
  { rowsByDay }: Timeline,
  lastDay: number,
): Pick<Schedule, 'bucket' | 'usualRows' | 'isDaily' | 'isFixed' | 'isYoung'> | string {
  const age = lastDay - Math.min(...rowsByDay.keys()) + 1;
  const days = Array.from({ length: Math.min(age, 7 * RECENT_WEEKS) }, (_, ago) => rowsByDay.get(lastDay - ago) ?? 0);
  const active = days.filter((rows) => rows > 0);
  if (active.length < MIN_DAYS_WITH_ROWS) return 'too few recent days have rows';
  const isDaily = active.length >= MIN_ACTIVE_SHARE * days.length;
  const isFixed = isDaily && repeatsWeekly(days);
  if (isFixed || (isDaily && middleOf(active) >= MIN_BUCKET_ROWS))
    return { bucket: 'day', usualRows: middleOf(active), isDaily, isFixed, isYoung: age <= MIN_HISTORY.day + 1 };
  const weeks = Array.from({ length: Math.floor(days.length / 7) }, (_, ago) => sum(days.slice(7 * ago, 7 * ago + 7)));
  if (weeks.filter((rows) => rows === 0).length > 1) return 'some recent weeks have no rows';
  if (middleOf(weeks) < MIN_BUCKET_ROWS) return `a usual week has fewer than ${MIN_BUCKET_ROWS} rows`;
  return { bucket: 'week', usualRows: middleOf(weeks), isDaily, isFixed, isYoung: age <= 7 * (MIN_HISTORY.week + 2) };
}

function repeatsWeekly(days: readonly number[]): boolean {
  const repeats = days.slice(7).map((rows, at) => Number(rows === days[at]));
  return repeats.length >= MIN_HISTORY.day && sum(repeats) >= MIN_FIXED_SHARE * repeats.length;
}

/** How many days back from `lastDay` the last complete day is. A weekday that is often empty shows nothing. */
function countIncompleteDays({ rowsByDay }: Timeline, lastDay: number, isFixed: boolean): number {
  const firstDay = Math.min(...rowsByDay.keys());
  let incomplete = 0;
  for (let ago = 0; ago < MAX_DELAY_DAYS; ago++) {
    const day = lastDay - ago;
    const peers = Array.from({ length: RECENT_WEEKS }, (_, week) => day - 7 * (week + 1))
      .filter((peer) => peer > firstDay)
      .map((peer) => rowsByDay.get(peer) ?? 0)
      .sort((a, b) => a - b);
    // The lowest may be a holiday.
    const poor = peers[1] ?? peers[0] ?? 0;
    const rows = rowsByDay.get(day) ?? 0;
    const byChance = isFixed ? 0 : 2 * Math.sqrt(poor);
    const isShort = rows < Math.min(INCOMPLETE_SHARE * poor, poor - byChance);
    if (isShort || (rows === 0 && peers.length === 0)) incomplete = ago + 1;
    else if (rows > 0) break;
  }
  return incomplete;
}

function middleOf(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
}
