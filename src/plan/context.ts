import { columnOf } from '../compile/columns.js';
import type { CompiledCheck, Source } from '../compile/compiled.js';
import type { TableInfo } from '../warehouse/catalog.js';
import type { Dialect } from '../warehouse/dialect.js';
import { relationKey } from '../warehouse/relation.js';

/** What the planner knows, besides the checks. */
export interface PlanContext {
  readonly dialect: Dialect;
  /** By `relationKey`. A table that is not here is planned for blind. */
  readonly tables: ReadonlyMap<string, TableInfo>;
  readonly proofs: boolean;
  /** Whether sample values are wanted. */
  readonly withValues: boolean;
  /** The size from which a table gets screens and probes. */
  readonly largeTableRows: number;
}

/** Below this, a query costs more to send than to run, so the fewest queries win. */
export const LARGE_TABLE_ROWS = 20_000;
/** A view or query of unknown size starts early, since it may be the slowest of all. */
const UNKNOWN_ROWS = 1_000_000;

export function tableOf({ table }: Source, context: PlanContext): TableInfo | undefined {
  return table.relation && context.tables.get(relationKey(table.relation));
}

export function areIntegers(columns: readonly string[], source: Source, context: PlanContext): boolean {
  const { dialect } = context;
  return columns.every((sql) => {
    const column = columnOf(sql, tableOf(source, context), dialect);
    return column?.kind === 'integer' && dialect.tuning.plainIntegers.test(column.type);
  });
}

export function rowsOf(source: Source | undefined, context: PlanContext): number {
  return (source && tableOf(source, context)?.estimatedRows) ?? UNKNOWN_ROWS;
}

/** Known to be large. A view may be large too, but then reading it twice costs more than a screen saves. */
export function isLarge(source: Source, context: PlanContext): boolean {
  return (tableOf(source, context)?.estimatedRows ?? -1) >= context.largeTableRows;
}

/** Work for each row, in units of reading it. Only their order matters. */
export const COST = {
  read: 1,
  conditionCharacter: 0.011,
  measure: 0.5,
  group: 2,
  distinct: 4,
  join: 4,
  sort: 10,
} as const;

export function costAlone({ source, shareable: parts }: CompiledCheck, context: PlanContext): number {
  const rows = rowsOf(source, context);
  switch (parts?.kind) {
    case 'row':
      return rows * COST.read;
    case 'aggregate':
      return rows * (COST.read + parts.groups.length * COST.group);
    case 'lookup':
      return (rows + rowsOf(parts.parent, context)) * COST.join;
    default:
      return rows * COST.sort;
  }
}
