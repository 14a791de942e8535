/**
 * Runs checks: schedules their queries, applies thresholds, and fetches samples. `metrics/` judges freshness and anomaly
 * checks, `extent/` measures failures for baselines, and `failures/` stores failing rows.
 *
 * In: a project, the selected checks and `RunOptions`. Out: one `CheckResult` for each check, and the run's problems.
 * A check that cannot be judged is an error or is skipped, never a pass, and the other checks go on. Secrets and hidden
 * columns are masked before a result leaves this folder. Start with `run.ts`, then `warehouse-run.ts`.
 */
export {};
