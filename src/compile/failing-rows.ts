import type { CompiledCheck, RowSet } from './compiled.js';
import { badCondition, narrowed, select } from './sql.js';

/** The candidates that fail, with or without those in the blind spot. */
export function badRows({ finding, dialect }: CompiledCheck, withBlindSpot: boolean): RowSet {
  return narrowed(finding, badCondition(finding, withBlindSpot), dialect);
}

export function shownColumns({ finding: { shows }, dialect }: CompiledCheck): string[] {
  return typeof shows === 'string' ? [shows] : shows.map(({ name, sql }) => `${sql} as ${dialect.quote(name)}`);
}

/** The query that a person pastes to see what is wrong. */
export function failingRowsSql(compiled: CompiledCheck, withBlindSpot = compiled.config.strict): string {
  return (
    compiled.finding.countQuery ?? select({ ...badRows(compiled, withBlindSpot), columns: shownColumns(compiled) })
  );
}

/** The failing rows under the column names that dbt's own test has, which is what a `fail_calc` was written for. */
export function dbtColumns({ finding: { shows, dbtColumns = {} }, dialect }: CompiledCheck): string[] {
  const added = Object.entries(dbtColumns).map(([name, sql]) => ({ name, sql }));
  if (typeof shows === 'string' && added.length === 0) return [shows];
  const kept =
    typeof shows === 'string' ? [] : shows.filter(({ name }) => !Object.hasOwn(dbtColumns, name.toLowerCase()));
  const nameOf = (name: string): string => dialect.quote(/^[a-z_][a-z0-9_]*$/.test(name) ? dialect.fold(name) : name);
  return [...added, ...kept].map(({ name, sql }) => `${sql} as ${nameOf(name)}`);
}
