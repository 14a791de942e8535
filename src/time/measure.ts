import type { Warehouse } from '../warehouse/warehouse.js';
import type { TimeColumn } from './column.js';

const answers = new WeakMap<Warehouse, Map<string, Promise<number[]>>>();

/** Computes aggregates over some rows. Checks that ask the same of one open warehouse share a query. */
export function measureOnce(warehouse: Warehouse, from: string, where?: string): TimeColumn['measure'] {
  const known = answers.get(warehouse) ?? new Map<string, Promise<number[]>>();
  answers.set(warehouse, known);
  return (aggregates) => {
    const sql = `select ${aggregates.join(',\n  ')}\nfrom ${from}${where ? `\nwhere ${where}` : ''}`;
    const answer = known.get(sql) ?? warehouse.query(sql).then(({ rows }) => (rows[0] ?? []).map(Number));
    known.set(sql, answer);
    return answer;
  };
}
