import type { CompiledCheck, CrossWarehouseSpec, RowSet } from './compiled.js';
import { allOf, badCondition, narrowed, select } from './sql.js';

/** The candidates that fail, with or without those in the blind spot. */
export function badRows({ failureQuery: finding, dialect }: CompiledCheck, withBlindSpot: boolean): RowSet {
  return narrowed(finding, badCondition(finding, withBlindSpot), dialect);
}

export function shownColumns({ failureQuery: { shows }, dialect }: CompiledCheck): string[] {
  return typeof shows === 'string' ? [shows] : shows.map(({ name, sql }) => `${sql} as ${dialect.quote(name)}`);
}

/** Selects the failing rows, wherever they are found. */
export function failingRowsSql(compiled: CompiledCheck, withBlindSpot = compiled.config.strict): string {
  return (
    compiled.failureQuery.countQuery ?? select({ ...badRows(compiled, withBlindSpot), columns: shownColumns(compiled) })
  );
}

/** What a person pastes to see what is wrong. Across warehouses no one query can show that, so each step is named. */
export function shownSql(compiled: CompiledCheck, withBlindSpot?: boolean): string {
  const { crossWarehouse: across } = compiled;
  const sql = failingRowsSql(compiled, withBlindSpot);
  if (!across) return sql;
  const staged =
    across.kind === 'counts'
      ? 'counts how often each side has each of those'
      : 'holds the rows of the first side whose dq_key the second lacks';
  return [
    '-- No one query selects these rows, since they come from two warehouses.',
    sideSql(across, 'own'),
    sideSql(across, 'other'),
    `-- In dq's own DuckDB, where ${compiled.failureQuery.from} ${staged}:\n${sql}`,
  ].join('\n');
}

function sideSql(across: CrossWarehouseSpec, side: 'own' | 'other'): string {
  const source = across[side];
  const values = across.values.map((value) => `${value.round?.(value[side]) ?? value[side]} as ${value.name}`);
  const rows = select({ ...source, columns: values.length > 0 ? values : ['count(*)'] });
  return `-- In ${source.table.warehouse.replace(/\s/g, ' ')}:\n${rows};`;
}

/** The failing rows as dbt's own test has them, which is what a `fail_calc` and a stored table's readers expect. */
export function dbtRowsSql(compiled: CompiledCheck, { isEmpty, limit }: { isEmpty: boolean; limit?: number }): string {
  const { from, where } = badRows(compiled, compiled.config.strict);
  return select({ from, where: allOf([where, isEmpty ? '1 = 0' : undefined]), columns: dbtColumns(compiled), limit });
}

function dbtColumns({ failureQuery: { shows, dbtColumns = {} }, dialect }: CompiledCheck): string[] {
  const renamed = Object.entries(dbtColumns).map(([name, sql]) => ({ name, sql }));
  if (typeof shows === 'string' && renamed.length === 0) return [shows];
  const kept = (typeof shows === 'string' ? [] : shows).filter(
    (output) => !renamed.some(({ name, sql }) => name === output.name.toLowerCase() || sql === output.sql),
  );
  const nameOf = (name: string): string => dialect.quote(/^[a-z_][a-z0-9_]*$/.test(name) ? dialect.fold(name) : name);
  return [...renamed, ...kept].map(({ name, sql }) => `${sql} as ${nameOf(name)}`);
}
