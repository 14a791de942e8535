/** Caches a warehouse's table descriptions, and batches the requests of one tick into a single call to the catalog. */
import { setImmediate } from 'node:timers/promises';
import type { TableDescription, TableInfo } from './catalog.js';
import { WarehouseError } from './errors.js';
import { type Relation, relationKey } from './relation.js';

/** The relations requested in one tick, and their descriptions in the same order. */
interface Batch {
  readonly relations: Relation[];
  readonly descriptions: Promise<TableDescription[]>;
}

export class DescriptionCache {
  /** The names of the described tables to which row-level security applies. */
  readonly tablesHidingRows = new Set<string>();
  private readonly tables = new Map<string, Promise<TableInfo | undefined>>();
  private nextBatch?: Batch;

  constructor(private readonly describeAll: (relations: readonly Relation[]) => Promise<TableDescription[]>) {}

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
    this.nextBatch ??= this.startBatch();
    const { relations, descriptions } = this.nextBatch;
    const index = relations.length;
    relations.push(relation);
    const description = (await descriptions)[index];
    if (description instanceof WarehouseError) throw description;
    if (description?.hidesRows) this.tablesHidingRows.add(relation.name);
    return description;
  }

  private startBatch(): Batch {
    const relations: Relation[] = [];
    const descriptions = setImmediate().then(() => {
      this.nextBatch = undefined;
      return this.describeAll(relations);
    });
    return { relations, descriptions };
  }
}
