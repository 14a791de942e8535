/**
 * Assigns rows to buckets, and writes the SQL for a row's bucket number. The number depends only on the compared values,
 * so equal rows share a bucket in both warehouses.
 */

import type { Dialect } from '../warehouse/index.js';

/** A way to divide rows into buckets. */
export interface Bucketing {
  /** How many buckets there are in all. */
  readonly bucketCount: number;
  /**
   * Into how many of them the rows' integer key divides them. The hash divides each of those further, up to
   * `bucketCount`. Absent if the hash alone decides.
   */
  readonly keyBuckets?: number;
}

/** A subset of the buckets. */
export interface Buckets extends Bucketing {
  readonly chosen: readonly number[];
}

/** SQL for the numbers that decide a row's bucket: its hash in hex, and its `keyNumberSql` if it has an integer key. */
interface BucketInputs {
  readonly hash: string;
  readonly key?: string;
}

/** The most buckets that one query lists. Snowflake allows 16,384 items in a list. */
export const MAX_CHOSEN_BUCKETS = 10_000;

/** The largest prime under 2³², and a factor under 2³¹, so that their product fits a signed 64-bit integer. */
const PRIME = 4_294_967_291;
const FACTOR = 1_103_515_245;

/**
 * A number from a row's integer key columns. It costs far less than the row's text and hash, so a scan for a few
 * buckets can skip the other rows cheaply. The product spreads keys that are all multiples of a power of two.
 */
export function keyNumberSql(columns: readonly string[], { canonical }: Dialect): string {
  return columns
    .map((sql) => `coalesce(abs(mod(mod(${canonical.wideInteger(sql)}, ${PRIME}) * ${FACTOR}, ${PRIME})), 0)`)
    .join(' + ');
}

/** Whether the key alone decides the bucket. */
export function isByKeyAlone({ bucketCount, keyBuckets }: Bucketing): boolean {
  return keyBuckets === bucketCount;
}

/** A row's bucket number. The part that comes from the hash uses its first 32 bits. */
export function bucketNumberSql({ hash, key }: BucketInputs, bucketing: Bucketing, { canonical }: Dialect): string {
  const { bucketCount, keyBuckets } = bucketing;
  const byHash = (count: number): string => `mod(${canonical.fromHex(`substr(${hash}, 1, 8)`, 8)}, ${count})`;
  if (keyBuckets === undefined) return byHash(bucketCount);
  const byKey = `mod(${key}, ${keyBuckets})`;
  return isByKeyAlone(bucketing) ? byKey : `${byKey} + ${keyBuckets} * ${byHash(bucketCount / keyBuckets)}`;
}

/** SQL that is true for a row in one of the chosen buckets. */
export function inBuckets(inputs: BucketInputs, buckets: Buckets, dialect: Dialect): string {
  const { chosen } = buckets;
  return chosen.length > 0 ? `${bucketNumberSql(inputs, buckets, dialect)} in (${chosen.join(', ')})` : '1 = 0';
}

/** The buckets, by the key alone, that hold the given ones. Undefined if no key divides the rows. */
export function enclosingKeyBuckets({ keyBuckets, chosen }: Buckets): Buckets | undefined {
  if (keyBuckets === undefined) return undefined;
  return { bucketCount: keyBuckets, keyBuckets, chosen: [...new Set(chosen.map((bucket) => bucket % keyBuckets))] };
}
