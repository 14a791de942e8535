import { findLosses, type Losses, reportLosses } from '../gate/report-lost-checks.js';
import { everyCheck, type GateOptions, narrowToChanged, narrowToRerun, runGated } from '../gate/run-gated.js';
import { Monitor, type MonitorOptions } from '../monitor/monitor.js';
import { dbtSwitch } from '../project/config/locate.js';
import { loadProject } from '../project/load-project.js';
import type { Check } from '../project/model/check.js';
import type { Project, ProjectOptions, Selection } from '../project/model/project.js';
import { abortReasonOf, EXIT, RunAbortedError } from '../results/exit-codes.js';
import type { RunReport } from '../results/run-report.js';
import { type RunFacts, reportOf, unreadProject, withErrors } from '../run/report.js';
import type { RunOptions } from '../run/run.js';
import { DqError, type Problem, Problems, problemsOf } from '../support/errors.js';
import { registerEnvironmentSecrets } from '../support/secrets.js';
import { unlessAborted, withTimeLimit } from '../support/time-limit.js';
import { guardCallbacks, validateOptions } from './check-options.js';
import { prepareFailuresDir, refuseFailuresOverInputs } from './failures-dir.js';
import { selectChecks } from './select.js';

export interface CheckOptions
  extends ProjectOptions,
    Selection,
    Omit<RunOptions, 'earlierRuns' | 'reread' | 'declaredKey' | 'earlierExtent'>,
    GateOptions,
    MonitorOptions {
  /** For the whole run. */
  readonly timeoutSeconds?: number;
  /** Called once the checks are known, before any of them runs. */
  readonly onStart?: (project: Project, checks: readonly Check[]) => Promise<void> | void;
}

/** A project that is nearly read is worth a moment more, so that the report can name the checks that were skipped. */
const LOADING_GRACE_MS = 2000;

/** Reads a project and runs its checks. It does not reject: whatever goes wrong is in the report. */
export async function check(given: CheckOptions = {}): Promise<RunReport> {
  let facts: RunFacts = { project: unreadProject({}), startedAt: new Date() };
  let report: RunReport | undefined;
  try {
    const callbackProblems = new Problems();
    const options = guardCallbacks(validateOptions(given), callbackProblems);
    facts = { ...facts, project: unreadProject(options), asOf: options.asOf };
    registerEnvironmentSecrets(options.env ?? process.env);
    const monitor = await Monitor.prepare(options);
    const timeUp = new RunAbortedError(`The run reached its --timeout of ${options.timeoutSeconds} s.`, EXIT.notJudged);
    report = await withTimeLimit(options.timeoutSeconds, timeUp, (deadline) => {
      const signal = options.signal ? AbortSignal.any([options.signal, deadline]) : deadline;
      return loadAndRun(options, facts, signal, monitor);
    });
    report = withErrors(report, callbackProblems.list());
    return monitor ? await monitor.conclude(report, options.signal) : report;
  } catch (error) {
    report ??= reportOf({ results: [], problems: [], notices: [], queries: 0 }, facts);
    return withErrors(report, problemsOf(error));
  }
}

async function loadAndRun(
  options: CheckOptions,
  known: RunFacts,
  signal: AbortSignal,
  monitor: Monitor | undefined,
): Promise<RunReport> {
  const env = options.env ?? process.env;
  const inTime = <Result>(work: Promise<Result>): Promise<Result> => unlessAborted(work, signal, LOADING_GRACE_MS);
  let facts = known;
  let lostTests: readonly Problem[] = [];
  let losses: Losses | undefined;
  let report: RunReport;
  try {
    await prepareFailuresDir(options.failuresDir);
    const project = await inTime(loadProject(options));
    facts = { ...facts, project };
    lostTests = project.lostTests;
    losses = await inTime(findLosses(project, options));
    const selected =
      losses?.blocks && project.select(options).checks.length === 0
        ? { checks: [], notices: [] }
        : selectChecks(project, options);
    const due = narrowToRerun(project, selected.checks, options.rerunFailed);
    const { checks, notices } = await inTime(narrowToChanged(project, due.checks, options, losses?.checks.length));
    await refuseFailuresOverInputs(options.failuresDir, project, checks);
    await inTime(Promise.resolve(options.onStart?.(project, checks)));
    const ran = await runGated(project, checks, {
      ...options,
      signal,
      earlierRuns: monitor?.earlierRuns,
      reread: () => loadProject(options).then((again) => ({ warehouses: again.warehouses, checks: everyCheck(again) })),
      warnError: options.warnError ?? dbtSwitch(env, 'WARN_ERROR'),
      failFast: options.failFast ?? dbtSwitch(env, 'FAIL_FAST'),
    });
    const outcome = {
      ...ran,
      problems: [...lostTests, ...due.problems, ...ran.problems],
      notices: [...selected.notices, ...due.notices, ...notices, ...ran.notices],
    };
    report = { ...reportOf(outcome, { ...facts, stop: abortReasonOf(signal) }), baseline: ran.baseline };
  } catch (error) {
    const isStop = signal.aborted && error === signal.reason;
    if (!isStop && error instanceof Error && !(error instanceof DqError)) options.trace?.(error.stack ?? error.message);
    const problems = [...lostTests, ...(isStop ? [] : problemsOf(error))];
    report = reportOf({ results: [], problems, notices: [], queries: 0 }, { ...facts, stop: abortReasonOf(signal) });
  }
  return reportLosses(report, losses, options);
}
