/** Reads from an anomaly's result which bucket was out of range, and chooses earlier ones to compare it with. */
import { ALWAYS, anyOf, type BucketWindow } from '../../compile/index.js';
import type { MeasuredSeries } from '../../results/index.js';
import type { Dialect } from '../../warehouse/index.js';
import { isOutOfBounds } from '../metrics/expectation.js';
import { BUCKET_DAYS, DAY_MS } from '../metrics/forecast/series.js';

type Point = MeasuredSeries['points'][number];

const USUAL_BUCKETS = { least: 3, most: 6 };
/** After how many buckets the pattern repeats: the same hour, or the same weekday. */
const CYCLE = { hour: 24, day: 7, week: 1 } as const;

export interface ComparedBuckets {
  readonly judged: Point;
  readonly usual: readonly Point[];
}

/** SQL over a row. */
export interface BucketSql {
  readonly isJudged: string;
  readonly isCompared: string;
  /** 0 in the judged bucket, and from 1 in the usual ones. */
  readonly number: string;
}

/** For a check without buckets, all of whose rows are judged. */
export const WHOLE_TABLE: BucketSql = { isJudged: ALWAYS, isCompared: ALWAYS, number: '0' };

/** The usual buckets are the latest that were normal, and where there are enough, that are like the judged one. */
export function chooseBuckets({ points, bucket }: MeasuredSeries, window: BucketWindow): ComparedBuckets | undefined {
  const recent = points.slice(-window.judged);
  const judged =
    recent.findLast((point) => point.value !== null && !isWithin(point, point)) ??
    recent.findLast(({ value }) => value === null);
  if (!judged) return undefined;
  const at = points.indexOf(judged);
  const preferences = [
    (point: Point): boolean => isWithin(point, judged),
    (point: Point): boolean => (at - points.indexOf(point)) % CYCLE[bucket] === 0,
  ];
  let usual = points.slice(0, at).filter((point) => isWithin(point, point));
  for (const isPreferred of preferences) {
    if (usual.filter(isPreferred).length >= USUAL_BUCKETS.least) usual = usual.filter(isPreferred);
  }
  return { judged, usual: usual.slice(-USUAL_BUCKETS.most) };
}

function isWithin({ value }: Point, bounds: Point): boolean {
  return value !== null && !isOutOfBounds(value, bounds);
}

export function bucketSql({ judged, usual }: ComparedBuckets, window: BucketWindow, dialect: Dialect): BucketSql {
  const literal = (milliseconds: number): string =>
    dialect.toTimestamp(dialect.text(new Date(milliseconds).toISOString().slice(0, 19).replace('T', ' ')));
  const conditionOf = ({ time }: Point): string => {
    const start = Date.parse(`${time}Z`);
    const end = start + Math.round(BUCKET_DAYS[window.bucket] * DAY_MS);
    return `${window.time} >= ${literal(start)} and ${window.time} < ${literal(end)}`;
  };
  const conditions = [judged, ...usual].map(conditionOf);
  return {
    isJudged: conditionOf(judged),
    isCompared: anyOf(conditions),
    number: `case ${conditions.map((condition, at) => `when ${condition} then ${at}`).join('\n    ')} end`,
  };
}
