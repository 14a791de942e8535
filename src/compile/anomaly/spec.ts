/**
 * The compiled form of an anomaly check: what to measure, over which buckets of time, and what counts as an anomaly.
 */

export const BUCKETS = ['hour', 'day', 'week'] as const;
export type Bucket = (typeof BUCKETS)[number];

/**
 * How a measure behaves. A `count` and a `total` add rows up, so they are 0 without rows and can have outages. A
 * `share` lies between 0 and 1. A `level`, such as a mean, has no value without rows.
 */
export type MeasureKind = 'count' | 'total' | 'share' | 'level';

export interface AnomalyMeasure {
  /** Tells the measures of one check apart. Absent if the check has only one by its nature. */
  readonly name?: string;
  /** An aggregate. */
  readonly sql: string;
  readonly kind: MeasureKind;
  /** `sql` counts a group's rows, and the measure is their share of the bucket's rows. */
  readonly isRowShare?: boolean;
  /** It counts faults, such as NULLs, so a lasting fall to 0 is no outage. For a share, a rise to 1 is. */
  readonly countsFaults?: boolean;
  /**
   * For a measure in seconds, what an empty bucket gives: its `length`, or the `age` of the newest row at its end. A
   * bucket with rows gives at least that age too.
   */
  readonly whenEmpty?: 'length' | 'age';
}

export interface AnomalyRules {
  /** The half-width of the expected range, in robust standard deviations. */
  readonly sensitivity: number;
  /** A difference from the expected value of up to this size is never an anomaly. */
  readonly tolerance: number;
  readonly direction: 'both' | 'up' | 'down';
  /** How much history is needed before anything is judged: in days, or in weeks for weekly buckets. */
  readonly minHistory: number;
  readonly trainingDays?: number;
  /** Days that are left out of training, as `2025-04-18`, or as `12-25` for that day of every year. */
  readonly excludeDays: readonly string[];
  /** A rise or a fall of up to this share of the expected value is never an anomaly. */
  readonly ignoredRise?: number;
  readonly ignoredFall?: number;
  readonly failsOnZero?: boolean;
  /** A value below this is never an anomaly. Here and below, a share is a percentage, as in Elementary. */
  readonly ignoredBelow?: number;
  /** Whether a value is neither judged nor learned from. `day` counts from 1970. */
  readonly isExcluded?: (day: number, value: number) => boolean;
  /** Whether a value that is out of range counts as an anomaly. */
  readonly isReported?: (value: number, expected: number) => boolean;
}

/** The finished buckets of the training window. Every string but `bucket` is SQL. */
export interface BucketWindow {
  readonly bucket: Bucket;
  /** The length of a bucket, which may be several times the unit that `bucket` names. */
  readonly hours: number;
  /** How many of the last buckets are judged. */
  readonly judged: number;
  /** Whether the judged buckets are all compared with the days before the first of them. */
  readonly trainsBeforeJudged?: boolean;
  /** A row's time, and the start of its bucket as text, in the warehouse's zone. */
  readonly time: string;
  readonly start: string;
  /** The end of the last finished bucket, as text. */
  readonly end: string;
  /** An aggregate: the seconds that really passed from a bucket's start to `end`, which show when the clocks changed. */
  readonly secondsToEnd: string;
}

export interface AnomalySpec {
  readonly rows: { readonly from: string; readonly where?: string };
  readonly groups: readonly string[];
  readonly measures: readonly AnomalyMeasure[];
  readonly rules: AnomalyRules;
  /** Absent if the check learns from the history of runs. */
  readonly window?: BucketWindow;
}
