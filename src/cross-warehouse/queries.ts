/**
 * The SQL that a cross-warehouse check sends to each warehouse: checksums of buckets of rows, and the canonical texts
 * of rows.
 */

import { allOf, type RowSet, select, subquery } from '../compile/index.js';
import type { Dialect } from '../warehouse/index.js';
import {
  type Bucketing,
  type Buckets,
  bucketNumberSql,
  enclosingKeyBuckets,
  inBuckets,
  isByKeyAlone,
} from './buckets.js';
import { hashSql } from './hash.js';
import type { EncodedSide } from './side.js';

/** Whether the warehouse sends equal rows once with their count (`grouped`), or each with a count of 1. */
export type RowGrouping = 'grouped' | 'ungrouped';

/**
 * A row's part of a checksum: 60 bits of its hash that no bucket number uses. These are summed, so row order is ignored
 * and copies count.
 */
export function digestSql(hash: string, { canonical }: Dialect): string {
  return canonical.fromHex(`substr(${hash}, 18, 15)`, 15);
}

/** Selects the number, row count and checksum of each bucket that has rows. */
export function checksumsSql(encoded: EncodedSide, bucketing: Bucketing, within?: Buckets): string {
  const { side, text, hash } = encoded;
  const { dialect } = side;
  return select({
    ...rowsIn(encoded, within, `${hashSql(text, hash, dialect)} as dq_hash`, 'dq_hash', 'dq_hashes'),
    columns: [
      bucketNumberSql({ hash: 'dq_hash', key: KEY_NUMBER }, bucketing, dialect),
      'count(*)',
      `sum(${digestSql('dq_hash', dialect)})`,
    ],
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
  const { bytewise, groupedText } = side.dialect.canonical;
  const texts = rowsIn(encoded, within, `${text} as dq_row`, hashSql('dq_row', hash, side.dialect), 'dq_rows');
  return grouping === 'ungrouped'
    ? select({ ...texts, columns: ['dq_row', '1'] })
    : select({ ...texts, columns: [groupedText('dq_row'), 'count(*)'], groupBy: [bytewise('dq_row')] });
}

const KEY_NUMBER = 'dq_key_number';

/**
 * A subquery that computes `column` for the rows in the buckets `within`, or for all. `hash` is SQL for a row's hash,
 * in terms of that column. The key's part of the filter comes first, so that the other rows are never written as text.
 */
function rowsIn(
  { side: { dialect }, rows, keyNumber }: EncodedSide,
  within: Buckets | undefined,
  column: string,
  hash: string,
  alias: string,
): RowSet {
  const byKey = within && enclosingKeyBuckets(within);
  const computed = select({
    from: rows.from,
    where: allOf([rows.where, byKey && inBuckets({ hash, key: keyNumber }, byKey, dialect)]),
    columns: keyNumber ? [column, `${keyNumber} as ${KEY_NUMBER}`] : [column],
  });
  return {
    from: subquery(dialect.canonical.computedOnce(computed), alias),
    where: within && !isByKeyAlone(within) ? inBuckets({ hash, key: KEY_NUMBER }, within, dialect) : undefined,
  };
}
