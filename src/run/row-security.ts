/**
 * Finds the tables that checks read and looks them up in the catalog, so that the run can give a notice for each table
 * in which row-level security may hide rows.
 */
import type { CompiledCheck } from '../compile/index.js';
import { failingRowsSql } from '../compile/index.js';
import type { Warehouse } from '../warehouse/index.js';
import { describeIfPossible } from '../warehouse/index.js';
import { findTablesInSql } from './tables-in-sql.js';

/**
 * The warehouse records the notices itself, as it describes each table. The planner's own look-ups are not enough: they
 * cover only the tables that it scans, and `--no-optimize` makes none.
 */
export async function describeTablesInSql(checks: readonly CompiledCheck[], warehouse: Warehouse): Promise<void> {
  if (!warehouse.config.hasRowSecurity) return;
  const relations = checks.flatMap((check) =>
    check.crossWarehouse
      ? (check.source?.table.relation ?? [])
      : findTablesInSql(failingRowsSql(check), warehouse.dialect),
  );
  await Promise.all(relations.map((relation) => describeIfPossible(warehouse, relation)));
}
