import type { KeyPart, Tuning } from '../../warehouse/tuning.js';

/** Postgres looks a value up by hash in a list of this many constants, and compares it with each in a shorter one. */
const HASHED_FROM = 9;
/** A quoted column in a list of two to eight simple texts. Anchored, so that it cannot match inside a literal. */
const SHORT_LIST = /^((?:not \()?"\w+" in \()((?:'[\w .-]*', ){1,7})('[\w .-]*')(\)\)?)$/;

export const postgresTuning: Tuning = {
  filtersFirst: true,
  probes: true,
  sortsIntegerKeys: true,
  plainIntegers: /^(smallint|integer|bigint)$/,
  sharesKeyScreens: false,
  fasterCondition: withHashedLists,
  // Postgres counts distinct values by sorting, and sorts integers far faster than it sorts or groups anything else.
  countDistinct(parts) {
    const [first] = parts;
    if (first && parts.length === 1 && isInteger(first)) return `count(distinct ${first.sql})`;
    // A filter also keeps Postgres from sorting whole rows ahead of the aggregate, which takes twice as long.
    const counted = parts.filter(({ skipsNull }) => skipsNull).map(({ sql }) => `${sql} is not null`);
    return `count(distinct ${digestOf(parts)}) filter (where ${counted.join(' and ') || `num_nulls(${first?.sql}) >= 0`})`;
  },
};

function withHashedLists(sql: string): string {
  return sql.replace(SHORT_LIST, (_, start: string, others: string, last: string, end: string) => {
    const repeats = `${last}, `.repeat(HASHED_FROM - others.split("', ").length);
    return start + others + repeats + last + end;
  });
}

function digestOf(parts: readonly KeyPart[]): string {
  const [first, second] = parts;
  if (first?.column?.comparesByBytes && !second) return `hashtextextended(${first.sql}, 0)`;
  if (first && second && parts.length === 2 && parts.every(isInteger)) {
    return `(cast(coalesce(${first.sql}, -1) as bigint) << 32) # coalesce(${second.sql}, -1)`;
  }
  // This hashes each field as its own type and collation compare, so `1.0` meets `1.00`, and `A` meets `a` in citext.
  return `hash_record_extended(row(${parts.map(({ sql }) => sql).join(', ')}), 0)`;
}

function isInteger({ column }: KeyPart): boolean {
  return column?.kind === 'integer';
}
