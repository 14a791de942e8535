/**
 * The work behind `dq debug --self-test`: runs cases with known answers on a warehouse, in each plan, through the code
 * that runs a project's checks, and compares what comes back.
 */
import { LARGE_TABLE_ROWS } from '../../../plan/index.js';
import type { Check, Runtime } from '../../../project/index.js';
import type { CheckResult } from '../../../results/index.js';
import { type PlanSettings, WarehouseRun, type WarehousesOptions, withWarehouses } from '../../../run/index.js';
import { type Problem, problemsOf } from '../../../support/index.js';
import { cancelledError, type Relation, type WarehouseConfig } from '../../../warehouse/index.js';
import { buildCaseCheck, buildEarlierRuns, type CaseCheck } from './case-check.js';
import { listCases } from './cases.js';
import { InlineTables } from './inline-warehouse.js';

/** With fewer connections, a warehouse that takes two seconds for any query would need over a minute. */
const MIN_THREADS = 8;

/** The number of rows that the planner is told of for a small table. */
const FEW_ROWS = 5;

/** One way to run the cases. With `isLarge`, the planner is told that the tables are large, and takes its shortcuts. */
interface Plan {
  readonly name: string;
  readonly settings: PlanSettings;
  readonly isLarge?: boolean;
}

const PLANS: readonly Plan[] = [
  { name: 'plain', settings: { optimize: false, samples: 0 } },
  { name: 'planned', settings: { optimize: true } },
  { name: 'planned for a large table', settings: { optimize: true }, isLarge: true },
];

/**
 * The table that the `relationships` cases point to. It is reported as small in every plan, since the planner has a
 * shortcut for the keys of a small parent.
 */
const SMALL_TABLE = 'customers';

interface SelfTestOptions extends Omit<WarehousesOptions, 'allowWrites'> {
  /** Defaults to the warehouse's own, or `MIN_THREADS` if that is more. */
  readonly threads?: number;
}

/** What one case gave in one plan. */
interface Answer {
  readonly plan: string;
  readonly agrees: boolean;
  readonly result?: CheckResult;
  /** The statements that served the case, as they were sent. */
  readonly statements: readonly string[];
}

export interface CaseOutcome {
  readonly type: string;
  /** The check's type, table and arguments. */
  readonly check: string;
  /** What must hold, if the case is one of the engine's own traps: data on which its plain SQL would be wrong. */
  readonly trap?: string;
  readonly expectedFailures: number;
  readonly answers: readonly Answer[];
}

export interface SelfTestOutcome {
  /** Why the warehouse cannot be connected to. There are then no cases. */
  readonly unreachable?: Problem;
  readonly cases: readonly CaseOutcome[];
  readonly queries: number;
  readonly threads: number;
}

export function selfTest(config: WarehouseConfig, options: SelfTestOptions = {}): Promise<SelfTestOutcome> {
  const { queryTimeoutSeconds, log, trace, signal = new AbortController().signal } = options;
  const configs = new Map([
    [config.name, { ...config, threads: options.threads || Math.max(config.threads, MIN_THREADS) }],
  ]);
  return withWarehouses(configs, { signal, queryTimeoutSeconds, log, trace }, async (opened) => {
    const warehouse = opened.warehouse(config.name);
    const threads = warehouse.concurrency;
    try {
      await warehouse.ready();
    } catch (error) {
      if (signal.aborted) throw cancelledError();
      return { unreachable: problemsOf(error)[0], cases: [], queries: 0, threads };
    }
    const tables = new InlineTables(warehouse);
    const cases = (await listCases(config.dialect)).map((given, at) =>
      buildCaseCheck(given, `case_${at}`, config.name, tables),
    );
    const answersByPlan = await Promise.all(PLANS.map((plan) => runPlan(plan, cases, tables, signal)));
    if (signal.aborted) throw cancelledError();
    const outcomes = cases.map(({ given, check }, at) => ({
      type: given.type,
      check: check.name,
      trap: given.name,
      expectedFailures: given.failures,
      answers: answersByPlan.flatMap((answers) => answers[at] ?? []),
    }));
    return { cases: outcomes, queries: warehouse.queries, threads };
  });
}

/** Returns an answer for each case, in their order. */
async function runPlan(
  plan: Plan,
  cases: readonly CaseCheck[],
  tables: InlineTables,
  signal: AbortSignal,
): Promise<Answer[]> {
  const smallTable = cases.find(({ body }) => body.table.label === SMALL_TABLE)?.body.table.relation;
  const estimateRows = ({ name }: Relation): number =>
    plan.isLarge && name !== smallTable?.name ? LARGE_TABLE_ROWS : FEW_ROWS;
  const warehouse = tables.toWarehouse(estimateRows);
  const runtime: Runtime = { warehouse: () => warehouse, log: () => undefined };
  const results = new Map<Check, CheckResult>();
  const statements = new Map<Check, string[]>(cases.map(({ check }) => [check, []]));
  const earlierRuns = buildEarlierRuns(cases);
  await new WarehouseRun(warehouse, runtime, {
    plan: plan.settings,
    metrics: { projectDir: '.', earlierRuns: async () => earlierRuns },
    extent: { measureFailures: false },
    // Inline rows bill nothing, so no dry run is needed to choose a sample's columns.
    wholeRows: true,
    projectDir: '.',
    signal,
    onQuery(sql, served) {
      for (const { check } of served) statements.get(check)?.push(tables.toStatement(sql));
    },
    onResult: (check, result) => results.set(check, result),
  }).run(cases.map(({ check }) => check));
  return cases.map(({ given, check }) => {
    const result = results.get(check);
    const agrees = result !== undefined && isRight(result, given.failures);
    return { plan: plan.name, agrees, result, statements: statements.get(check) ?? [] };
  });
}

/** A note on the samples means that they could not be fetched, or that they contradict the count. */
function isRight({ status, failures, sample_note }: CheckResult, expected: number): boolean {
  return status === (expected === 0 ? 'pass' : 'fail') && failures === expected && sample_note === undefined;
}
