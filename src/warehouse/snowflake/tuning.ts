import type { Tuning } from '../tuning.js';

export const snowflakeTuning: Tuning = {
  filtersFirst: false,
  probes: false,
  sharesKeyScreens: true,
  // A lone key is counted as it is. Snowflake's hash ignores collations, so it serves only where none can apply.
  keyDigest(parts) {
    if (parts.length === 1) return parts[0]?.sql;
    const hashable = parts.every(({ column }) => column && (column.comparesByBytes || HASHABLE.includes(column.kind)));
    return hashable ? `hash(${parts.map(({ sql }) => sql).join(', ')})` : undefined;
  },
};

const HASHABLE: readonly string[] = ['integer', 'decimal', 'boolean', 'date', 'timestamp'];
