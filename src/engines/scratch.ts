/** Opens the scratch database for cross-warehouse checks. It is a DuckDB, whose package is loaded only on first use. */
import type { Dialect } from '../warehouse/dialect.js';
import type { Scratch } from '../warehouse/scratch.js';
import { duckdbDialect } from './duckdb/dialect.js';

export const scratchDialect: Dialect = duckdbDialect;

export async function openScratch(signal: AbortSignal): Promise<Scratch> {
  const { DuckdbScratch } = await import('./duckdb/scratch.js');
  return DuckdbScratch.create(signal);
}
