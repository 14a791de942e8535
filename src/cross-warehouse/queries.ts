import { select, subquery } from '../compile/sql.js';
import type { Dialect } from '../warehouse/dialect.js';
import { hashSql } from './hash.js';
import type { Written } from './side.js';

/** Some of the buckets into which the hashes of rows fall, when there are `of` in all. */
export interface Buckets {
  readonly of: number;
  readonly chosen: readonly number[];
}

/** Snowflake takes 16,384 items in a list. */
export const MOST_CHOSEN = 10_000;

/** From the first 32 bits of a hash. */
export function bucketSql(hash: string, of: number, { canonical }: Dialect): string {
  return `mod(${canonical.fromHex(`substr(${hash}, 1, 8)`, 8)}, ${of})`;
}

/** Another 60 bits of a hash. They are added up, so that order does not count and copies do. */
export function digestSql(hash: string, { canonical }: Dialect): string {
  return canonical.fromHex(`substr(${hash}, 18, 15)`, 15);
}

export function inBuckets(hash: string, { of, chosen }: Buckets, dialect: Dialect): string {
  return chosen.length > 0 ? `${bucketSql(hash, of, dialect)} in (${chosen.join(', ')})` : '1 = 0';
}

/** The number, the count of rows and the checksum of each bucket that has any. */
export function checksumsSql({ side: { dialect }, rows, text, hash }: Written, of: number, within?: Buckets): string {
  const hashes = select({ ...rows, columns: [`${hashSql(text, hash, dialect)} as dq_hash`] });
  return select({
    columns: [bucketSql('dq_hash', of, dialect), 'count(*)', `sum(${digestSql('dq_hash', dialect)})`],
    from: subquery(dialect.canonical.computedOnce(hashes), 'dq_hashes'),
    where: within && inBuckets('dq_hash', within, dialect),
    groupBy: ['1'],
  });
}

/** Texts of rows, each with a number of copies. Merging copies in the warehouse pays where they are many. */
export function textsSql(written: Written, copies: 'merged' | 'apart', within?: Buckets): string {
  const { side, rows, text, values, hash } = written;
  if (values.length === 0) return select({ ...rows, columns: [text, 'count(*)'] });
  const { computedOnce, bytewise, groupedText } = side.dialect.canonical;
  const texts = {
    from: subquery(computedOnce(select({ ...rows, columns: [`${text} as dq_row`] })), 'dq_rows'),
    where: within && inBuckets(hashSql('dq_row', hash, side.dialect), within, side.dialect),
  };
  return copies === 'apart'
    ? select({ ...texts, columns: ['dq_row', '1'] })
    : select({ ...texts, columns: [groupedText('dq_row'), 'count(*)'], groupBy: [bytewise('dq_row')] });
}
