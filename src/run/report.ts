/** Assembles the `RunReport` from the results and problems of a run, and decides its exit code. */
import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Project, ProjectOptions } from '../project/index.js';
import {
  type CheckResult,
  EXIT,
  exitCodeOf,
  REPORT_VERSION,
  type RunAbortedError,
  type RunReport,
} from '../results/index.js';
import type { Problem } from '../support/index.js';
import { dqVersion, portablePath, redact } from '../support/index.js';
import { toRunError } from './check-result.js';

export interface RunOutcome {
  /** One for each check, in their order. */
  readonly results: readonly CheckResult[];
  readonly problems: readonly Problem[];
  readonly notices: readonly string[];
  readonly queries: number;
  readonly bytesBilled?: number;
  /** Set once only `--why` is left to do, after which reaching `--timeout` is no error. */
  readonly wasJudgedInTime?: boolean;
}

export interface RunMetadata {
  readonly project: Pick<Project, 'name' | 'dir' | 'strict'>;
  readonly startedAt: Date;
  readonly asOf?: Date;
  readonly schema?: string;
  readonly warehouses?: RunReport['warehouses'];
}

export function buildReport(
  outcome: RunOutcome,
  { project, startedAt, asOf, schema, warehouses }: RunMetadata,
  abortReason?: RunAbortedError,
): RunReport {
  const problems = abortReason ? [...outcome.problems, abortReason] : outcome.problems;
  const errors = problems.map((problem) => toRunError(problem, project.dir));
  return {
    version: REPORT_VERSION,
    dq_version: dqVersion(),
    project: project.name,
    project_dir: portablePath(process.cwd(), project.dir),
    mode: project.strict ? 'strict' : 'dbt',
    started_at: startedAt.toISOString(),
    as_of: asOf?.toISOString(),
    schema: schema && redact(schema),
    warehouses,
    seconds: (Date.now() - startedAt.getTime()) / 1000,
    queries: outcome.queries,
    bytes_billed: outcome.bytesBilled,
    exit_code: abortReason?.exitCode ?? exitCodeOf({ errors, results: outcome.results }),
    errors,
    notices: outcome.notices.map(redact),
    results: outcome.results,
  };
}

/** The report with further errors of the run, which keep it from passing. */
export function withErrors(report: RunReport, problems: readonly Problem[]): RunReport {
  if (problems.length === 0) return report;
  return {
    ...report,
    exit_code: Math.max(report.exit_code, EXIT.notJudged),
    errors: [...report.errors, ...problems.map((problem) => toRunError(problem, '.'))],
  };
}

/** The name, folder and mode to report for a project that has not been loaded, or could not be. */
export function describeUnloadedProject(
  options: Pick<ProjectOptions, 'projectDir' | 'strict'>,
): RunMetadata['project'] {
  const dir = resolve(options.projectDir ?? '.');
  return { dir, name: basename(dir), strict: options.strict ?? !existsSync(join(dir, 'dbt_project.yml')) };
}
