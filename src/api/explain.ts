import type { CompiledCheck } from '../compile/compiled.js';
import { firstQueries } from '../cross-warehouse/compare.js';
import type { Step } from '../plan/step.js';
import { loadProject } from '../project/load-project.js';
import type { Check, Runtime } from '../project/model/check.js';
import { gaugeQuery } from '../run/metrics/metric-check.js';
import { compileAll, type PlanSettings, planFor } from '../run/prepare.js';
import { groupBySession } from '../run/sessions.js';
import { withWarehouses } from '../run/warehouses.js';
import type { Problem } from '../support/errors.js';
import { redact } from '../support/secrets.js';
import { type CompileRequest, problemsOfCheck } from './compile.js';
import { pickPlanSettings, pickProjectOptions, pickSelection, pickWarehousesOptions } from './layer-options.js';
import { lostTestNotices, selectChecks } from './select.js';

export type ExplainOptions = CompileRequest & PlanSettings;

export interface WarehousePlan {
  readonly warehouse: string;
  /** Checks with session settings of their own share no query with others, so they have a plan of their own. */
  readonly session?: Check['session'];
  /** In the order that they would start. Checks that do not pass may call for more. */
  readonly queries: readonly { readonly sql: string; readonly purpose: string; readonly checks: readonly Check[] }[];
  readonly proofs: readonly { readonly check: Check; readonly provedBy: string }[];
}

/** What a run would send. It reads the catalog, and no table. */
export async function explain(
  options: ExplainOptions = {},
): Promise<{ readonly plans: readonly WarehousePlan[]; readonly problems: readonly Problem[] }> {
  const project = await loadProject(pickProjectOptions(options));
  for (const notice of lostTestNotices(project)) options.log?.(notice);
  const problems: Problem[] = [];
  const selected = selectChecks(project, pickSelection(options)).checks;
  const plans = await withWarehouses(project.warehouses, pickWarehousesOptions(options), (warehouses) =>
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
        const { tallies, next } = await planFor(compiled, warehouse, pickPlanSettings(options));
        const crossing = await Promise.all(
          compiled.map((check) =>
            queriesAcross(check, runtime, pickPlanSettings(options)).catch((error: unknown) => {
              problems.push(...problemsOfCheck(check.check, error));
              return [];
            }),
          ),
        );
        return {
          warehouse: warehouse.config.name,
          session: checks[0]?.session,
          proofs: tallies.map(({ check, provedBy = '' }) => ({ check: check.check, provedBy })),
          queries: [...next, ...crossing.flat(), ...compiled.flatMap((check) => gaugeQuery(check) ?? [])]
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

/** Both stand in the plan of the check's own warehouse. The check is listed once, under the first. */
async function queriesAcross(
  check: CompiledCheck,
  runtime: Runtime,
  options: PlanSettings,
): Promise<Omit<Step, 'read'>[]> {
  const queries = check.crossWarehouse
    ? await firstQueries(check.crossWarehouse, runtime, options.optimize !== false)
    : [];
  return queries.map(({ warehouse, purpose, sql }, at) => ({
    sql,
    purpose: `${purpose} in ${warehouse}, ${at === 0 ? 'to compare with the next query' : `for ${check.check.name}`}`,
    checks: at === 0 ? [check] : [],
    cost: 0,
  }));
}
