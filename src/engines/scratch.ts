/** Opens the scratch database for cross-warehouse checks. It is a DuckDB, whose package is loaded only on first use. */
import type { Dialect, Scratch } from '../warehouse/index.js';
import { duckdbDialect } from './duckdb/index.js';

export const scratchDialect: Dialect = duckdbDialect;

export async function openScratch(signal: AbortSignal): Promise<Scratch> {
  const { DuckdbScratch } = await import('./duckdb/scratch.js');
  return DuckdbScratch.create(signal);
}
