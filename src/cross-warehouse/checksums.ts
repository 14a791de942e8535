import { unique } from '../support/collections.js';
import { DqError } from '../support/errors.js';
import type { Cell } from '../warehouse/rows.js';
import { type Buckets, checksumsSql, MOST_CHOSEN } from './queries.js';
import type { Pair, Written } from './side.js';

export interface Checksum {
  readonly rows: number;
  readonly sum: bigint;
}

/** The buckets in which two sides differ, and what each side held in all of them together. */
export interface Difference {
  readonly buckets: Buckets;
  readonly own: Checksum;
  readonly other: Checksum;
}

export interface Survey extends Difference {
  /** No row has more copies on one side than this. */
  readonly mostCopies: number;
}

const UNKNOWN_ROWS = 1_000_000;
const FEWEST_BUCKETS = 2 ** 8;
/** In one answer. */
const MOST_BUCKETS = 2 ** 16;
const HASH_RANGE = 2 ** 32;
/** Another scan of both sides pays only in place of fetching this many rows, and this share of them all. */
const WORTH_A_SCAN = { rows: 100_000, share: 0.02 };

/** For a handful of differences, this balances the checksums against the rows in the buckets that differ. */
export async function firstBucketCount({ own, other }: Pair): Promise<number> {
  const estimates = await Promise.all([own.side.estimatedRows(), other.side.estimatedRows()]);
  const rows = Math.max(...estimates.map((estimate) => estimate ?? UNKNOWN_ROWS));
  return Math.min(Math.max(2 ** Math.round(Math.log2(16 * rows) / 2), FEWEST_BUCKETS), MOST_BUCKETS);
}

/** Finds where the sides differ. Undefined when that is nearly everywhere, or rows changed between two scans. */
export async function survey(pair: Pair): Promise<Survey | undefined> {
  const first = await compare(pair, await firstBucketCount(pair));
  const allRows = rowsOf(first.whole);
  const mostFetched = Math.max(WORTH_A_SCAN.rows, allRows * WORTH_A_SCAN.share);
  let found: Difference = first;
  if (found.buckets.chosen.length > Math.min(MOST_CHOSEN, found.buckets.of * 0.75)) return undefined;
  while (rowsOf(found) > mostFetched) {
    const { of, chosen } = found.buckets;
    const parts = Math.min(2 ** Math.floor(Math.log2(MOST_BUCKETS / chosen.length)), 256, HASH_RANGE / of);
    if (parts < 4) break;
    const finer = await compare(pair, of * parts, found.buckets);
    if (!isSame(finer.whole.own, found.own) || !isSame(finer.whole.other, found.other)) return undefined;
    if (finer.buckets.chosen.length > MOST_CHOSEN) break;
    // Copies of one row stay in one bucket, however fine.
    const isStuck = rowsOf(finer) > rowsOf(found) / 2;
    found = finer;
    if (isStuck) break;
  }
  return { ...found, mostCopies: first.mostCopies };
}

export function checksumOf([rows, sum]: readonly Cell[]): Checksum {
  if (!/^\d+$/.test(rows ?? '') || !/^\d+$/.test(sum ?? '')) {
    throw new DqError('Expected a checksum, but the warehouse sent something else.');
  }
  return { rows: Number(rows), sum: BigInt(sum ?? '') };
}

export function isSame(a: Checksum | undefined, b: Checksum | undefined): boolean {
  return a?.rows === b?.rows && a?.sum === b?.sum;
}

type Totals = Pick<Difference, 'own' | 'other'>;

async function compare(pair: Pair, of: number, within?: Buckets): Promise<Survey & { readonly whole: Totals }> {
  const [own, other] = await Promise.all([checksums(pair.own, of, within), checksums(pair.other, of, within)]);
  const all = unique([...own.keys(), ...other.keys()]);
  const chosen = all.filter((bucket) => !isSame(own.get(bucket), other.get(bucket))).sort((a, b) => a - b);
  const totals = (buckets: readonly number[]): Totals => ({ own: total(own, buckets), other: total(other, buckets) });
  const mostCopies = [...own.values(), ...other.values()].reduce((most, { rows }) => Math.max(most, rows), 0);
  return { ...totals(chosen), buckets: { of, chosen }, whole: totals(all), mostCopies };
}

async function checksums(written: Written, of: number, within?: Buckets): Promise<Map<number, Checksum>> {
  const byBucket = new Map<number, Checksum>();
  await written.side.stream(checksumsSql(written, of, within), ({ rows }) => {
    for (const [bucket, ...checksum] of rows) byBucket.set(Number(bucket), checksumOf(checksum));
  });
  return byBucket;
}

function total(byBucket: ReadonlyMap<number, Checksum>, buckets: readonly number[]): Checksum {
  return buckets
    .flatMap((bucket) => byBucket.get(bucket) ?? [])
    .reduce((a, b) => ({ rows: a.rows + b.rows, sum: a.sum + b.sum }), { rows: 0, sum: 0n });
}

function rowsOf({ own, other }: Totals): number {
  return own.rows + other.rows;
}
