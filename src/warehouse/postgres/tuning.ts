import { countDigests, type KeyPart, type Tuning } from '../tuning.js';

export const postgresTuning: Tuning = {
  filtersFirst: true,
  probes: true,
  sharesKeyScreens: false,
  // Postgres counts distinct values by sorting, and sorts integers far faster than it sorts or groups anything else.
  countDistinct(parts) {
    const [first, second] = parts;
    if (first && !second && isInteger(first)) return `count(distinct ${first.sql})`;
    if (first?.column?.comparesByBytes && !second) return `count(distinct hashtextextended(${first.sql}, 0))`;
    if (first && second && parts.length === 2 && parts.every(isInteger)) {
      return countDigests(`(cast(coalesce(${first.sql}, -1) as bigint) << 32) # coalesce(${second.sql}, -1)`, parts);
    }
    // This hashes each field as its own type and collation compare, so `1.0` meets `1.00`, and `A` meets `a` in citext.
    return countDigests(`hash_record_extended(row(${parts.map(({ sql }) => sql).join(', ')}), 0)`, parts);
  },
};

function isInteger({ column }: KeyPart): boolean {
  return column?.kind === 'integer';
}
