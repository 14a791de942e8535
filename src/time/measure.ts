/**
 * Runs the aggregate queries that `readTime` needs, and caches them so that checks of the same column share one query.
 */

import type { Warehouse } from '../warehouse/index.js';
import type { TimeColumn } from './column.js';

const cacheByWarehouse = new WeakMap<Warehouse, Map<string, Promise<number[]>>>();

/**
 * Returns a `TimeColumn.measure` over the rows of `from` that pass `where`. Results last as long as the open warehouse.
 */
export function createCachedMeasure(warehouse: Warehouse, from: string, where?: string): TimeColumn['measure'] {
  const cache = cacheByWarehouse.get(warehouse) ?? new Map<string, Promise<number[]>>();
  cacheByWarehouse.set(warehouse, cache);
  return (aggregates) => {
    const sql = `select ${aggregates.join(',\n  ')}\nfrom ${from}${where ? `\nwhere ${where}` : ''}`;
    const result = cache.get(sql) ?? warehouse.query(sql).then(({ rows }) => (rows[0] ?? []).map(Number));
    cache.set(sql, result);
    return result;
  };
}
