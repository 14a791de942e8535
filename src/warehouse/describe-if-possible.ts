/** Looks up a table's description, for callers that can do without one. */
import type { TableInfo } from './catalog.js';
import { WarehouseError } from './errors.js';
import type { Relation } from './relation.js';
import type { Warehouse } from './warehouse.js';

/**
 * Returns undefined if the catalog cannot be read. A role may be allowed to read a table but not the catalog, and any
 * real problem will show when the table itself is queried.
 */
export async function describeIfPossible(
  warehouse: Warehouse,
  relation: Relation | undefined,
): Promise<TableInfo | undefined> {
  try {
    return relation && (await warehouse.describe([relation]))[0];
  } catch (error) {
    if (error instanceof WarehouseError) return undefined;
    throw error;
  }
}
