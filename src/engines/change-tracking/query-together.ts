/** Sends many small queries as one `union all`, and still tells which of them the warehouse refuses. */
import { chunks } from '../../support/index.js';
import { type Cell, type RunQuery, WarehouseError } from '../../warehouse/index.js';

const MAX_SELECTS_PER_QUERY = 100;

/** Whether the warehouse refused the statement itself, so that others may still succeed. */
export function isRefusal(error: unknown): boolean {
  return error instanceof WarehouseError && ['sql', 'denied', 'missing'].includes(error.kind);
}

/**
 * Each of `selects` is what follows `select` in a query of at most one row. Returns for each that row, which is empty if
 * there is none, or undefined if the query was refused.
 */
export async function queryTogether(
  query: RunQuery,
  selects: readonly string[],
): Promise<(readonly Cell[] | undefined)[]> {
  const send = async (batch: readonly string[]): Promise<(readonly Cell[] | undefined)[]> => {
    try {
      const { rows } = await query(batch.map((sql, at) => `select ${at} as dq_at, ${sql}`).join('\nunion all\n'));
      return batch.map((_, at) => rows.find(([index]) => index === String(at))?.slice(1) ?? []);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (batch.length === 1) return [undefined];
      return (await Promise.all(chunks(batch, Math.ceil(batch.length / 2)).map(send))).flat();
    }
  };
  return (await Promise.all(chunks(selects, MAX_SELECTS_PER_QUERY).map(send))).flat();
}
