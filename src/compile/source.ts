/**
 * Turns a table of the project, with an optional filter, into a `Source`: the `from` and `where` that a check reads.
 */

import type { Runtime, Table } from '../project/index.js';
import type { ResultColumn } from '../warehouse/index.js';
import { type Dialect, describeIfPossible, relationSql, withoutTerminator } from '../warehouse/index.js';
import type { Source } from './compiled.js';
import { select, subquery } from './sql.js';

/** dbt's alias for the filtered table, which a user's SQL may refer to. */
export const DBT_SUBQUERY = 'dbt_subquery';

export function sourceOf(table: Table, where: string | undefined, dialect: Dialect): Source {
  if (table.relation) {
    return { table, where, from: relationSql(dialect, table.relation), alias: dialect.quote(table.relation.name) };
  }
  return {
    table,
    where,
    from: subquery(withoutTerminator(table.query, dialect.syntax), 'dq_model'),
    alias: 'dq_model',
  };
}

/**
 * On some engines a table's name means its whole row, even if it has a column of that name. There, this gives the table
 * another alias if it has such a column, or if the catalog cannot rule that out.
 */
export async function withVisibleColumns(source: Source, runtime: Runtime): Promise<Source> {
  const { relation, warehouse: name } = source.table;
  const warehouse = runtime.warehouse(name);
  if (!relation || !warehouse.dialect.tableNameHidesColumn) return source;
  const columns = (await describeIfPossible(warehouse, relation))?.columns;
  const hasColumnOfSameName =
    columns?.some((column) => column.name.toLowerCase() === relation.name.toLowerCase()) ?? true;
  return hasColumnOfSameName ? { ...source, from: `${source.from} dq_table`, alias: 'dq_table' } : source;
}

/** The same rows with the filter moved into a subquery, which is how dbt passes them to a test. */
export function withFilterInSubquery(source: Source, alias = DBT_SUBQUERY): Source {
  if (source.where === undefined) return source;
  return { table: source.table, from: subquery(select({ ...source, columns: ['*'] }), alias), alias };
}

/** A column of a source. On most engines, `type` is known only for a table or view. */
export type KnownColumn = ResultColumn & { readonly type?: string; readonly dtype?: string };

export async function fetchSourceColumns(source: Source, runtime: Runtime): Promise<readonly KnownColumn[]> {
  const { relation, warehouse: name } = source.table;
  const warehouse = runtime.warehouse(name);
  const described = await describeIfPossible(warehouse, relation);
  // Selecting no rows also works for a model that is a query, and gives the engine's own error for a missing table.
  return described?.columns ?? (await warehouse.query(select({ columns: ['*'], from: source.from, limit: 0 }))).columns;
}
