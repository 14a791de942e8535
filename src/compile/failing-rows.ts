/**
 * Builds the queries that select a compiled check's failing rows: for samples, for reports, and for `fail_calc` and
 * stored failures.
 */

import type { CompiledCheck, CrossWarehouseSpec, RowSet } from './compiled.js';
import { allOf, failureCondition, select, withCondition } from './sql.js';

/** The candidates that fail, with or without those in the blind spot. */
export function failingRowSet({ failureQuery, dialect }: CompiledCheck, withBlindSpot: boolean): RowSet {
  return withCondition(failureQuery, failureCondition(failureQuery, withBlindSpot), dialect);
}

export function shownColumns({ failureQuery: { shows }, dialect }: CompiledCheck): string[] {
  return typeof shows === 'string' ? [shows] : shows.map(({ name, sql }) => `${sql} as ${dialect.quote(name)}`);
}

/** The query that selects the failing rows. For a cross-warehouse check, it runs in the scratch database. */
export function failingRowsSql(compiled: CompiledCheck, withBlindSpot = compiled.config.strict): string {
  return (
    compiled.unitTest?.sql ??
    compiled.failureQuery.countQuery ??
    select({ ...failingRowSet(compiled, withBlindSpot), columns: shownColumns(compiled) })
  );
}

/**
 * The SQL that reports show, for a user to paste. A cross-warehouse check has no single query, so it lists the steps.
 */
export function shownSql(compiled: CompiledCheck, withBlindSpot?: boolean): string {
  const { crossWarehouse: spec } = compiled;
  const sql = failingRowsSql(compiled, withBlindSpot);
  if (!spec) return sql;
  const staged =
    spec.kind === 'counts'
      ? 'counts how often each side has each of those'
      : 'holds the rows of the first side whose dq_key the second lacks';
  return [
    '-- No one query selects these rows, since they come from two warehouses.',
    sideSql(spec, 'own'),
    sideSql(spec, 'other'),
    `-- In dq's own DuckDB, where ${compiled.failureQuery.from} ${staged}:\n${sql}`,
  ].join('\n');
}

/** The query for one side of a cross-warehouse check, under a comment that names its warehouse. */
function sideSql(spec: CrossWarehouseSpec, side: 'own' | 'other'): string {
  const source = spec[side];
  const values = spec.values.map((value) => `${value.round?.(value[side]) ?? value[side]} as ${value.name}`);
  const rows = select({ ...source, columns: values.length > 0 ? values : ['count(*)'] });
  return `-- In ${source.table.warehouse.replace(/\s/g, ' ')}:\n${rows};`;
}

/**
 * Selects the failing rows with the columns of dbt's own test, which `fail_calc` and stored failure tables expect.
 * `isEmpty` says that there are known to be none, so the engine need not look.
 */
export function dbtRowsSql(compiled: CompiledCheck, { isEmpty, limit }: { isEmpty: boolean; limit?: number }): string {
  const { from, where } = failingRowSet(compiled, compiled.config.strict);
  return select({ from, where: allOf([where, isEmpty ? '1 = 0' : undefined]), columns: dbtColumns(compiled), limit });
}

/** The select list: the columns that dbt names, then the check's other columns that do not repeat them. */
function dbtColumns({ failureQuery: { shows, dbtColumns = {} }, dialect }: CompiledCheck): string[] {
  const renamed = Object.entries(dbtColumns).map(([name, sql]) => ({ name, sql }));
  if (typeof shows === 'string' && renamed.length === 0) return [shows];
  const kept = (typeof shows === 'string' ? [] : shows).filter(
    (output) => !renamed.some(({ name, sql }) => name === output.name.toLowerCase() || sql === output.sql),
  );
  const nameOf = (name: string): string => dialect.quote(/^[a-z_][a-z0-9_]*$/.test(name) ? dialect.fold(name) : name);
  return [...renamed, ...kept].map(({ name, sql }) => `${sql} as ${nameOf(name)}`);
}
