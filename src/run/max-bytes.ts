/** Refuses a run whose first queries would bill more than `--max-bytes`. The run's `ByteMeter` limits the later ones. */
import type { CompileSettings } from '../compile/index.js';
import type { Check, Project, Runtime } from '../project/index.js';
import { DqError, formatBytes, plural, sum, unique } from '../support/index.js';
import { WarehouseError } from '../warehouse/index.js';
import { type FirstQuery, listFirstQueries } from './first-queries.js';
import type { PlanSettings } from './prepare.js';
import type { ReuseOptions } from './reuse.js';
import { groupBySession } from './sessions.js';

/** Throws if the limit can apply to no warehouse of the project. Returns a notice if it misses some of the checks. */
export function requireByteEstimates(project: Project, checks: readonly Check[]): string | undefined {
  const billsByBytes = (name: string): boolean => project.warehouses.get(name)?.dialect.billsByBytes === true;
  const unlimited = unique(checks.map(({ warehouse }) => warehouse)).filter((name) => !billsByBytes(name));
  if (unlimited.length === 0) return undefined;
  const message = `--max-bytes cannot limit ${unlimited.join(', ')}, where a query's bytes cannot be estimated.`;
  if ([...project.warehouses.keys()].some(billsByBytes)) return message;
  throw new DqError(message, { code: 'unsupported', hint: 'Leave it out, or limit time with --query-timeout.' });
}

/** A check that cannot be compiled, or whose dry run is refused, is left for the run to report. */
export async function refuseCostlyRun(
  checks: readonly Check[],
  runtime: Runtime,
  options: CompileSettings & PlanSettings & { readonly cache?: ReuseOptions },
  maxBytes: number,
): Promise<void> {
  // The run renders the templates again, and prints what they log.
  const silent: Runtime = { warehouse: (name) => runtime.warehouse(name), selected: runtime.selected, log: () => {} };
  const plans = await Promise.all(
    groupBySession(checks, silent).map((group) => {
      // A verdict that will be reused bills nothing.
      const cache = group.warehouse.dialect.billsByBytes ? options.cache : undefined;
      return listFirstQueries(group, { ...options, cache }, () => {});
    }),
  );
  const queries = plans.flatMap((plan) => plan.queries).toSorted((a, b) => billedBy(b) - billedBy(a));
  const total = sum(queries.map(billedBy));
  const [largest] = queries;
  if (!largest || total <= maxBytes) return;
  const tables = unique(largest.checks.map(({ check }) => check.table ?? check.name)).join(', ');
  throw new DqError(
    `The run would bill ${formatBytes(total)} for ${plural(queries.length, 'query', 'queries')}, and --max-bytes is ${formatBytes(maxBytes)}, so no check was run.`,
    {
      code: 'cost_limit',
      hint: `The largest query bills ${formatBytes(billedBy(largest))}${tables && `, for ${tables}`}. "dq explain" lists them all.`,
    },
  );
}

function billedBy({ bytes }: FirstQuery): number {
  return bytes instanceof WarehouseError ? 0 : (bytes?.billed ?? 0);
}
