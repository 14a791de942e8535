import type { Runtime } from '../project/model/check.js';
import type { ColumnInfo } from '../warehouse/catalog.js';
import { describeIfPossible } from '../warehouse/described.js';
import type { Warehouse } from '../warehouse/warehouse.js';
import { columnOf } from './columns.js';
import type { Source } from './compiled.js';
import { columnsOf } from './source.js';

/** Look-ups under way, by a source's `from`, so that the checks of one ephemeral model share a query. */
const namesByWarehouse = new WeakMap<Warehouse, Map<string, Promise<string[]>>>();

/** The names and types of a source's columns, fetched only when asked for. Offline, nothing is known. */
export class SourceColumns {
  constructor(
    private readonly source: Source,
    private readonly runtime: Runtime,
    private readonly offline = false,
  ) {}

  /** The catalog's entry for some SQL that is just a column of a stored relation. */
  async describe(sql: string): Promise<ColumnInfo | undefined> {
    if (this.offline) return undefined;
    const warehouse = this.runtime.warehouse(this.source.table.warehouse);
    const table = await describeIfPossible(warehouse, this.source.table.relation);
    return columnOf(sql, table, warehouse.dialect);
  }

  async names(): Promise<readonly string[]> {
    if (this.offline) return [];
    const { source, runtime } = this;
    const warehouse = runtime.warehouse(source.table.warehouse);
    const known = namesByWarehouse.get(warehouse) ?? new Map<string, Promise<string[]>>();
    namesByWarehouse.set(warehouse, known);
    const names = known.get(source.from) ?? columnsOf(source, runtime).then((all) => all.map(({ name }) => name));
    known.set(source.from, names);
    return names.finally(() => known.delete(source.from));
  }
}
