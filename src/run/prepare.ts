import { type CompileSettings, compileCheck, isAcross } from '../compile/compile.js';
import type { CompiledCheck } from '../compile/compiled.js';
import { isLarge, LARGE_TABLE_ROWS, type PlanContext } from '../plan/context.js';
import { plainPlan, plan } from '../plan/plan.js';
import type { StepResult } from '../plan/step.js';
import type { Check, ResolvedCheck, Runtime } from '../project/model/check.js';
import { chunks } from '../support/collections.js';
import type { TableInfo } from '../warehouse/catalog.js';
import { describeIfPossible } from '../warehouse/described.js';
import { relationKey } from '../warehouse/relation.js';
import type { Warehouse } from '../warehouse/warehouse.js';
import type { AllFields } from './options.js';

export interface PlanSettings {
  /** False sends one plain query a check. */
  readonly optimize?: boolean;
  /** False scans even where a constraint guarantees a pass. */
  readonly proofs?: boolean;
  /** The estimated size from which a table gets screens and probes, and not just the fewest queries. */
  readonly largeTableRows?: number;
  /** How many bad rows to show for each check. With 0, no value is fetched, except to compare two warehouses. */
  readonly samples?: number;
}

/** Enough at once for their catalog look-ups to be shared, and few enough to keep memory flat. */
const COMPILED_AT_ONCE = 500;

export type OnFault = (check: Check, error: unknown) => void;

/**
 * Compiles each check. One that cannot be compiled goes to `onFault` and spoils no other. With `setAside`, none waits
 * for a check across warehouses, whose other warehouse may be slow.
 */
export async function compileAll(
  checks: readonly Check[],
  runtime: Runtime,
  options: CompileSettings & Pick<PlanSettings, 'optimize'>,
  onFault: OnFault,
  setAside?: (check: Check, compiling: Promise<CompiledCheck>) => void,
): Promise<CompiledCheck[]> {
  const settings: AllFields<CompileSettings> = { asOf: options.asOf, offline: options.offline };
  const compile = async (check: Check): Promise<CompiledCheck | undefined> => {
    const resolved = await check.resolve(runtime);
    if (!options.offline && options.optimize !== false) describeAhead(resolved.body, runtime);
    const compiling = compileCheck(check, runtime, settings, resolved);
    if (!setAside || !isAcross(resolved.body)) return compiling;
    setAside(check, compiling);
    return undefined;
  };
  const compiled: CompiledCheck[] = [];
  for (const batch of chunks(checks, COMPILED_AT_ONCE)) {
    const outcomes = await Promise.all(
      batch.map((check) => compile(check).catch((error: unknown) => void onFault(check, error))),
    );
    for (const outcome of outcomes) if (outcome) compiled.push(outcome);
  }
  return compiled;
}

/** Asks early for the tables that the planner will want, so that checks that need a column's type share its look-up. */
function describeAhead(body: ResolvedCheck['body'], runtime: Runtime): void {
  if (body.kind === 'sql' || isAcross(body)) return;
  const { shape } = body.type;
  const isPlanned = shape.kind === 'aggregate' ? !shape.judgedBy : ['row', 'keys', 'lookup'].includes(shape.kind);
  if (!isPlanned) return;
  for (const { warehouse, relation } of [body.table, ...body.arguments.relations.values()]) {
    describeIfPossible(runtime.warehouse(warehouse), relation).catch(() => undefined);
  }
}

export interface Plan extends StepResult {
  /** The checks whose SQL is dq's own, on a table that is known to be large. */
  readonly heavy: ReadonlySet<CompiledCheck>;
}

/** Gauges and checks across warehouses are left out: each has queries of its own. */
export async function planFor(
  compiled: readonly CompiledCheck[],
  warehouse: Warehouse,
  options: PlanSettings,
): Promise<Plan> {
  const checks = compiled.filter(({ metric: gauge, crossWarehouse: across }) => !gauge && !across);
  if (options.optimize === false) return { ...plainPlan(checks), heavy: new Set() };
  const tables = await describeTables(checks, warehouse);
  const context: PlanContext = {
    dialect: warehouse.dialect,
    tables,
    proofs: options.proofs ?? true,
    largeTableRows: options.largeTableRows ?? LARGE_TABLE_ROWS,
    withValues: options.samples !== 0,
  };
  const heavy = checks.filter(({ shareable: parts, source }) => parts && source && isLarge(source, context));
  return { ...plan(checks, context), heavy: new Set(heavy) };
}

/** Asked for in one tick, the tables share one look-up. */
async function describeTables(checks: readonly CompiledCheck[], warehouse: Warehouse): Promise<Map<string, TableInfo>> {
  const sources = checks.flatMap(({ source, shareable: parts }) =>
    parts?.kind === 'lookup' ? [source, parts.parent] : [parts && source],
  );
  const relations = new Map(
    sources.flatMap((source) => source?.table.relation ?? []).map((relation) => [relationKey(relation), relation]),
  );
  const tables = await Promise.all([...relations.values()].map((relation) => describeIfPossible(warehouse, relation)));
  return new Map([...relations.keys()].flatMap((key, at) => (tables[at] ? [[key, tables[at]]] : [])));
}
