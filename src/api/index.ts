/**
 * The library's functions, one file for each command. Each loads the project, hands every layer its own options, and
 * returns data. Nothing here prints or ends the process: that is for `cli/`.
 *
 * In: a flat object of options. Out: a report, compiled SQL, a plan or a list of problems.
 * `check()` never rejects, and every function closes the connections that it opens. Start with `check.ts`.
 */

export type { ChooseChecks } from './check.js';
export { type CheckOptions, check, checkChosen } from './check.js';
export type { Compilation, CompileRequest } from './compile.js';
export { compile, compileInline } from './compile.js';
export type { Coverage, CoverageOptions, TableCoverage } from './coverage.js';
export { coverage } from './coverage.js';
export type { DiagnoseOptions, WarehouseDiagnosis } from './debug/diagnose.js';
export { diagnose } from './debug/diagnose.js';
export type { ProbeResult } from './debug/probe.js';
export type { CaseOutcome, SelfTestOutcome } from './debug/self-test/self-test.js';
export { findWarehouses } from './debug/warehouses.js';
export type { ExplainOptions, WarehousePlan } from './explain.js';
export { explain } from './explain.js';
export { pickProjectOptions } from './layer-options.js';
export type { EarlierRun } from './retry.js';
export { chooseRetried, readEarlierRun } from './retry.js';
export { isWantedResourceType, judgeUnmatchedSelectors, lostTestNotices, selectChecks } from './select.js';
export { refuseOutputsInTables } from './table-files.js';
export type { Validation } from './validate.js';
export { validate } from './validate.js';
