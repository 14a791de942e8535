import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Check } from '../project/model/check.js';
import type { HookResult, Hooks, Project } from '../project/model/project.js';
import { abortReasonOf, EXIT, RunAbortedError } from '../results/exit-codes.js';
import type { CheckResult } from '../results/run-report.js';
import { unique } from '../support/collections.js';
import { DqError, type Problem, problemsOf } from '../support/errors.js';
import { noticeOf } from '../support/notice.js';
import { unlessAborted } from '../support/time-limit.js';
import { formatSpan, plural } from '../support/wording.js';
import { unjudgedResult } from './check-result.js';
import type { ExtentContext } from './extent/measure.js';
import { failureKeeper, type KeepOptions } from './failures/keep.js';
import type { GaugeOptions } from './metrics/metric-check.js';
import type { RunOutcome } from './report.js';
import { groupBySession } from './sessions.js';
import { WarehouseRun } from './warehouse-run.js';
import { type Warehouses, withWarehouses } from './warehouses.js';

export const DEFAULT_POKE_SECONDS = 60;

/** Longer than a driver takes to give up on a cancelled statement. */
const STOP_GRACE_MS = 8000;

export interface RunOptions extends Omit<GaugeOptions, 'projectDir'>, KeepOptions, ExtentContext {
  /** Makes every warning a failure. */
  readonly warnError?: boolean;
  /** Stops at the first check that fails or cannot be judged. It has no effect while waiting. */
  readonly failFast?: boolean;
  readonly queryTimeoutSeconds?: number;
  /** Reruns what has not passed, until it has or this time is up. No connection is held in between. */
  readonly waitSeconds?: number;
  readonly pokeIntervalSeconds?: number;
  /** Reads the project again, so that a later try finds the data files that have come since. */
  readonly reread?: () => Promise<ProjectSnapshot>;
  /** Also runs the hooks of `dbt_project.yml`. */
  readonly hooks?: boolean;
  /** Cancels the run, on the servers too. Unfinished checks are reported as skipped. */
  readonly signal?: AbortSignal;
  /** Has the last word on each result, before `failFast` and `onResult` see it. */
  readonly review?: (result: CheckResult, check: Check) => CheckResult;
  /** While waiting, a check gets here once for each try. */
  readonly onResult?: (result: CheckResult) => void;
  /** Takes what templates `log` and `print`, and word of each wait. */
  readonly log?: (line: string) => void;
  /** Hears of each statement and each retry. */
  readonly trace?: (line: string) => void;
}

/** What a try runs on. */
export type ProjectSnapshot = Pick<Project, 'warehouses' | 'checks'>;

/** Runs checks on all of their warehouses at once, between the project's hooks. */
export function runChecks(project: Project, checks: readonly Check[], options: RunOptions): Promise<RunOutcome> {
  return new Run(project, checks, options).toEnd();
}

class Run {
  private readonly hooks: Hooks;
  private readonly results = new Map<Check, CheckResult>();
  private readonly problems: Problem[] = [];
  private readonly early = new AbortController();
  private readonly signal: AbortSignal;
  private readonly waitUntil: number;
  private readonly notices = new Set<string>();
  private edition: ProjectSnapshot;
  private queries = 0;

  constructor(
    private readonly project: Project,
    private readonly checks: readonly Check[],
    private readonly options: RunOptions,
  ) {
    this.edition = { warehouses: project.warehouses, checks };
    this.hooks = project.hooks(options.hooks ?? false);
    if (this.hooks.notice) this.notices.add(this.hooks.notice);
    this.signal = AbortSignal.any(options.signal ? [options.signal, this.early.signal] : [this.early.signal]);
    setMaxListeners(0, this.signal);
    this.waitUntil = performance.now() + (options.waitSeconds ?? 0) * 1000;
  }

  async toEnd(): Promise<RunOutcome> {
    let due = this.checks;
    let [isStarted, isEnded] = [false, false];
    do {
      await this.connected(this.signal, async (warehouses) => {
        if (!isStarted && (await this.awaitsServer(warehouses))) return;
        if (!isStarted) await this.hooks.start(warehouses);
        isStarted = true;
        await this.round(due, warehouses);
        due = this.awaited();
        isEnded = due.length === 0 && !this.signal.aborted;
        if (isEnded) await this.endHooks(warehouses);
      });
    } while (!isEnded && (await this.pause(due)));
    // Failing fast has closed the connections, and the closing hooks are still due.
    if (isStarted && !isEnded && this.hooks.present && !this.options.signal?.aborted) {
      await this.connected(this.options.signal, (warehouses) => this.endHooks(warehouses));
    }
    const { problems, queries, notices } = this;
    return {
      results: this.checks.map((check) => this.resultOf(check)),
      problems,
      queries,
      notices: [...notices],
    };
  }

