/**
 * Keeps a query under `--schema` from reading another schema's table through a name without a schema. Several engines
 * look further along a search path, which cannot be cut short, since functions and operators are found on it too.
 */
import type { TableListing } from './catalog.js';
import { WarehouseError } from './errors.js';
import type { Relation } from './relation.js';
import { findUnqualifiedTables } from './unqualified-tables.js';
import type { Warehouse } from './warehouse.js';

export class RedirectGuard {
  private listing?: Promise<TableListing[]>;

  constructor(private readonly warehouse: Warehouse) {}

  /** Rejects if `sql` names a table that only other schemas have, or that the engine would find in another. */
  async assertNoFallback(sql: string): Promise<void> {
    const { config, dialect } = this.warehouse;
    for (const name of findUnqualifiedTables(sql, dialect)) {
      const other = await this.findFallback(name);
      if (!other) continue;
      throw new WarehouseError('missing', `The schema ${config.schema} has no table ${name} that dq can read.`, {
        hint: `Under --schema, a name without a schema means that one. To read the other, write ${other.schema}.${name}.`,
      });
    }
  }

  /** Call it after a write, which may have created tables. */
  forgetTables(): void {
    this.listing = undefined;
  }

  private async findFallback(name: string): Promise<Relation | undefined> {
    const { database, schema = '', files } = this.warehouse.config;
    this.listing ??= this.warehouse.list({ database: files ? undefined : this.storedName(database) });
    const tables = (await this.listing).map(({ relation }) => relation);
    const alike = tables.filter((table) => table.name.toLowerCase() === name.toLowerCase());
    const exact = alike.filter((table) => table.name === name);
    const candidates = exact.length > 0 ? exact : alike;
    const isElsewhere = (table: Relation): boolean => table.schema?.toLowerCase() !== schema.toLowerCase();
    if (!candidates.some(isElsewhere)) return undefined;
    // A data file is a table in no schema, and stays one.
    if (candidates.every(isElsewhere)) return candidates.find((table) => table.schema !== files?.find(name)?.schema);
    // Postgres passes over a schema that the account may not use.
    const [resolved] = await this.warehouse.describe([{ name }]);
    return resolved && isElsewhere(resolved.relation) ? resolved.relation : undefined;
  }

  private storedName(name: string | undefined): string | undefined {
    const { dialect } = this.warehouse;
    return name === undefined || dialect.quotesRelations ? name : dialect.fold(name);
  }
}
