import type { Check } from '../project/check.js';
import { loadProject } from '../project/load.js';
import type { Project, ProjectOptions, Selection } from '../project/project.js';
import { type RunFacts, reportOf, unreadProject } from '../run/report.js';
import type { RunReport } from '../run/results.js';
import { type RunOptions, type RunOutcome, runChecks } from '../run/run.js';
import { EXIT, Stop, stopOf } from '../run/stop.js';
import { DqError, problemsOf } from '../support/errors.js';
import { registerEnvironmentSecrets } from '../support/secrets.js';
import { selectChecks } from './select.js';

export interface CheckOptions extends ProjectOptions, Selection, RunOptions {
  /** For the whole run. */
  readonly timeoutSeconds?: number;
  /** Called once the checks are known, before any of them runs. */
  readonly onStart?: (project: Project, checks: readonly Check[]) => Promise<void> | void;
}

/** Reads a project and runs its checks. It does not reject: whatever goes wrong is in the report. */
export async function check(options: CheckOptions = {}): Promise<RunReport> {
  registerEnvironmentSecrets(options.env ?? process.env);
  const deadline = new AbortController();
  const { timeoutSeconds } = options;
  const timeUp = new Stop(`The run reached its --timeout of ${timeoutSeconds} s.`, EXIT.notJudged);
  const timer = timeoutSeconds ? setTimeout(() => deadline.abort(timeUp), timeoutSeconds * 1000) : undefined;
  const signal = options.signal ? AbortSignal.any([options.signal, deadline.signal]) : deadline.signal;

  let facts: RunFacts = { project: unreadProject(options), startedAt: new Date(), asOf: options.asOf };
  let outcome: RunOutcome;
  try {
    const project = await loadProject(options);
    facts = { ...facts, project };
    const { checks, notices } = selectChecks(project, options);
    await options.onStart?.(project, checks);
    const ran = await runChecks(project, checks, { ...options, signal });
    outcome = { ...ran, notices: [...notices, ...ran.notices] };
  } catch (error) {
    if (error instanceof Error && !(error instanceof DqError)) options.trace?.(error.stack ?? error.message);
    outcome = { results: [], problems: problemsOf(error), notices: [], queries: 0 };
  } finally {
    clearTimeout(timer);
  }
  return reportOf(outcome, { ...facts, stop: stopOf(signal) });
}
