/** Builds the `RawLoadedTable` that a loader's preset works on. */
import { createCachedMeasure } from '../../time/index.js';
import { describeIfPossible, relationSql } from '../../warehouse/index.js';
import type { TableNode } from '../graph/index.js';
import type { RawLoadedTable, Runtime, Table } from '../model/index.js';

/** Queries the warehouse for the columns of a loader's table. */
export async function describeLoadedTable(node: TableNode, table: Table, runtime: Runtime): Promise<RawLoadedTable> {
  const warehouse = runtime.warehouse(table.warehouse);
  const { dialect } = warehouse;
  const from = table.relation ? relationSql(dialect, table.relation) : `(\n${table.query}\n) dq_landed`;
  const described = await describeIfPossible(warehouse, table.relation);
  const { columns } = described ?? (await warehouse.query(`select * from ${from} limit 0`));
  return {
    dialect,
    from,
    columns,
    label: node.label,
    location: node.location,
    key: node.loader?.key ?? [],
    declared: node.specs.flatMap((spec) => spec.columns),
    measure: createCachedMeasure(warehouse, from),
    query: (sql) => warehouse.query(sql),
  };
}
