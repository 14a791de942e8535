/**
 * The SQL that a cross-warehouse check sends to each warehouse: checksums of buckets of rows, and the canonical texts
 * of rows.
 */

import { select, subquery } from '../compile/index.js';
import type { Dialect } from '../warehouse/index.js';
import { hashSql } from './hash.js';
import type { EncodedSide } from './side.js';

/** A subset of the buckets into which rows are hashed. */
export interface Buckets {
  /** How many buckets there are in all. */
  readonly bucketCount: number;
  readonly chosen: readonly number[];
}

/** Whether the warehouse sends equal rows once with their count (`grouped`), or each with a count of 1. */
export type RowGrouping = 'grouped' | 'ungrouped';

/** The most buckets that one query lists. Snowflake allows 16,384 items in a list. */
export const MAX_CHOSEN_BUCKETS = 10_000;

/** A row's bucket number, from the first 32 bits of its hash. */
export function bucketSql(hash: string, bucketCount: number, { canonical }: Dialect): string {
  return `mod(${canonical.fromHex(`substr(${hash}, 1, 8)`, 8)}, ${bucketCount})`;
}

/**
 * A row's part of a checksum: another 60 bits of its hash. These are summed, so row order is ignored and copies count.
 */
export function digestSql(hash: string, { canonical }: Dialect): string {
  return canonical.fromHex(`substr(${hash}, 18, 15)`, 15);
}

/** SQL that is true for a row whose `hash` falls in one of the chosen buckets. */
export function inBuckets(hash: string, { bucketCount, chosen }: Buckets, dialect: Dialect): string {
  return chosen.length > 0 ? `${bucketSql(hash, bucketCount, dialect)} in (${chosen.join(', ')})` : '1 = 0';
}

/** Selects the number, row count and checksum of each bucket that has rows. */
export function checksumsSql(
  { side: { dialect }, rows, text, hash }: EncodedSide,
  bucketCount: number,
  within?: Buckets,
): string {
  const hashes = select({ ...rows, columns: [`${hashSql(text, hash, dialect)} as dq_hash`] });
  return select({
    columns: [bucketSql('dq_hash', bucketCount, dialect), 'count(*)', `sum(${digestSql('dq_hash', dialect)})`],
    from: subquery(dialect.canonical.computedOnce(hashes), 'dq_hashes'),
    where: within && inBuckets('dq_hash', within, dialect),
    groupBy: ['1'],
  });
}

/**
 * Selects the text of each row with its number of copies, from the buckets `within` if given. Grouping in the warehouse
 * pays off when rows repeat often.
 */
export function textsSql(encoded: EncodedSide, grouping: RowGrouping, within?: Buckets): string {
  const { side, rows, text, values, hash } = encoded;
  // With no values to compare, all rows have the same text, so one count stands for them.
  if (values.length === 0) return select({ ...rows, columns: [text, 'count(*)'] });
  const { computedOnce, bytewise, groupedText } = side.dialect.canonical;
  const texts = {
    from: subquery(computedOnce(select({ ...rows, columns: [`${text} as dq_row`] })), 'dq_rows'),
    where: within && inBuckets(hashSql('dq_row', hash, side.dialect), within, side.dialect),
  };
  return grouping === 'ungrouped'
    ? select({ ...texts, columns: ['dq_row', '1'] })
    : select({ ...texts, columns: [groupedText('dq_row'), 'count(*)'], groupBy: [bytewise('dq_row')] });
}
