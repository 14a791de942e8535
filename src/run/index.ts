/**
 * Runs checks: schedules their queries, applies thresholds, and fetches samples. `metrics/` judges freshness and anomaly
 * checks, `extent/` measures failures for baselines, and `failures/` stores failing rows.
 *
 * In: a project, the selected checks and `RunOptions`. Out: one `CheckResult` for each check, and the run's problems.
 * A check that cannot be judged is an error or is skipped, never a pass, and the other checks go on. Secrets and hidden
 * columns are masked before a result leaves this folder. Start with `run.ts`, then `warehouse-run.ts`.
 */

export { FailureNames, withoutDigest } from './failures/names.js';
export { isAuditSchema } from './failures/tables.js';
export { listFirstQueries } from './first-queries.js';
export { Lineage } from './lineage.js';
export { withoutQuotedValues } from './masking.js';
export type { AllFields, ProjectSnapshot, QueryEvent, RunOptions } from './options.js';
export type { PlanSettings } from './prepare.js';
export { compileAll } from './prepare.js';
export type { RunMetadata, RunOutcome } from './report.js';
export { buildReport, describeUnloadedProject, withErrors } from './report.js';
export type { ReuseOptions } from './reuse.js';
export { runChecks } from './run.js';
export { groupBySession } from './sessions.js';
export { WarehouseRun } from './warehouse-run.js';
export type { WarehousesOptions } from './warehouses.js';
export { OpenWarehouses, withWarehouses } from './warehouses.js';
