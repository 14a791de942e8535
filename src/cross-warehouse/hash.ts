/**
 * Chooses the hash function with which both warehouses of a comparison, and the scratch database, put rows in buckets.
 */

import type { Dialect, Hashes } from '../warehouse/index.js';

export type HashName = keyof Hashes;

export function chooseHash(dialects: readonly Dialect[]): HashName {
  return dialects.every(({ canonical }) => canonical.hashes.md5) ? 'md5' : 'sha256';
}

export function hashSql(text: string, name: HashName, dialect: Dialect): string {
  const hash = dialect.canonical.hashes[name];
  if (!hash) throw new Error(`${dialect.name} has no ${name}.`);
  return hash(text);
}
