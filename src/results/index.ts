/**
 * The outcome of a run as data: the types of the JSON report, its reader, the key that identifies a check, and the
 * exit codes. The run produces a `RunReport`; the gate, the monitor and every report format consume one.
 *
 * In: the path of a stored report. Out: a validated `RunReport`, with defaults for the fields that it lacks.
 * A report that an earlier release wrote always opens. Start with `run-report.ts`.
 */

export type { CheckIdentity } from './check-key.js';
export { candidatesOf, checkKey } from './check-key.js';
export { abortReasonOf, EXIT, exitCodeOf, RunAbortedError } from './exit-codes.js';
export type { Bounds } from './ranges.js';
export { describeBounds, formatRounded, isOutOfBounds } from './ranges.js';
export { NewerReportError, readReport } from './read-report.js';
export type {
  CheckDefinition,
  CheckName,
  CheckResult,
  Extent,
  FailureDigest,
  GroupResult,
  JudgedWarehouse,
  LostCheck,
  MeasuredSeries,
  Measurement,
  MissingKeys,
  Readings,
  RowChange,
  RowDifferences,
  RunError,
  RunReport,
  SampleValue,
  Status,
  Why,
} from './run-report.js';
export { REPORT_VERSION, ROW_CHANGES, STATUSES } from './run-report.js';
export { describeWhy } from './why.js';
