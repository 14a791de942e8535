/** The library's `explain()`, which `dq explain` calls. */
import type { Check } from '../project/index.js';
import { loadProject } from '../project/index.js';
import { groupBySession, listFirstQueries, type PlanSettings, withWarehouses } from '../run/index.js';
import type { Problem } from '../support/index.js';
import { redact } from '../support/index.js';
import { type ByteEstimate, WarehouseError } from '../warehouse/index.js';
import { type CompileRequest, problemsOfCheck } from './compile.js';
import { pickPlanSettings, pickProjectOptions, pickSelection, pickWarehousesOptions } from './layer-options.js';
import { lostTestNotices, selectChecks } from './select.js';

export type ExplainOptions = CompileRequest & PlanSettings;

export interface WarehousePlan {
  readonly warehouse: string;
  /** Checks with session settings of their own share no query with others, so they have a plan of their own. */
  readonly session?: Check['session'];
  /** In the order that they would start. Checks that do not pass may need more. */
  readonly queries: readonly {
    readonly sql: string;
    readonly purpose: string;
    readonly checks: readonly Check[];
    /** From a dry run, on a warehouse that bills by bytes. */
    readonly bytes?: ByteEstimate;
  }[];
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
      groupBySession(selected, warehouses).map(async (group): Promise<WarehousePlan> => {
        const { checks, warehouse } = group;
        // A plan made without the catalog would not be the one that a run makes.
        if (options.optimize !== false && !options.dialect) await warehouse.ready();
        const settings = { ...pickPlanSettings(options), asOf: options.asOf, offline: !!options.dialect };
        const report = (check: Check, error: unknown): void => void problems.push(...problemsOfCheck(check, error));
        const { queries, proofs } = await listFirstQueries(group, settings, report);
        return {
          warehouse: warehouse.config.name,
          session: checks[0]?.session,
          proofs: proofs.map(({ check, provedBy = 'the catalog' }) => ({ check: check.check, provedBy })),
          queries: queries.map(({ sql, purpose, checks: served, bytes }) => {
            const query = { sql: redact(sql), purpose, checks: served.map(({ check }) => check) };
            if (!(bytes instanceof WarehouseError)) return { ...query, ...(bytes && { bytes }) };
            const [first = checks[0]] = query.checks;
            if (first) report(first, bytes);
            return query;
          }),
        };
      }),
    ),
  );
  return { plans, problems };
}
