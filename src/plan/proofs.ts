/**
 * Passes a check without a query when a constraint that the warehouse enforces (NOT NULL or a unique key) guarantees
 * it.
 */

import type { CompiledCheck } from '../compile/index.js';
import { columnOf } from '../compile/index.js';
import { type PlanContext, tableInfoOf } from './context.js';
import { type FailureCounts, passed } from './step.js';

/**
 * Zero failures if a constraint proves the check, else undefined. Only a check made of known columns is proved: any
 * other SQL in it might be invalid, and that must be reported as an error, not a pass.
 */
export function proveByConstraint(check: CompiledCheck, context: PlanContext): FailureCounts | undefined {
  const provedBy = context.proofs ? findProvingConstraint(check, context) : undefined;
  return provedBy === undefined ? undefined : { ...passed(check), provedBy };
}

/** The constraint that guarantees the check, in words for the report. */
function findProvingConstraint(
  { source, shareable, failureQuery, dialect }: CompiledCheck,
  context: PlanContext,
): string | undefined {
  const table = source && tableInfoOf(source, context);
  if (!source || !table || !shareable || source.where !== undefined) return undefined;
  if (!failureQuery.groups.every(({ origin }) => columnOf(origin, table, dialect))) return undefined;

  if (shareable.kind === 'row' && shareable.notNullColumn !== undefined) {
    const column = columnOf(shareable.notNullColumn, table, dialect);
    return column?.neverNull ? `NOT NULL on ${column.name}` : undefined;
  }
  if (shareable.kind !== 'keys') return undefined;
  const columns = shareable.keys.map((key) => columnOf(key, table, dialect));
  if (columns.includes(undefined)) return undefined;
  // A unique index lets NULL repeat, so each of its columns must be NOT NULL, or the check must skip NULLs in it.
  const nullSafeColumns = columns.flatMap((column, index) =>
    column && (column.neverNull || shareable.skipsNullIn.includes(shareable.keys[index] ?? '')) ? [column.name] : [],
  );
  const key = table.enforcedKeys.find(
    (names) => names.length > 0 && names.every((name) => nullSafeColumns.includes(name)),
  );
  return key && `the unique key (${key.join(', ')})`;
}
