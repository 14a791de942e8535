/**
 * Finds where two relations differ without fetching their rows. Each warehouse hashes its rows into buckets and returns
 * one checksum per bucket; large buckets that differ are split and compared again.
 */

import { DqError, unique } from '../support/index.js';
import type { Cell } from '../warehouse/index.js';
import { type Bucketing, type Buckets, isByKeyAlone, MAX_CHOSEN_BUCKETS } from './buckets.js';
import { checksumsSql } from './queries.js';
import type { EncodedSide, EncodedSides } from './side.js';

/** A summary of a set of rows: how many they are, and the sum of their hashes. */
interface Checksum {
  readonly rows: number;
  readonly sum: bigint;
}

/**
 * The buckets whose checksums differ, and each side's total over those buckets. `own` is the table that the check is
 * declared on, and `other` the one that it is compared with.
 */
interface Difference {
  readonly buckets: Buckets;
  readonly own: Checksum;
  readonly other: Checksum;
}

export interface BucketComparison extends Difference {
  /** An upper bound on how many copies of one row a side has. */
  readonly maxCopies: number;
}

/** The size assumed for a table whose catalog gives no estimate. */
const ASSUMED_ROWS = 1_000_000;
const MIN_BUCKETS = 2 ** 8;
/** The most buckets in one query result. */
const MAX_BUCKETS = 2 ** 16;
/** A bucket number comes from 32 bits of a row's hash, so there can be no more buckets than this. */
const HASH_RANGE = 2 ** 32;
/** If a larger share of the buckets differs, checksums save too little, and both sides are fetched whole. */
const MAX_DIFFERING_SHARE = 0.75;
/** Into how many parts another scan splits each bucket. Fewer than `min` are not worth the scan. */
const SPLIT_FACTOR = { min: 4, max: 256 };
/** The number of differing rows for which the first scan is sized. */
const EXPECTED_DIFFERENCES = 16;
/** Another scan of both sides is worthwhile only if it can save fetching this many rows, and this share of all rows. */
const RESCAN_THRESHOLD = { rows: 100_000, share: 0.02 };

/**
 * The buckets of the first scan, by the integer key if the rows have one. Their number is a power of two near
 * √(differences × rows), which balances the checksums fetched against the rows fetched from the buckets that differ.
 */
export async function firstBucketing({ own, other }: EncodedSides): Promise<Bucketing> {
  const estimates = await Promise.all([own.side.estimatedRows(), other.side.estimatedRows()]);
  const rows = Math.max(...estimates.map((estimate) => estimate ?? ASSUMED_ROWS));
  const balanced = 2 ** Math.round(Math.log2(EXPECTED_DIFFERENCES * rows) / 2);
  const bucketCount = Math.min(Math.max(balanced, MIN_BUCKETS), MAX_BUCKETS);
  return { bucketCount, keyBuckets: own.keyNumber === undefined ? undefined : bucketCount };
}

/** Finds the buckets that differ. Undefined if nearly all do, or if rows changed between two scans. */
export async function findDifferingBuckets(pair: EncodedSides): Promise<BucketComparison | undefined> {
  const first = await compareBuckets(pair, await firstBucketing(pair));
  const allRows = rowsOf(first.whole);
  const maxFetchedRows = Math.max(RESCAN_THRESHOLD.rows, allRows * RESCAN_THRESHOLD.share);
  let found: Difference = first;
  if (found.buckets.chosen.length > Math.min(MAX_CHOSEN_BUCKETS, found.buckets.bucketCount * MAX_DIFFERING_SHARE))
    return undefined;
  // Equal JSON in two layouts has two hashes, so only a key keeps all the copies of such a row in one bucket.
  if (pair.own.jsonPositions.length > 0)
    return isByKeyAlone(first.buckets) || first.buckets.chosen.length === 0 ? first : undefined;
  while (rowsOf(found) > maxFetchedRows) {
    const { bucketCount, keyBuckets, chosen } = found.buckets;
    const splitFactor = Math.min(
      2 ** Math.floor(Math.log2(MAX_BUCKETS / chosen.length)),
      // A key with few values leaves few and large buckets, which one split must make as small as they were meant to be.
      Math.max(SPLIT_FACTOR.max, 2 ** Math.floor(Math.log2(first.buckets.bucketCount / chosen.length))),
      HASH_RANGE / bucketCount,
    );
    if (splitFactor < SPLIT_FACTOR.min) break;
    const finer = await compareBuckets(pair, { bucketCount: bucketCount * splitFactor, keyBuckets }, found.buckets);
    if (!isSameChecksum(finer.whole.own, found.own) || !isSameChecksum(finer.whole.other, found.other))
      return undefined;
    if (finer.buckets.chosen.length > MAX_CHOSEN_BUCKETS) break;
    // Copies of one row always share a bucket, so splitting further may not help.
    const isStuck = rowsOf(finer) > rowsOf(found) / 2;
    found = finer;
    if (isStuck) break;
  }
  return { ...found, maxCopies: first.maxCopies };
}

export function parseChecksum([rows, sum]: readonly Cell[]): Checksum {
  if (!/^\d+$/.test(rows ?? '') || !/^\d+$/.test(sum ?? '')) {
    throw new DqError('Expected a checksum, but the warehouse sent something else.', { code: 'cannot_judge' });
  }
  return { rows: Number(rows), sum: BigInt(sum ?? '') };
}

export function isSameChecksum(a: Checksum | undefined, b: Checksum | undefined): boolean {
  return a?.rows === b?.rows && a?.sum === b?.sum;
}

type Totals = Pick<Difference, 'own' | 'other'>;

/** Scans both sides once, only `within` some buckets if given. `whole` has the totals of all the rows scanned. */
async function compareBuckets(
  pair: EncodedSides,
  bucketing: Bucketing,
  within?: Buckets,
): Promise<BucketComparison & { readonly whole: Totals }> {
  const [own, other] = await Promise.all([
    fetchChecksums(pair.own, bucketing, within),
    fetchChecksums(pair.other, bucketing, within),
  ]);
  const all = unique([...own.keys(), ...other.keys()]);
  const chosen = all.filter((bucket) => !isSameChecksum(own.get(bucket), other.get(bucket))).sort((a, b) => a - b);
  const totals = (buckets: readonly number[]): Totals => ({
    own: sumChecksums(own, buckets),
    other: sumChecksums(other, buckets),
  });
  const mostCopies = [...own.values(), ...other.values()].reduce((most, { rows }) => Math.max(most, rows), 0);
  return { ...totals(chosen), buckets: { ...bucketing, chosen }, whole: totals(all), maxCopies: mostCopies };
}

async function fetchChecksums(
  encoded: EncodedSide,
  bucketing: Bucketing,
  within?: Buckets,
): Promise<Map<number, Checksum>> {
  const byBucket = new Map<number, Checksum>();
  await encoded.side.stream(checksumsSql(encoded, bucketing, within), ({ rows }) => {
    for (const [bucket, ...checksum] of rows) byBucket.set(Number(bucket), parseChecksum(checksum));
  });
  return byBucket;
}

function sumChecksums(byBucket: ReadonlyMap<number, Checksum>, buckets: readonly number[]): Checksum {
  return buckets
    .flatMap((bucket) => byBucket.get(bucket) ?? [])
    .reduce((a, b) => ({ rows: a.rows + b.rows, sum: a.sum + b.sum }), { rows: 0, sum: 0n });
}

function rowsOf({ own, other }: Totals): number {
  return own.rows + other.rows;
}
