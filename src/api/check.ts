import { join } from 'node:path';
import type { Check } from '../project/check.js';
import { loadProject } from '../project/load.js';
import type { Project, ProjectOptions, Selection } from '../project/project.js';
import { dbtSwitch } from '../project/settings/locate.js';
import { type RunFacts, reportOf, unreadProject } from '../run/report.js';
import type { RunReport } from '../run/results.js';
import type { RunOptions } from '../run/run.js';
import { EXIT, Stop, stopOf } from '../run/stop.js';
import { fileFault, prepareFile } from '../support/atomic-file.js';
import { DqError, type Problem, problemsOf } from '../support/errors.js';
import { registerEnvironmentSecrets } from '../support/secrets.js';
import { everyCheck, type GateOptions, narrowToChanged, narrowToRerun, runGated } from './gate.js';
import { findLosses, type Losses, reportLosses } from './lost-checks.js';
import { Monitor, type MonitorOptions } from './monitor.js';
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

/** Reads a project and runs its checks. It does not reject: whatever goes wrong is in the report. */
export async function check(options: CheckOptions = {}): Promise<RunReport> {
  const env = options.env ?? process.env;
  registerEnvironmentSecrets(env);
  const deadline = new AbortController();
  const { timeoutSeconds } = options;
  const timeUp = new Stop(`The run reached its --timeout of ${timeoutSeconds} s.`, EXIT.notJudged);
  const timer = timeoutSeconds ? setTimeout(() => deadline.abort(timeUp), timeoutSeconds * 1000) : undefined;
  const signal = options.signal ? AbortSignal.any([options.signal, deadline.signal]) : deadline.signal;

  let facts: RunFacts = { project: unreadProject(options), startedAt: new Date(), asOf: options.asOf };
  let monitor: Monitor | undefined;
  let lostTests: readonly Problem[] = [];
  let losses: Losses | undefined;
  let report: RunReport;
  try {
    monitor = await Monitor.prepare(options);
    await prepareFailuresDir(options.failuresDir);
    const project = await loadProject(options);
    facts = { ...facts, project };
    lostTests = project.lostTests;
    losses = await findLosses(project, options);
    const selected =
      losses?.blocks && project.select(options).checks.length === 0
        ? { checks: [], notices: [] }
        : selectChecks(project, options);
    const due = narrowToRerun(project, selected.checks, options.rerunFailed);
    const { checks, notices } = await narrowToChanged(project, due.checks, options, losses?.checks.length);
    await options.onStart?.(project, checks);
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
    report = { ...reportOf(outcome, { ...facts, stop: stopOf(signal) }), baseline: ran.baseline };
  } catch (error) {
    if (error instanceof Error && !(error instanceof DqError)) options.trace?.(error.stack ?? error.message);
    report = reportOf(
      { results: [], problems: [...lostTests, ...problemsOf(error)], notices: [], queries: 0 },
      { ...facts, stop: stopOf(signal) },
    );
  } finally {
    clearTimeout(timer);
  }
  report = reportLosses(report, losses, options);
  return monitor ? monitor.conclude(report, options.signal) : report;
}

async function prepareFailuresDir(dir: string | undefined): Promise<void> {
  if (dir === undefined) return;
  await prepareFile(join(dir, 'failures.csv')).catch((error: unknown) => {
    throw new DqError(`Cannot write failing rows to ${dir}: ${fileFault(error)}.`, {
      hint: 'Give --failures-dir a folder that dq may write.',
    });
  });
}
