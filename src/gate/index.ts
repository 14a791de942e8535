/**
 * What makes dq usable as a CI gate: baselines, waivers, `--changed-since`, `--rerun-failed`, and finding checks that
 * were removed or weakened. The selected checks go in, with an earlier report or a git ref. A narrower selection comes
 * out before the run, and adjusted results after it.
 *
 * In doubt the gate is strict: a check whose inputs are unknown runs, and a failure that cannot be shown to be no worse
 * than the baseline fails. Start with `run-gated.ts`.
 */

export { recordOptions } from './recorded-options.js';
export type { LostChecks } from './report-lost-checks.js';
export { findLostChecks, reportLostChecks } from './report-lost-checks.js';
export type { GateOptions } from './run-gated.js';
export { everyCheck, findDeclaredKey, narrowToChanged, narrowToRerun, runGated } from './run-gated.js';
