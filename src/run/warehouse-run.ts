import type { CompiledCheck, MetricCheck } from '../compile/compiled.js';
import { Comparisons } from '../cross-warehouse/compare.js';
import { recover } from '../plan/plan.js';
import type { FailureCounts, Step, StepResult } from '../plan/step.js';
import type { Check, Runtime } from '../project/model/check.js';
import { abortReasonOf, RunAbortedError } from '../results/exit-codes.js';
import type { CheckResult } from '../results/run-report.js';
import { DqError, messageOf, problemsOf } from '../support/errors.js';
import { redact } from '../support/secrets.js';
import { describeIfPossible } from '../warehouse/described.js';
import { WarehouseError } from '../warehouse/errors.js';
import type { Rows } from '../warehouse/rows.js';
import type { ScratchSpace } from '../warehouse/scratch.js';
import type { Warehouse } from '../warehouse/warehouse.js';
import { judgedResult, unjudgedResult } from './check-result.js';
import { readUnlessGuessed } from './conversions.js';
import { explainFault } from './diagnosis.js';
import { type Evidence, evidenceOf, type TableFacts } from './evidence.js';
import { ExtentMeter, type ExtentOptions } from './extent/measure.js';
import type { KeepFailures } from './failures/keep.js';
import { gaugeResult, type MetricOptions } from './metrics/metric-check.js';
import { DEFAULT_SAMPLES } from './options.js';
import { compileAll, type PlanSettings, planFor } from './prepare.js';
import { QueryQueue } from './queue.js';
import { describeTablesInSql } from './row-security.js';
import { type Verdict, verdictOf } from './verdict.js';

export interface WarehouseRunOptions {
  readonly plan: PlanSettings;
  readonly metrics: MetricOptions;
  readonly extent: ExtentOptions;
  readonly projectDir: string;
  readonly asOf?: Date;
  /** The columns that the project declares to be the key of a check's table. */
  readonly declaredKey?: (check: Check) => readonly string[] | undefined;
  readonly signal: AbortSignal;
  /** Gets each judged check while its warehouse is at hand, to keep its failing rows. It must not reject. */
  readonly keepFailures?: KeepFailures;
  readonly trace?: (line: string) => void;
  onResult(check: Check, result: CheckResult): void;
}

/** Takes the checks of one warehouse from specs to results. Every check ends in exactly one call of `onResult`. */
export class WarehouseRun {
  private readonly queue: QueryQueue;
  private readonly comparisons: Comparisons;
  private readonly extents: ExtentMeter;
  private readonly seconds = new Map<CompiledCheck, number>();
  private heavy: ReadonlySet<CompiledCheck> = new Set();

  constructor(
    private readonly warehouse: Warehouse,
    private readonly runtime: Runtime,
    private readonly options: WarehouseRunOptions,
  ) {
    const { optimize } = options.plan;
    this.queue = new QueryQueue(warehouse, optimize !== false);
    this.comparisons = new Comparisons(runtime, { signal: options.signal, optimize, trace: options.trace });
    this.extents = new ExtentMeter(runtime, options.extent);
  }

  async run(checks: readonly Check[]): Promise<void> {
    // Connecting overlaps with compiling. If it fails, each query fails with the same cause.
    this.warehouse.ready().catch(() => undefined);
    const crossing: Promise<void>[] = [];
    const compiled = await compileAll(
      checks,
      this.runtime,
      { asOf: this.options.asOf, optimize: this.options.plan.optimize },
      (check, error) => this.giveUp(check, error),
      (check, compiling) => crossing.push(this.cross(check, compiling)),
    );
    const crossed = Promise.all(crossing).finally(() => this.comparisons.close());
    const gauged = compiled.map((check) => check.metric && this.measure(check, check.metric));
    // Started in the same tick, these two share one catalog query.
    const [plan] = await Promise.all([
      planFor(compiled, this.warehouse, this.options.plan),
      describeTablesInSql(compiled, this.warehouse),
    ]);
    this.heavy = plan.heavy;
    await Promise.all([crossed, ...gauged, this.follow(plan)]);
  }

  private async cross(check: Check, compiling: Promise<CompiledCheck>): Promise<void> {
    const started = performance.now();
    const compiled = await compiling.catch((error: unknown) => this.giveUp(check, error));
    if (!compiled?.crossWarehouse) return;
    await this.comparisons
      .count(compiled, compiled.crossWarehouse, (tally, space) => {
        this.seconds.set(tally.check, (performance.now() - started) / 1000);
        return this.judge(tally, space);
      })
      .catch((error: unknown) => this.fail([compiled], error));
  }

