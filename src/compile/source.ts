import type { Runtime, Table } from '../project/model/check.js';
import { describeIfPossible } from '../warehouse/described.js';
import { type Dialect, relationSql } from '../warehouse/dialect.js';
import type { ResultColumn } from '../warehouse/rows.js';
import { withoutTerminator } from '../warehouse/sql-text.js';
import type { Source } from './compiled.js';
import { select, subquery } from './sql.js';

/** dbt's name for the filtered table, which a user's SQL may lean on. */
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

/** The same rows with the filter moved inside, as dbt hands them to a test. */
export function enclosed(source: Source, alias = DBT_SUBQUERY): Source {
  if (source.where === undefined) return source;
  return { table: source.table, from: subquery(select({ ...source, columns: ['*'] }), alias), alias };
}

/** The engine's name for the type is known only for a stored relation. */
export type KnownColumn = ResultColumn & { readonly type?: string };

export async function columnsOf(source: Source, runtime: Runtime): Promise<readonly KnownColumn[]> {
  const { relation, warehouse: name } = source.table;
  const warehouse = runtime.warehouse(name);
  const described = await describeIfPossible(warehouse, relation);
  // Asking the table itself serves a query, and gets the engine's own word on a table that is missing.
  return described?.columns ?? (await warehouse.query(select({ columns: ['*'], from: source.from, limit: 0 }))).columns;
}
