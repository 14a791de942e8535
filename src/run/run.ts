import { setMaxListeners } from 'node:events';
import type { Check } from '../project/check.js';
import type { HookResult, Project } from '../project/project.js';
import { groupBy } from '../support/collections.js';
import { DqError, type Problem, problemsOf } from '../support/errors.js';
import { unjudgedResult } from './check-result.js';
import type { PlanOptions } from './prepare.js';
import type { CheckResult } from './results.js';
import { EXIT, Stop, stopOf } from './stop.js';
import { WarehouseRun } from './warehouse-run.js';
import { type Warehouses, withWarehouses } from './warehouses.js';

export interface RunOptions extends PlanOptions {
  /** Makes every warning a failure. */
  readonly warnError?: boolean;
  /** Stops at the first check that fails or cannot be judged. */
  readonly failFast?: boolean;
  readonly queryTimeoutSeconds?: number;
  /** Also runs the hooks of `dbt_project.yml`. */
  readonly hooks?: boolean;
  /** Cancels the run, on the servers too. Unfinished checks are reported as skipped. */
  readonly signal?: AbortSignal;
  /** Has the last word on each result, before `failFast` and `onResult` see it. */
  readonly review?: (result: CheckResult, check: Check) => CheckResult;
  readonly onResult?: (result: CheckResult) => void;
  /** Takes what templates `log` and `print`. */
  readonly log?: (line: string) => void;
  /** Hears of each statement and each retry. */
  readonly trace?: (line: string) => void;
}

export interface RunOutcome {
  /** One for each check, in their order. */
  readonly results: readonly CheckResult[];
  readonly problems: readonly Problem[];
  readonly notices: readonly string[];
  readonly queries: number;
}

/** Runs checks on all of their warehouses at once, between the project's hooks. */
export async function runChecks(project: Project, checks: readonly Check[], options: RunOptions): Promise<RunOutcome> {
  const hooks = project.hooks(options.hooks ?? false);
  const results = new Map<Check, CheckResult>();
  const problems: Problem[] = [];
  const early = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, early.signal]) : early.signal;
  setMaxListeners(0, signal);
  let queries = 0;

  const onResult = (check: Check, judged: CheckResult): void => {
    const result = options.review?.(judged, check) ?? judged;
    results.set(check, result);
    options.onResult?.(result);
    if (options.failFast && (result.status === 'fail' || result.status === 'error')) {
      early.abort(new Stop(`--fail-fast stopped the run at ${result.name}.`, EXIT.failed));
    }
  };
  const resultOf = (check: Check): CheckResult => {
    const stop = stopOf(signal);
    const cause = stop ?? { message: 'The run ended before this check.' };
    return (
      results.get(check) ?? unjudgedResult(check, stop || problems.length > 0 ? 'skipped' : 'error', cause, project.dir)
    );
  };
  const connected = (until: AbortSignal | undefined, work: (warehouses: Warehouses) => Promise<void>): Promise<void> =>
    withWarehouses(
      project.warehouses,
      { ...options, signal: until, allowWrites: hooks.present },
      async (warehouses) => {
        try {
          await work(warehouses);
        } catch (error) {
          if (error instanceof Error && !(error instanceof DqError)) options.trace?.(error.stack ?? error.message);
          if (!until?.aborted) problems.push(...problemsOf(error));
        }
        queries += warehouses.queries;
      },
    );
  const end = (warehouses: Warehouses): Promise<void> =>
    hooks.end(
      warehouses,
      checks.map((check): HookResult => ({ ...resultOf(check), check })),
    );

  await connected(signal, async (warehouses) => {
    await hooks.start(warehouses);
    const runOptions = { ...options, signal, onResult, projectDir: project.dir };
    await Promise.all(
      [...groupBy(checks, ({ warehouse }) => warehouse)].map(([name, own]) =>
        new WarehouseRun(warehouses.warehouse(name), warehouses, runOptions).run(own),
      ),
    );
    if (!signal.aborted) await end(warehouses);
  });
  // Failing fast has closed the connections, and the closing hooks are still due.
  if (early.signal.aborted && hooks.present && !options.signal?.aborted) await connected(options.signal, end);

  return { results: checks.map(resultOf), problems, queries, notices: hooks.notice ? [hooks.notice] : [] };
}
