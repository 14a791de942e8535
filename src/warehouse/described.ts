import type { TableInfo } from './catalog.js';
import { WarehouseError } from './errors.js';
import type { Relation } from './relation.js';
import type { Warehouse } from './warehouse.js';

/**
 * What the catalog says of a relation, for callers that can do without. A role may be allowed to read a table and not
 * the catalog, and whatever is really wrong, a query of the table itself will meet it.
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
