import { select, subquery } from '../compile/sql.js';
import type { Dialect } from '../warehouse/dialect.js';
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

/** The last 60 bits of a hash. They are added up, so that order does not count and copies do. */
export function digestSql(hash: string, { canonical }: Dialect): string {
  return canonical.fromHex(`substr(${hash}, 18, 15)`, 15);
}

export function inBuckets(hash: string, { of, chosen }: Buckets, dialect: Dialect): string {
  return chosen.length > 0 ? `${bucketSql(hash, of, dialect)} in (${chosen.join(', ')})` : '1 = 0';
}

/** The number, the count of rows and the checksum of each bucket that has any. */
export function checksumsSql({ side: { dialect }, rows, text }: Written, of: number, within?: Buckets): string {
  const { md5, computedOnce } = dialect.canonical;
  return select({
    columns: [bucketSql('dq_hash', of, dialect), 'count(*)', `sum(${digestSql('dq_hash', dialect)})`],
    from: subquery(computedOnce(select({ ...rows, columns: [`${md5(text)} as dq_hash`] })), 'dq_hashes'),
    where: within && inBuckets('dq_hash', within, dialect),
    groupBy: ['1'],
  });
}

/** Texts of rows, each with a number of copies. Merging copies in the warehouse pays where they are many. */
export function textsSql(written: Written, copies: 'merged' | 'apart', within?: Buckets): string {
  const { side, rows, text, values } = written;
  if (values.length === 0) return select({ ...rows, columns: [text, 'count(*)'] });
  const { md5, computedOnce, bytewise } = side.dialect.canonical;
  const texts = {
    from: subquery(computedOnce(select({ ...rows, columns: [`${text} as dq_row`] })), 'dq_rows'),
    where: within && inBuckets(md5('dq_row'), within, side.dialect),
  };
  return copies === 'apart'
    ? select({ ...texts, columns: ['dq_row', '1'] })
    : select({ ...texts, columns: ['min(dq_row)', 'count(*)'], groupBy: [bytewise('dq_row')] });
}