  /** A hook that fails ends the run, so none starts while a server is away and there is time to wait for it. */
  private async awaitsServer(warehouses: Warehouses): Promise<boolean> {
    if (!this.hooks.present || performance.now() >= this.waitUntil) return false;
    const names = unique(this.checks.map(({ warehouse }) => warehouse));
    const tried = await Promise.allSettled(names.map((name) => warehouses.warehouse(name).ready()));
    return tried.some(({ status }) => status === 'rejected');
  }

  private async round(due: readonly Check[], warehouses: Warehouses): Promise<void> {
    const keyOf = ({ warehouse, id }: Check): string => JSON.stringify([warehouse, id]);
    const latest = new Map(this.edition.checks.map((check) => [keyOf(check), check]));
    const originals = new Map(due.map((check) => [latest.get(keyOf(check)) ?? check, check]));
    const options = {
      ...this.options,
      signal: this.signal,
      projectDir: this.project.dir,
      onResult: (check: Check, result: CheckResult): void => this.record(originals.get(check) ?? check, result),
      keepFailures: failureKeeper(this.project, this.options, (problem) => this.problems.push(problem)),
    };
    await Promise.all(
      groupBySession(originals.keys(), warehouses).map(({ checks, warehouse, runtime }) =>
        new WarehouseRun(warehouse, runtime, options).run(checks),
      ),
    );
  }

  private record(check: Check, judged: CheckResult): void {
    const { warnError, review, onResult, failFast, waitSeconds } = this.options;
    // A try that was cut short says less than the one before it.
    if (judged.status === 'skipped' && this.signal.aborted && this.results.has(check)) return;
    const raised: CheckResult = warnError && judged.status === 'warn' ? { ...judged, status: 'fail' } : judged;
    const result = review?.(raised, check) ?? raised;
    this.results.set(check, result);
    onResult?.(result);
    if (failFast && !waitSeconds && (result.status === 'fail' || result.status === 'error')) {
      this.early.abort(new RunAbortedError(`--fail-fast stopped the run at ${result.name}.`, EXIT.failed));
    }
  }

  /** What is worth another try, while there is time. A failure that is excused is not waited for. */
  private awaited(): Check[] {
    if (performance.now() >= this.waitUntil) return [];
    return this.checks.filter((check) => {
      const { status, known, waiver } = this.resultOf(check);
      return status === 'fail' || status === 'error' || (status === 'warn' && !known && !waiver);
    });
  }

  /** False when the run is to end instead. The last try comes when the time is up. */
  private async pause(due: readonly Check[]): Promise<boolean> {
    if (this.signal.aborted || this.problems.length > 0) return false;
    const left = Math.max(0, this.waitUntil - performance.now()) / 1000;
    const seconds = Math.min(this.options.pokeIntervalSeconds ?? DEFAULT_POKE_SECONDS, left);
    this.options.log?.(
      `Waiting for ${plural(due.length, 'check')}: next try in ${formatSpan(Math.ceil(seconds))}, ${formatSpan(Math.ceil(left))} left.`,
    );
    if (!(await sleep(Math.ceil(seconds * 1000), true, { signal: this.signal }).catch(() => false))) return false;
    if ([...this.project.warehouses.values()].some(({ files }) => files)) {
      // A project that cannot be read just now may be in the middle of a copy.
      this.edition = (await this.options.reread?.().catch(() => undefined)) ?? this.edition;
    }
    return true;
  }

  private resultOf(check: Check): CheckResult {
    const stop = abortReasonOf(this.signal);
    const status = stop || this.problems.length > 0 ? 'skipped' : 'error';
    return (
      this.results.get(check) ??
      unjudgedResult(check, status, stop ?? { message: 'The run ended before this check.' }, this.project.dir)
    );
  }

  private endHooks(warehouses: Warehouses): Promise<void> {
    return this.hooks.end(
      warehouses,
      this.checks.map((check): HookResult => ({ ...this.resultOf(check), check })),
    );
  }

  private async connected(
    signal: AbortSignal | undefined,
    work: (warehouses: Warehouses) => Promise<void>,
  ): Promise<void> {
    const allowWrites = this.hooks.present || this.options.storeFailures;
    const working = withWarehouses(
      this.edition.warehouses,
      { ...this.options, signal, allowWrites },
      async (warehouses) => {
        try {
          await work(warehouses);
        } catch (error) {
          if (error instanceof Error && !(error instanceof DqError)) this.options.trace?.(error.stack ?? error.message);
          if (!signal?.aborted) this.problems.push(...problemsOf(error));
        }
        this.queries += warehouses.queries;
        for (const caveat of warehouses.caveats) this.notices.add(noticeOf(caveat, this.project.dir));
      },
    );
    if (!signal) return working;
    // Work that does not heed the signal, such as a read that never returns, is left behind.
    await unlessAborted(working, signal, STOP_GRACE_MS).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
  }
}
