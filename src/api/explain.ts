/** The library's `explain()`, which `dq explain` calls. */
import type { CompiledCheck } from '../compile/index.js';
import { firstQueries } from '../cross-warehouse/index.js';
import type { Step } from '../plan/index.js';
import type { Check, Runtime } from '../project/index.js';
import { loadProject } from '../project/index.js';
import {
  compileAll,
  groupBySession,
  metricQuery,
  type PlanSettings,
  planChecks,
  withWarehouses,
} from '../run/index.js';
import type { Problem } from '../support/index.js';
import { redact } from '../support/index.js';
import { type CompileRequest, problemsOfCheck } from './compile.js';
import { pickPlanSettings, pickProjectOptions, pickSelection, pickWarehousesOptions } from './layer-options.js';
import { lostTestNotices, selectChecks } from './select.js';

export type ExplainOptions = CompileRequest & PlanSettings;

export interface WarehousePlan {
  readonly warehouse: string;
  /** Checks with session settings of their own share no query with others, so they have a plan of their own. */
  readonly session?: Check['session'];
  /** In the order that they would start. Checks that do not pass may need more. */
  readonly queries: readonly { readonly sql: string; readonly purpose: string; readonly checks: readonly Check[] }[];
  /** The checks that need no query, because a constraint guarantees that they pass. */
  readonly proofs: readonly { readonly check: Check; readonly provedBy: string }[];
}

/** The queries that a run would start with. It reads the catalog, but no table. */
export async function explain(
  options: ExplainOptions = {},
): Promise<{ readonly plans: readonly WarehousePlan[]; readonly problems: readonly Problem[] }> {
  const project = await loadProject(pickProjectOptions(options));
  for (const notice of lostTestNotices(project)) options.log?.(notice);
  const problems: Problem[] = [];
  const selected = selectChecks(project, pickSelection(options)).checks;
  const runtimeOptions = { ...pickWarehousesOptions(options), selected: selected.map(({ id }) => id) };
  const plans = await withWarehouses(project.warehouses, runtimeOptions, (warehouses) =>
    Promise.all(
      groupBySession(selected, warehouses).map(async ({ checks, warehouse, runtime }): Promise<WarehousePlan> => {
        // A plan made without the catalog would not be the one that a run makes.
        if (options.optimize !== false && !options.dialect) await warehouse.ready();
        const compiled = await compileAll(
          checks,
          runtime,
          { asOf: options.asOf, optimize: options.optimize, offline: !!options.dialect },
          (check, error) => problems.push(...problemsOfCheck(check, error)),
        );
        const plan = await planChecks(compiled, warehouse, pickPlanSettings(options));
        const crossWarehouse = await Promise.all(
          compiled.map((check) =>
            crossWarehouseQueries(check, runtime, pickPlanSettings(options)).catch((error: unknown) => {
              problems.push(...problemsOfCheck(check.check, error));
              return [];
            }),
          ),
        );
        return {
          warehouse: warehouse.config.name,
          session: checks[0]?.session,
          proofs: plan.counts.map(({ check, provedBy = '' }) => ({ check: check.check, provedBy })),
          queries: [
            ...plan.next,
            ...crossWarehouse.flat(),
            ...compiled.flatMap((check) => metricQuery(check) ?? unitTestQuery(check) ?? []),
          ]
            .toSorted((a, b) => b.cost - a.cost)
            .map(({ sql, purpose, checks: served }) => ({
              sql: redact(sql),
              purpose,
              checks: served.map(({ check }) => check),
            })),
        };
      }),
    ),
  );
  return { plans, problems };
}

function unitTestQuery(check: CompiledCheck): Omit<Step, 'read'> | undefined {
  return check.unitTest && { sql: check.unitTest.sql, purpose: 'unit test', checks: [check], cost: 0 };
}

/**
 * The query for each side of a cross-warehouse check. Both appear in the plan of the check's own warehouse, and the
 * check is listed once, under the first.
 */
async function crossWarehouseQueries(
  check: CompiledCheck,
  runtime: Runtime,
  options: PlanSettings,
): Promise<Omit<Step, 'read'>[]> {
  const queries = check.crossWarehouse
    ? await firstQueries(check.crossWarehouse, runtime, options.optimize !== false)
    : [];
  return queries.map(({ warehouse, purpose, sql }, index) => ({
    sql,
    purpose: `${purpose} in ${warehouse}, ${index === 0 ? 'to compare with the next query' : `for ${check.check.name}`}`,
    checks: index === 0 ? [check] : [],
    cost: 0,
  }));
}
