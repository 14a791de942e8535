import { select } from '../compile/sql.js';
import { formatSpan } from '../support/wording.js';
import { isDated, type Measured, type Subject } from './measures.js';
import { wordSet, wordsOf } from './words.js';

/** How new rows arrive in a table that is still being filled. */
export interface ArrivalPattern {
  readonly column: string;
  /** Since the newest row. */
  readonly ageHours: number;
  /** The longest recent wait between two rows. */
  readonly longestGapHours: number;
  /** How old the newest row may get before something is likely to be wrong. */
  readonly slackDays: number;
}

const DAY_MS = 86_400_000;
/** Long enough to show a monthly rhythm. */
const HISTORY_DAYS = 400;
const OLDEST_LIVE_DAYS = 65;
/** Rows that arrived in fewer separate hours than this show no rhythm. */
const FEWEST_ARRIVALS = 6;
const RECENT = { hours: 90 * 24, arrivals: 12 };
const LOAD_DELAY_HOURS = 48;

const PREFERRED = [
  wordSet('loaded load ingested synced inserted imported etl'),
  wordSet('updated modified changed'),
  wordSet('created'),
];
/** These say nothing of when a row arrived. */
const UNRELATED = wordSet('due expires expiry expired expiration until end deleted cancelled canceled scheduled');

/** Undefined unless the table is live. It reads the table only if some column's newest value is recent. */
export async function rhythmOf(
  { warehouse, from }: Subject,
  columns: readonly Measured[],
  rows: number,
): Promise<ArrivalPattern | undefined> {
  const [column] = columns.filter((each) => mayTellArrival(each, rows)).sort(byPreference);
  if (!column) return undefined;
  const { dialect } = warehouse;
  const sql = dialect.quote(column.name);
  const arrivals = await warehouse.query(
    select({
      columns: [`floor(${dialect.secondsBetween(dialect.toTimestamp(sql), dialect.now)} / 3600) as dq_hours`],
      from,
      where: `${sql} >= ${dialect.constant(dialect.addTime('day', String(-HISTORY_DAYS), dialect.now))}`,
      groupBy: ['1'],
    }),
  );
  return rhythmOfArrivals(
    column.name,
    arrivals.rows.map(([hours]) => Number(hours)),
  );
}

/** `hoursAgo` has an entry for each hour in which a row arrived. */
export function rhythmOfArrivals(column: string, hoursAgo: readonly number[]): ArrivalPattern | undefined {
  const ages = hoursAgo.toSorted((a, b) => a - b).filter((age, at) => age <= RECENT.hours || at < RECENT.arrivals);
  if (ages.length < FEWEST_ARRIVALS) return undefined;
  const [newest = 0] = ages;
  const gaps = ages.slice(1).map((age, at) => age - (ages[at] ?? 0));
  // The second longest: one stray old row must not make a table that has stopped look slow.
  const [longestGapHours = 0, usualGap = 0] = gaps.sort((a, b) => b - a);
  const ageHours = Math.max(0, newest);
  if (ageHours > 2 * usualGap + LOAD_DELAY_HOURS) return undefined;
  // Rows of every hour may still be loaded once a night, and less than a week of them has not shown a weekend.
  const leastDays = (ages.at(-1) ?? 0) - newest < 7 * 24 ? 4 : 2;
  const slackDays = Math.max(leastDays, Math.ceil((ageHours + 2 * longestGapHours) / 24));
  return { column, ageHours, longestGapHours, slackDays };
}

export function describeRhythm({ column, ageHours, longestGapHours }: ArrivalPattern): string {
  const age = ageHours === 0 ? 'under an hour' : formatSpan(ageHours * 3600);
  return `the newest ${column} was ${age} old, and the longest recent gap ${formatSpan(longestGapHours * 3600)}`;
}

function mayTellArrival({ name, kind, max = '', nulls, distinct = 0 }: Measured, rows: number): boolean {
  const daysAgo = (Date.now() - Date.parse(`${max.slice(0, 10)}T00:00Z`)) / DAY_MS;
  return (
    isDated(kind) &&
    daysAgo > -1 &&
    daysAgo < OLDEST_LIVE_DAYS &&
    distinct >= FEWEST_ARRIVALS &&
    nulls * 2 < rows &&
    !wordsOf(name).some((word) => UNRELATED.has(word))
  );
}

function byPreference(a: Measured, b: Measured): number {
  const rank = ({ name }: Measured): number => {
    const at = PREFERRED.findIndex((words) => wordsOf(name).some((word) => words.has(word)));
    return at < 0 ? PREFERRED.length : at;
  };
  return rank(a) - rank(b) || (b.max ?? '').localeCompare(a.max ?? '', 'en');
}
