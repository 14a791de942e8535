import type { CompiledCheck } from '../compile/compiled.js';
import { select } from '../compile/sql.js';
import type { RunQuery } from '../warehouse/catalog.js';
import { WarehouseError } from '../warehouse/errors.js';

/**
 * The check as it shows only those of its table's `columns` that the role may read, where it shows whole rows.
 * Undefined if there is no such column.
 */
export async function withReadableColumns(
  check: CompiledCheck,
  columns: readonly string[],
  query: RunQuery,
): Promise<CompiledCheck | undefined> {
  const { source, failureQuery: finding, shareable: parts, dialect } = check;
  if (!source || !parts || typeof finding.shows !== 'string') return undefined;
  const readable = await keepReadable(
    columns.map((name) => `${source.alias}.${dialect.quote(name)}`),
    (some) => query(select({ columns: some, from: source.from, limit: 0 })),
  );
  return readable.length > 0 ? { ...check, failureQuery: { ...finding, shows: readable.join(', ') } } : undefined;
}

/** Halves the list until each part is granted or is one column. */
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
