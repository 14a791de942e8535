/** Builds the SQL that puts a table's rows into buckets of time, and that limits a scan to the training window. */
import { isTruthy, toText } from '../../template/index.js';
import type { TimePart } from '../../warehouse/index.js';
import type { Renderer } from '../renderer.js';
import type { Bucket, BucketWindow } from './spec.js';

/** The default training window, by bucket. It spans three month ends for daily buckets, and two for hourly ones. */
export const TRAINING_DAYS: Readonly<Record<Bucket, number>> = { hour: 70, day: 98, week: 182 };

const BUCKET_HOURS: Readonly<Record<Bucket, number>> = { hour: 1, day: 24, week: 168 };

export interface TimeSpan {
  readonly count: number;
  readonly part: TimePart;
}

export interface WindowSettings extends Pick<BucketWindow, 'bucket' | 'judged' | 'trainsBeforeJudged'> {
  /** The argument that names the time column. */
  readonly timeArgument: string;
  readonly delay?: TimeSpan;
  readonly trainingDays?: number;
}

/** `filter` compares the bare column with constants, so that an index or a partition can serve it. */
export async function compileWindowOfBuckets(
  { timeArgument, delay, trainingDays, ...settings }: WindowSettings,
  renderer: Renderer,
): Promise<{ readonly window: BucketWindow; readonly filter: string }> {
  const { dialect } = renderer;
  const { bucket, judged } = settings;
  const { toEpoch } = dialect.functions.time;
  const column = toText(await renderer.evaluate(`times.read(${timeArgument})`));
  const isZoned = isTruthy(await renderer.evaluate(`times.is_zoned(${timeArgument})`));
  const now = toText(await renderer.evaluate('sql.now'));
  const startOf = (sql: string): string => dialect.toTimestamp(dialect.functions.dateTrunc(bucket, sql));
  const before = (sql: string, { count, part }: TimeSpan): string =>
    dialect.toTimestamp(dialect.addTime(part, String(-count), sql));
  const bound = (sql: string): string => (isZoned && dialect.comparableTime ? dialect.comparableTime(sql) : sql);

  const end = startOf(delay ? before(now, delay) : now);
  const days = (trainingDays ?? TRAINING_DAYS[bucket]) + Math.ceil((judged * BUCKET_HOURS[bucket]) / 24);
  const start = before(end, { count: bucket === 'week' ? 7 * Math.ceil(days / 7) : days, part: 'day' });
  const time = dialect.toTimestamp(column);
  return {
    filter: `${column} >= ${bound(start)} and ${column} < ${bound(end)}`,
    window: {
      ...settings,
      time,
      start: dialect.toText(startOf(time)),
      end: dialect.toText(end),
      lastTwoHours: `(${toEpoch(end)} - ${toEpoch(before(end, { count: 2, part: 'hour' }))}) / 1000000`,
    },
  };
}
