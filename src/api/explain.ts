/** The library's `explain()`, which `dq explain` calls. */
import { findDeclaredKey } from '../gate/index.js';
import type { Check, Project } from '../project/index.js';
import { loadProject } from '../project/index.js';
import {
  groupBySession,
  listFirstQueries,
  type PlanSettings,
  type ReuseOptions,
  withWarehouses,
} from '../run/index.js';
import type { Problem } from '../support/index.js';
import { DqError, redact } from '../support/index.js';
import { type ByteEstimate, WarehouseError } from '../warehouse/index.js';
import type { CheckOptions } from './check-options.js';
import { type CompileRequest, problemsOfCheck } from './compile.js';
import { readRunRules } from './dbt-rules.js';
import { pickPlanSettings, pickProjectOptions, pickSelection, pickWarehousesOptions } from './layer-options.js';
import { lostTestNotices, selectChecks } from './select.js';

export type ExplainOptions = CompileRequest & PlanSettings & Pick<CheckOptions, 'cache' | 'cacheDays'>;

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
  /** The checks of columns that the catalog has answered, with their failures. Absent if there are none. */
  readonly fromCatalog?: readonly { readonly check: Check; readonly failures: number }[];
  /** With `cache`: the checks whose verdict would be reused, and when it was judged. */
  readonly reused?: readonly { readonly check: Check; readonly judgedAt: string }[];
  /** With `cache`: why each check that is neither proved nor reused would run. */
  readonly notReused?: readonly { readonly check: Check; readonly reason: string }[];
}

/** The queries that a run would start with. It reads the catalog, and a table only to prove a stored verdict current. */
export async function explain(
  options: ExplainOptions = {},
): Promise<{ readonly plans: readonly WarehousePlan[]; readonly problems: readonly Problem[] }> {
  if (options.cache !== undefined && options.dialect) {
    throw new DqError('--cache must ask the warehouse what has changed, and --dialect connects to none.', {
      code: 'invalid_option',
      hint: 'Keep one of them.',
    });
  }
  const project = await loadProject(pickProjectOptions(options));
  for (const notice of lostTestNotices(project)) options.log?.(notice);
  const problems: Problem[] = [];
  const selected = selectChecks(project, pickSelection(options)).checks;
  const runtimeOptions = { ...pickWarehousesOptions(options), selected: selected.map(({ id }) => id) };
  const cache = reuseOptionsOf(options, project, selected);
  const plans = await withWarehouses(project.warehouses, runtimeOptions, (warehouses) =>
    Promise.all(
      groupBySession(selected, warehouses).map(async (group): Promise<WarehousePlan> => {
        const { checks, warehouse } = group;
        // A plan made without the catalog would not be the one that a run makes.
        if (options.optimize !== false && !options.dialect) await warehouse.ready();
        const settings = { ...pickPlanSettings(options), asOf: options.asOf, offline: !!options.dialect, cache };
        const report = (check: Check, error: unknown): void => void problems.push(...problemsOfCheck(check, error));
        const { queries, proofs, reuse } = await listFirstQueries(group, settings, report);
        const fromCatalog = proofs.flatMap(({ check: { check }, provedBy, failures }) =>
          provedBy ? [] : { check, failures },
        );
        return {
          warehouse: warehouse.config.name,
          session: checks[0]?.session,
          proofs: proofs.flatMap(({ check: { check }, provedBy }) => (provedBy ? { check, provedBy } : [])),
          ...(fromCatalog.length > 0 && { fromCatalog }),
          ...(reuse && {
            reused: [...reuse.reused].map(([{ check }, result]) => ({ check, judgedAt: result.judged_at ?? '' })),
            notReused: [...reuse.reasons].map(([{ check }, reason]) => ({ check, reason })),
          }),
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

/** The cache as `dq check` would use it, given the same flags and no others. */
function reuseOptionsOf(options: ExplainOptions, project: Project, checks: readonly Check[]): ReuseOptions | undefined {
  if (options.cache === undefined) return undefined;
  const { failsOnWarning } = readRunRules(project, checks);
  return {
    dir: options.cache,
    days: options.cacheDays,
    notify: (notice) => options.log?.(notice),
    projectDir: project.dir,
    plan: pickPlanSettings(options),
    extent: {
      asOf: options.asOf,
      env: options.env,
      warnError: failsOnWarning && checks.some(failsOnWarning),
      declaredKey: (check) => findDeclaredKey(project, check),
    },
  };
}
