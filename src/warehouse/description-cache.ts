/** Caches a warehouse's table descriptions, and batches the requests of one tick into a single call to the catalog. */
import type { TableDescription, TableInfo } from './catalog.js';
import { WarehouseError } from './errors.js';
import { type Relation, relationKey } from './relation.js';
import { batchByTick } from './tick-batch.js';

export class DescriptionCache {
  /** The names of the described tables to which row-level security applies. */
  readonly tablesHidingRows = new Set<string>();
  private readonly tables = new Map<string, Promise<TableInfo | undefined>>();
  private readonly lookUp: (relation: Relation) => Promise<TableDescription>;

  constructor(describeAll: (relations: readonly Relation[]) => Promise<TableDescription[]>) {
    this.lookUp = batchByTick(describeAll);
  }

  /** Undefined if the relation does not exist. A failure is not cached. */
  describe(relation: Relation): Promise<TableInfo | undefined> {
    const key = relationKey(relation);
    const cached = this.tables.get(key);
    if (cached) return cached;
    const table = this.addToBatch(relation);
    this.tables.set(key, table);
    table.catch(() => this.tables.delete(key));
    return table;
  }

  clear(): void {
    this.tables.clear();
  }

  private async addToBatch(relation: Relation): Promise<TableInfo | undefined> {
    const description = await this.lookUp(relation);
    if (description instanceof WarehouseError) throw description;
    if (description?.hidesRows) this.tablesHidingRows.add(relation.name);
    return description;
  }
}
