/** Narrows a sample to the columns that the role may read, for a table on which it has only column-level grants. */
import type { CompiledCheck } from '../compile/index.js';
import { select } from '../compile/index.js';
import type { RunQuery } from '../warehouse/index.js';
import { WarehouseError } from '../warehouse/index.js';

/**
 * The check, changed to show only the readable ones among `columns`. Undefined if none is readable, or if the check
 * does not show whole rows.
 */
export async function withReadableColumns(
  check: CompiledCheck,
  columns: readonly string[],
  query: RunQuery,
): Promise<CompiledCheck | undefined> {
  const { source, failureQuery, shareable, dialect } = check;
  if (!source || !shareable || typeof failureQuery.shows !== 'string') return undefined;
  const readable = await keepReadable(
    columns.map((name) => `${source.alias}.${dialect.quote(name)}`),
    (subset) => query(select({ columns: subset, from: source.from, limit: 0 })),
  );
  return readable.length > 0 ? { ...check, failureQuery: { ...failureQuery, shows: readable.join(', ') } } : undefined;
}

/** Finds the readable columns by bisection: a list that is denied is split in half, down to single columns. */
async function keepReadable(
  columns: readonly string[],
  probe: (columns: readonly string[]) => Promise<unknown>,
): Promise<readonly string[]> {
  if (columns.length === 0) return [];
  try {
    await probe(columns);
    return columns;
  } catch (error) {
    if (!isDenied(error)) throw error;
    if (columns.length === 1) return [];
    const half = Math.ceil(columns.length / 2);
    return [
      ...(await keepReadable(columns.slice(0, half), probe)),
      ...(await keepReadable(columns.slice(half), probe)),
    ];
  }
}

export function isDenied(error: unknown): boolean {
  return error instanceof WarehouseError && error.kind === 'denied';
}
