import { columnOf } from '../compile/columns.js';
import type { CompiledCheck } from '../compile/compiled.js';
import { type PlanContext, tableOf } from './context.js';
import { type FailureCounts, passed } from './step.js';

/**
 * A pass that an enforced constraint guarantees. Only a check made of known columns is proved: any other SQL in it
 * might be an error, which has to be reported and not passed.
 */
export function proofOf(check: CompiledCheck, context: PlanContext): FailureCounts | undefined {
  const provedBy = context.proofs ? constraintFor(check, context) : undefined;
  return provedBy === undefined ? undefined : { ...passed(check), provedBy };
}

function constraintFor(
  { source, shareable: parts, failureQuery: finding, dialect }: CompiledCheck,
  context: PlanContext,
): string | undefined {
  const table = source && tableOf(source, context);
  if (!source || !table || !parts || source.where !== undefined) return undefined;
  if (!finding.groups.every(({ origin }) => columnOf(origin, table, dialect))) return undefined;

  if (parts.kind === 'row' && parts.notNullColumn !== undefined) {
    const column = columnOf(parts.notNullColumn, table, dialect);
    return column?.neverNull ? `NOT NULL on ${column.name}` : undefined;
  }
  if (parts.kind !== 'keys') return undefined;
  const columns = parts.keys.map((key) => columnOf(key, table, dialect));
  if (columns.includes(undefined)) return undefined;
  // A unique index lets NULL repeat, so each of its columns must either have none or be excused for it.
  const withoutNull = columns.flatMap((column, at) =>
    column && (column.neverNull || parts.skipsNullIn.includes(parts.keys[at] ?? '')) ? [column.name] : [],
  );
  const key = table.enforcedKeys.find((names) => names.length > 0 && names.every((name) => withoutNull.includes(name)));
  return key && `the unique key (${key.join(', ')})`;
}
