/** Lazy look-ups of the column names and types of the table that a check reads, for SQL that depends on them. */

import type { Runtime } from '../project/index.js';
import type { ColumnInfo, Warehouse } from '../warehouse/index.js';
import { describeIfPossible } from '../warehouse/index.js';
import { columnOf } from './columns.js';
import type { Source } from './compiled.js';
import { fetchSourceColumns } from './source.js';

/** Look-ups in progress, keyed by a source's `from`, so that the checks of one ephemeral model share a query. */
const namesByWarehouse = new WeakMap<Warehouse, Map<string, Promise<string[]>>>();

/** The columns of one source, fetched on demand. Offline, nothing is known. */
export class SourceColumns {
  constructor(
    private readonly source: Source,
    private readonly runtime: Runtime,
    private readonly offline = false,
  ) {}

  /** The catalog entry for `sql`, if it is a plain column of a table or view. */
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
    const pending = namesByWarehouse.get(warehouse) ?? new Map<string, Promise<string[]>>();
    namesByWarehouse.set(warehouse, pending);
    const names =
      pending.get(source.from) ?? fetchSourceColumns(source, runtime).then((all) => all.map(({ name }) => name));
    pending.set(source.from, names);
    return names.finally(() => pending.delete(source.from));
  }
}
