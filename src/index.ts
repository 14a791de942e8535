/** The library's public exports. Once released, each keeps working: see docs/commands.md. */
export {
  type CheckOptions,
  type Compilation,
  type CompileRequest,
  check,
  compile,
  coverage,
  explain,
  type Validation,
  validate,
  type WarehousePlan,
} from './api/index.js';
export { init } from './init/index.js';
export { profile } from './profile/index.js';
export { jsonReport, junitReport } from './report/index.js';
export type {
  CheckResult,
  GroupResult,
  LostCheck,
  MeasuredSeries,
  Measurement,
  MissingKeys,
  RowChange,
  RowDifferences,
  RunError,
  RunReport,
  SampleValue,
  Status,
  Why,
} from './results/index.js';
export { configSchema, specSchema } from './schema/index.js';
export { DqError, type Location, type Problem } from './support/index.js';
