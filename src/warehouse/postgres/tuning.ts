import type { KeyPart, Tuning } from '../tuning.js';

export const postgresTuning: Tuning = {
  filtersFirst: true,
  probes: true,
  sharesKeyScreens: false,
  // Postgres counts distinct values by sorting, and sorts integers far faster than it sorts or groups anything else.
  keyDigest(parts) {
    const [first, second] = parts;
    if (first && parts.length === 1 && isInteger(first)) return first.sql;
    if (first && parts.length === 1 && first.column?.comparesByBytes) return `hashtextextended(${first.sql}, 0)`;
    if (first && second && parts.length === 2 && parts.every(isInteger)) {
      return `(cast(coalesce(${first.sql}, -1) as bigint) << 32) # coalesce(${second.sql}, -1)`;
    }
    // This hashes each field as its own type and collation compare, so `1.0` meets `1.00`, and `A` meets `a` in citext.
    return `hash_record_extended(row(${parts.map(({ sql }) => sql).join(', ')}), 0)`;
  },
};

function isInteger({ column }: KeyPart): boolean {
  return column?.kind === 'integer';
}
