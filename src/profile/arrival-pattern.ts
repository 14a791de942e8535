/**
 * Works out how regularly new rows arrive in a table, from its most likely load-time column. `dq init` uses the result
 * to propose a `recency` check.
 */

import { select } from '../compile/index.js';
import { formatSpan } from '../support/index.js';
import { type ColumnStats, isDateKind, type ProfiledRows } from './measures.js';
import { splitWords, wordSet } from './words.js';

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

const DAY_MS = 86_400_000;
/** How far back to look: long enough to show a monthly pattern. */
const HISTORY_DAYS = 400;
/** A table whose newest row is older than this is treated as finished. */
const MAX_LIVE_AGE_DAYS = 65;
/** Rows must have arrived in at least this many different hours to show a pattern. */
const MIN_ARRIVALS = 6;
/** Gaps are measured over the last 90 days, or over the last 12 arrivals if those go back further. */
const RECENT = { hours: 90 * 24, arrivals: 12 };
/** Allowance for the time between an event and its load. */
const LOAD_DELAY_HOURS = 48;

/** Words in a column's name that suggest an arrival time, best first. */
const PREFERRED_WORDS = [
  wordSet('loaded load ingested synced inserted imported etl'),
  wordSet('updated modified changed'),
  wordSet('created'),
];
/** Words that mark a time as unrelated to when the row arrived. */
const UNRELATED_WORDS = wordSet('due expires expiry expired expiration until end deleted cancelled canceled scheduled');

/** Undefined unless rows are still arriving. It queries the table only if some column's newest value is recent. */
export async function findArrivalPattern(
  { warehouse, from }: ProfiledRows,
  columns: readonly ColumnStats[],
  rows: number,
): Promise<ArrivalPattern | undefined> {
  const [column] = columns.filter((each) => mayBeArrivalTime(each, rows)).sort(byPreference);
  if (!column) return undefined;
  const { dialect } = warehouse;
  const sql = dialect.quote(column.name);
  const arrivals = await warehouse.query(
    select({
      columns: [`floor(${dialect.secondsBetween(dialect.toTimestamp(sql), dialect.now)} / 3600) as dq_hours`],
      from,
      where: [sql, dialect.constant(dialect.addTime('day', String(-HISTORY_DAYS), dialect.now))]
        .map((time) => dialect.comparableTime?.(time) ?? time)
        .join(' >= '),
      groupBy: ['1'],
    }),
  );
  return arrivalPatternOf(
    column.name,
    arrivals.rows.map(([hours]) => Number(hours)),
  );
}

/** Derives the pattern from `hoursAgo`, which has an entry for each hour in which a row arrived. */
export function arrivalPatternOf(column: string, hoursAgo: readonly number[]): ArrivalPattern | undefined {
  const ages = hoursAgo.toSorted((a, b) => a - b).filter((age, at) => age <= RECENT.hours || at < RECENT.arrivals);
  if (ages.length < MIN_ARRIVALS) return undefined;
  const [newest = 0] = ages;
  const gaps = ages.slice(1).map((age, at) => age - (ages[at] ?? 0));
  // The usual gap is the second longest, so that one very old row cannot make a stopped table look merely slow.
  const [longestGapHours = 0, usualGap = 0] = gaps.sort((a, b) => b - a);
  const ageHours = Math.max(0, newest);
  // The newest row is overdue, so the table has probably stopped being filled.
  if (ageHours > 2 * usualGap + LOAD_DELAY_HOURS) return undefined;
  // Hourly rows may still be loaded once a night, so allow two days. Allow four if the data spans less than a week,
  // since it may not include a weekend yet.
  const spanHours = (ages.at(-1) ?? 0) - newest;
  const minDays = spanHours < 7 * 24 ? 4 : 2;
  const slackDays = Math.max(minDays, Math.ceil((ageHours + 2 * longestGapHours) / 24));
  return { column, ageHours, longestGapHours, slackDays };
}

export function describeArrivalPattern({ column, ageHours, longestGapHours }: ArrivalPattern): string {
  const age = ageHours === 0 ? 'under an hour' : formatSpan(ageHours * 3600);
  return `the newest ${column} was ${age} old, and the longest recent gap ${formatSpan(longestGapHours * 3600)}`;
}

function mayBeArrivalTime({ name, kind, max = '', nulls, distinct = 0 }: ColumnStats, rows: number): boolean {
  const daysAgo = (Date.now() - Date.parse(`${max.slice(0, 10)}T00:00Z`)) / DAY_MS;
  return (
    isDateKind(kind) &&
    daysAgo > -1 &&
    daysAgo < MAX_LIVE_AGE_DAYS &&
    distinct >= MIN_ARRIVALS &&
    nulls * 2 < rows &&
    !splitWords(name).some((word) => UNRELATED_WORDS.has(word))
  );
}

function byPreference(a: ColumnStats, b: ColumnStats): number {
  const rank = ({ name }: ColumnStats): number => {
    const at = PREFERRED_WORDS.findIndex((words) => splitWords(name).some((word) => words.has(word)));
    return at < 0 ? PREFERRED_WORDS.length : at;
  };
  return rank(a) - rank(b) || (b.max ?? '').localeCompare(a.max ?? '', 'en');
}
