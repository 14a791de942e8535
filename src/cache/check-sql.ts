/** Lists what decides a compiled check's verdict, besides the data: its queries, and its settings. */
import { type CompiledCheck, dbtRowsSql, failingRowsSql, select, shownColumns, subquery } from '../compile/index.js';

/** Queries that together hold every piece of the check's SQL. They are for reading, and are never run. */
export function listCheckSql(check: CompiledCheck): string[] {
  const { failureQuery, config } = check;
  const { from, where, fails, blindSpot, weight, imbalance, rows, groups, dbtColumns = {} } = failureQuery;
  const pieces = [
    ...[fails, blindSpot?.when, blindSpot?.weight, weight, imbalance, rows],
    ...groups.map(({ sql }) => sql),
    ...Object.values(dbtColumns),
  ];
  const overFailingRows = [
    config.failCalc,
    ...[config.errorIf, config.warnIf].map(({ kind, text }) => (kind === 'sql' ? `0 ${text}` : undefined)),
  ];
  const asColumns = (expressions: readonly (string | undefined)[]): string[] =>
    expressions.flatMap((sql) => (sql ? `(${sql}\n)` : []));
  return [
    failureQuery.countQuery
      ? failingRowsSql(check)
      : select({ from, where, columns: [...shownColumns(check), ...asColumns(pieces)] }),
    ...asColumns([failureQuery.failsWhenEmpty]).map((column) => `select ${column}`),
    ...asColumns(overFailingRows).map((column) =>
      select({ columns: [column], from: subquery(dbtRowsSql(check, { isEmpty: false }), 'dbt_internal_test') }),
    ),
  ];
}

/** The check as a JSON value. A field that `CompiledCheck` or `CheckConfig` gains is part of it without an edit here. */
export function describeCheck({ check, config, dialect, source, shareable, ...rest }: CompiledCheck): unknown {
  const { type, table, column } = check;
  // A table's other fields name the project's nodes, or are in the SQL already.
  const rowsOf = (rows: CompiledCheck['source']): unknown => rows && [rows.from, rows.where, rows.table.label];
  return {
    ...rest,
    check: { type, table, column },
    config: { ...config, hiddenByTable: config.hiddenByTable?.() },
    source: rowsOf(source),
    shareable: shareable?.kind === 'lookup' ? { ...shareable, parent: rowsOf(shareable.parent) } : shareable,
  };
}

/** Each column that the check or a table of its project hides, as `table.column`, or `table.*` for all. */
export function listHiddenColumns({ check, config }: CompiledCheck): string[] {
  const byTable = [[check.table, config.hiddenColumns] as const, ...(config.hiddenByTable?.() ?? [])];
  return byTable.flatMap(([table, columns]) => (columns === 'all' ? ['*'] : columns).map((name) => `${table}.${name}`));
}
