/** Lazy look-ups of the column names and types of the table that a check reads, for SQL that depends on them. */

import type { Runtime } from '../project/index.js';
import type { ColumnInfo, ResultColumn, Warehouse } from '../warehouse/index.js';
import { describeIfPossible, WarehouseError } from '../warehouse/index.js';
import { columnName, columnOf } from './columns.js';
import type { Source } from './compiled.js';
import { fetchSourceColumns, type KnownColumn } from './source.js';
import { select } from './sql.js';
import { fetchTypeNames } from './type-names.js';

/** Look-ups in progress, keyed by a source's `from`, so that the checks of one ephemeral model share a query. */
const namesByWarehouse = new WeakMap<Warehouse, Map<string, Promise<string[]>>>();
/** The columns of zero-row queries, by their SQL. */
const resultsByWarehouse = new WeakMap<Warehouse, Map<string, Promise<readonly ResultColumn[]>>>();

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

  /** Like `describe`, but also for an expression or a query's column, if the engine names the types of results. */
  async describeValue(sql: string): Promise<ColumnInfo | undefined> {
    const listed = await this.describe(sql);
    if (listed || this.offline) return listed;
    if (!this.runtime.warehouse(this.source.table.warehouse).dialect.resultsHaveTypes) return undefined;
    const column = await this.typeOf(sql);
    if (column?.type === undefined) return undefined;
    return { name: column.name, kind: column.kind, type: column.type, neverNull: false, comparesByBytes: false };
  }

  /** The type of a column or an expression: from the catalog if it is there, or else from a zero-row query. */
  async typeOf(sql: string): Promise<KnownColumn | undefined> {
    if (this.offline) return undefined;
    const listed = await this.describe(sql);
    if (listed) return listed;
    // The checks of a model that is a query share one look-up of its columns.
    const name = columnName(sql, this.runtime.warehouse(this.source.table.warehouse).dialect);
    const named = name === undefined ? undefined : (await this.resultOf('*')).find((column) => column.name === name);
    return named ?? (await this.resultOf(sql))[0];
  }

  /** The name of the type of a column or an expression, if it is of the kind `other` and the engine can tell. */
  async otherTypeName(sql: string): Promise<string | undefined> {
    const column = await this.typeOf(sql);
    if (column?.kind !== 'other') return undefined;
    const warehouse = this.runtime.warehouse(this.source.table.warehouse);
    return (
      column.type ?? (await fetchTypeNames(this.source, [sql], warehouse.dialect, (probe) => warehouse.query(probe)))[0]
    );
  }

  /** Selects no rows. Empty if a column or the table is missing: the check's own query then reports that error. */
  resultOf(sql: string): Promise<readonly ResultColumn[]> {
    const warehouse = this.runtime.warehouse(this.source.table.warehouse);
    const results = resultsByWarehouse.get(warehouse) ?? new Map<string, Promise<readonly ResultColumn[]>>();
    resultsByWarehouse.set(warehouse, results);
    // A table that is billed by bytes may refuse any query that lacks the check's filter.
    const where = warehouse.dialect.billsByBytes ? this.source.where : undefined;
    const query = select({ columns: [sql], from: this.source.from, where, limit: 0 });
    const result = results.get(query) ?? queryColumns(query, warehouse);
    results.set(query, result);
    return result;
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

async function queryColumns(sql: string, warehouse: Warehouse): Promise<readonly ResultColumn[]> {
  try {
    return (await warehouse.query(sql)).columns;
  } catch (error) {
    const isSpecError = error instanceof WarehouseError && !error.transient && ['sql', 'missing'].includes(error.kind);
    if (isSpecError) return [];
    throw error;
  }
}
