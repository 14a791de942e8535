/**
 * Compiles checks and plans their queries, with the catalog look-ups that both need. A run uses it, and so do `dq
 * compile`, `dq explain` and `dq validate`.
 */

import type { CompiledCheck } from '../compile/index.js';
import { type CompileSettings, compileCheck, isCrossWarehouse } from '../compile/index.js';
import type { StepResult } from '../plan/index.js';
import { isLarge, LARGE_TABLE_ROWS, type PlanContext, plainPlan, plan } from '../plan/index.js';
import type { Check, ResolvedCheck, Runtime } from '../project/index.js';
import { chunks } from '../support/index.js';
import type { TableInfo, Warehouse } from '../warehouse/index.js';
import { describeIfPossible, relationKey } from '../warehouse/index.js';
import type { AllFields } from './options.js';

export interface PlanSettings {
  /** False sends one plain query for each check. */
  readonly optimize?: boolean;
  /** False scans even where a constraint guarantees a pass. */
  readonly proofs?: boolean;
  /** The estimated row count from which a table gets prefilters and probes, rather than the fewest queries. */
  readonly largeTableRows?: number;
  /** How many failing rows to show for each check. With 0, no value is fetched, except to compare two warehouses. */
  readonly samples?: number;
}

/** Large enough for checks to share their catalog look-ups, and small enough to keep memory flat. */
const COMPILE_BATCH_SIZE = 500;

/**
 * Compiles each check. One that cannot be compiled goes to `onError`, and the others go on. If `onCrossWarehouse` is
 * given, cross-warehouse checks go there unawaited, so that a slow second warehouse delays no other check.
 */
export async function compileAll(
  checks: readonly Check[],
  runtime: Runtime,
  options: CompileSettings & Pick<PlanSettings, 'optimize'>,
  onError: (check: Check, error: unknown) => void,
  onCrossWarehouse?: (check: Check, compiling: Promise<CompiledCheck>) => void,
): Promise<CompiledCheck[]> {
  const settings: AllFields<CompileSettings> = { asOf: options.asOf, offline: options.offline };
  const compile = async (check: Check): Promise<CompiledCheck | undefined> => {
    const resolved = await check.resolve(runtime);
    if (!options.offline && options.optimize !== false) prefetchTableInfo(resolved.body, runtime);
    const compiling = compileCheck(check, runtime, settings, resolved);
    if (!onCrossWarehouse || !isCrossWarehouse(resolved.body)) return compiling;
    onCrossWarehouse(check, compiling);
    return undefined;
  };
  const compiled: CompiledCheck[] = [];
  for (const batch of chunks(checks, COMPILE_BATCH_SIZE)) {
    const compiling: Promise<CompiledCheck | undefined>[] = [];
    for (const check of batch) {
      compiling.push(compile(check).catch((error: unknown) => void onError(check, error)));
      // This lets the check get as far as it can before the next starts, so that its garbage dies young. The event loop
      // does not turn, so the batch still shares its catalog look-ups.
      await new Promise((resolve) => process.nextTick(resolve));
    }
    const outcomes = await Promise.all(compiling);
    for (const outcome of outcomes) if (outcome) compiled.push(outcome);
  }
  return compiled;
}

/** Starts the planner's catalog look-ups early, so that a check that needs a column's type shares the same query. */
function prefetchTableInfo(body: ResolvedCheck['body'], runtime: Runtime): void {
  if (body.kind === 'sql' || isCrossWarehouse(body)) return;
  const { shape } = body.type;
  const isPlanned =
    shape.kind === 'aggregate' ? !shape.judgedBy : ['row', 'keys', 'lookup', 'catalog'].includes(shape.kind);
  if (!isPlanned) return;
  for (const { warehouse, relation } of [body.table, ...body.arguments.relations.values()]) {
    describeIfPossible(runtime.warehouse(warehouse), relation).catch(() => undefined);
  }
}

interface RunPlan extends StepResult {
  /** The checks whose SQL is dq's own, on a table that is known to be large. */
  readonly cpuBoundChecks: ReadonlySet<CompiledCheck>;
}

/** Plans the first queries. Metric checks, cross-warehouse checks and unit tests have queries of their own. */
export async function planChecks(
  compiled: readonly CompiledCheck[],
  warehouse: Warehouse,
  options: PlanSettings,
): Promise<RunPlan> {
  const checks = compiled.filter(({ metric, crossWarehouse, unitTest }) => !metric && !crossWarehouse && !unitTest);
  if (options.optimize === false) return { ...plainPlan(checks), cpuBoundChecks: new Set() };
  const tables = await describeTables(checks, warehouse);
  const context: PlanContext = {
    dialect: warehouse.dialect,
    tables,
    proofs: options.proofs ?? true,
    largeTableRows: options.largeTableRows ?? LARGE_TABLE_ROWS,
    withValues: options.samples !== 0,
  };
  const cpuBoundChecks = checks.filter(({ shareable, source }) => shareable && source && isLarge(source, context));
  return { ...plan(checks, context), cpuBoundChecks: new Set(cpuBoundChecks) };
}

/** The catalog's entry for each table that the planner scans. Requested in one tick, they share one query. */
async function describeTables(checks: readonly CompiledCheck[], warehouse: Warehouse): Promise<Map<string, TableInfo>> {
  const sources = checks.flatMap(({ source, shareable }) =>
    shareable?.kind === 'lookup' ? [source, shareable.parent] : [shareable && source],
  );
  const relations = new Map(
    sources.flatMap((source) => source?.table.relation ?? []).map((relation) => [relationKey(relation), relation]),
  );
  const tables = await Promise.all([...relations.values()].map((relation) => describeIfPossible(warehouse, relation)));
  return new Map([...relations.keys()].flatMap((key, index) => (tables[index] ? [[key, tables[index]]] : [])));
}
