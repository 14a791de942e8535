/** Takes an anomaly's measure with and without each of some segments, in each compared bucket, in one query. */
import type { AnomalyMeasure, RowSet } from '../../compile/index.js';
import { ALWAYS, allOf, countWhereSql, flag, positions, select } from '../../compile/index.js';
import type { Dialect, RunQuery } from '../../warehouse/index.js';
import type { BucketSql } from './judged-bucket.js';
import { COPY, pickByCopy, withCopies } from './unpivot.js';

/** What the queries about one anomaly share. */
export interface AnomalyScope {
  /** All the rows within the check's `where`. */
  readonly all: RowSet;
  /** The rows of the compared buckets, and of the failing group if there is just one. */
  readonly compared: RowSet;
  readonly buckets: BucketSql;
  readonly usualBuckets: number;
  readonly measure: AnomalyMeasure;
  readonly dialect: Dialect;
}

export interface Segment {
  /** As the result will show them. */
  readonly terms: readonly string[];
  /** The condition that marks its rows in every bucket, if the terms hold only in the judged one. */
  readonly inEachBucket?: string;
}

export interface Reading {
  readonly value: number | null;
  readonly rows: number;
}

/** Each list has the judged bucket first, then the usual ones. */
export interface MeasuredSegment {
  readonly segment: Segment;
  readonly inside: readonly Reading[];
  readonly outside: readonly Reading[];
  readonly rows: number;
  readonly judgedRows: number;
}

export function isAdditive({ kind }: AnomalyMeasure): boolean {
  return kind === 'count' || kind === 'total';
}

/** The first entry of the result is for a segment with no terms, and so for the whole. */
export async function measureSegments(
  { all, compared, buckets, usualBuckets, measure, dialect }: AnomalyScope,
  given: readonly Segment[],
  query: RunQuery,
): Promise<MeasuredSegment[]> {
  const segments: Segment[] = [{ terms: [] }, ...given];
  const counts = segments.flatMap(({ terms }) =>
    [allOf(terms), allOf([...terms, buckets.isJudged])].map(countWhereSql),
  );
  const flags = segments.map(({ terms, inEachBucket }) => flag(inEachBucket ?? allOf([ALWAYS, ...terms])));
  const named = (columns: readonly string[]): string[] => columns.map((sql, at) => `${sql} as dq_${at}`);
  // A bare number in `group by` is a position, so a constant bucket is selected but not grouped by.
  const keys = [COPY, pickByCopy(flags), buckets.number];
  const readings = select({
    columns: named([...keys, dialect.toFloat(`(${measure.sql})`), 'count(*)', ...counts.map(() => '0')]),
    from: withCopies(compared.from, segments.length),
    where: compared.where,
    groupBy: positions(buckets.isJudged === ALWAYS ? 2 : 3),
  });
  // The row of totals has the number after the last segment's.
  const totals = select({
    ...all,
    columns: named([String(segments.length), '0', '0', dialect.toFloat('0'), '0', ...counts]),
  });
  const { rows } = await query(`${readings}\nunion all\n${totals}`);

  const byKey = new Map(rows.map((row) => [row.slice(0, 3).map(Number).join(), row]));
  const total = byKey.get(`${segments.length},0,0`)?.slice(5) ?? [];
  const readingsOf = (copy: number, isInside: number): Reading[] =>
    Array.from({ length: 1 + usualBuckets }, (_, bucket) => {
      const [value = null, count = 0] = byKey.get([copy, isInside, bucket].join())?.slice(3) ?? [];
      const withoutRows = isAdditive(measure) ? 0 : null;
      return {
        value: value !== null && Number.isFinite(Number(value)) ? Number(value) : withoutRows,
        rows: Number(count),
      };
    });
  return segments.map((segment, copy) => ({
    segment,
    inside: readingsOf(copy, 1),
    outside: readingsOf(copy, 0),
    rows: Number(total[2 * copy]),
    judgedRows: Number(total[2 * copy + 1]),
  }));
}