  private async measure(check: CompiledCheck, gauge: MetricCheck): Promise<void> {
    let result: CheckResult;
    try {
      result = await gaugeResult(check, gauge, (sql) => this.ask(sql, 0, [check]), this.options.metrics);
    } catch (error) {
      return this.fail([check], error);
    }
    const extent = await this.extents.measure(check, { status: result.status }, (sql) => this.ask(sql, 0, [check]));
    this.options.onResult(check.check, { ...result, extent, seconds: this.secondsOf(check) });
  }

  private async follow({ tallies, next }: StepResult): Promise<void> {
    await Promise.all([...next.map((step) => this.take(step)), ...tallies.map((tally) => this.judge(tally))]);
  }

  private async take(step: Step): Promise<void> {
    let progress: StepResult;
    try {
      progress = await readUnlessGuessed(step, await this.ask(step.sql, step.cost, step.checks), this.runtime);
    } catch (error) {
      const next = error instanceof WarehouseError ? recover(step, error.kind) : undefined;
      if (!next) return this.fail(step.checks, error);
      progress = { tallies: [], next };
    }
    await this.follow(progress);
  }

  private async judge(tally: FailureCounts, staged?: ScratchSpace): Promise<void> {
    const { check } = tally;
    // What finishes a check goes before what starts another, so that results come as soon as they can.
    const query = (sql: string): Promise<Rows> =>
      staged?.query(sql) ?? this.ask(sql, Number.POSITIVE_INFINITY, [check]);
    let verdict: Verdict;
    try {
      verdict = await verdictOf(tally, query);
    } catch (error) {
      return this.fail([check], error);
    }
    const wanted = verdict.status !== 'pass' || verdict.blindSpot ? (this.options.plan.samples ?? DEFAULT_SAMPLES) : 0;
    // The verdict stands whether or not its samples can be fetched.
    const table: TableFacts = {
      describe: () => describeIfPossible(this.warehouse, check.source?.table.relation),
      declaredKey: () => this.options.declaredKey?.(check.check),
    };
    const evidence = await evidenceOf(tally, wanted, query, table).catch(async (error: unknown): Promise<Evidence> => {
      // The engine's message may quote a value, so it is masked as that of an error is.
      const cause = messageOf(await explainFault(check, error, this.warehouse, true));
      return { sample_note: redact(`none, because fetching them failed: ${cause}`) };
    });
    const result = judgedResult(tally, verdict, evidence, this.options.projectDir);
    await this.options.keepFailures?.(tally, this.warehouse, staged);
    const rowsChecked = verdict.rowsChecked ?? tally.rowsChecked;
    const extent = await this.extents.measure(check, { ...verdict, rowsChecked }, query);
    this.options.onResult(check.check, { ...result, extent, seconds: this.secondsOf(check) });
  }

  private async ask(sql: string, cost: number, checks: readonly CompiledCheck[]): Promise<Rows> {
    const work = { cost, table: checks[0]?.source?.from, fillsCore: checks.some((check) => this.heavy.has(check)) };
    const { result, seconds } = await this.queue.ask(sql, work);
    for (const check of checks) this.seconds.set(check, (this.seconds.get(check) ?? 0) + seconds / checks.length);
    return result;
  }

  private async fail(checks: readonly CompiledCheck[], error: unknown): Promise<void> {
    for (const check of checks) {
      this.giveUp(
        check.check,
        await explainFault(check, error, this.warehouse, this.options.plan.samples === 0),
        check,
      );
    }
  }

  private giveUp(check: Check, error: unknown, compiled?: CompiledCheck): void {
    const { signal, projectDir, trace, onResult } = this.options;
    if (error instanceof Error && !(error instanceof DqError)) trace?.(error.stack ?? error.message);
    const stop = isCancellation(error) ? abortReasonOf(signal) : undefined;
    const cause = stop ?? problemsOf(error)[0] ?? { code: 'internal', message: messageOf(error) };
    const result = unjudgedResult(check, stop ? 'skipped' : 'error', cause, projectDir, compiled);
    onResult(check, { ...result, seconds: compiled ? this.secondsOf(compiled) : 0 });
  }

  private secondsOf(check: CompiledCheck): number {
    return Math.round((this.seconds.get(check) ?? 0) * 1000) / 1000;
  }
}

/** A template that was querying wraps the warehouse's error in its own. */
function isCancellation(error: unknown): boolean {
  if (error instanceof RunAbortedError) return true;
  if (error instanceof WarehouseError) return error.kind === 'cancelled';
  return error instanceof Error && isCancellation(error.cause);
}
