export { type CheckOptions, check } from './api/check.js';
export { type Compilation, type CompileRequest, compile } from './api/compile.js';
export { coverage } from './api/coverage.js';
export { explain, type WarehousePlan } from './api/explain.js';
export { type Validation, validate } from './api/validate.js';
export { init } from './init/init.js';
export { profile } from './profile/named-table.js';
export { jsonReport } from './report/formats/json.js';
export { junitReport } from './report/formats/junit.js';
export type {
  CheckResult,
  GroupResult,
  LostCheck,
  Measurement,
  RunError,
  RunReport,
  SampleValue,
  Status,
} from './results/run-report.js';
export { configSchema, specSchema } from './schema/index.js';
export { DqError, type Location, type Problem } from './support/errors.js';
