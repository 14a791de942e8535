/** Reads a `run_results.json` of dbt or dq, and chooses the checks that `dq retry` reruns. */

import { existsSync } from 'node:fs';
import type { Check, Project } from '../project/index.js';
import { declaredIdOf } from '../project/index.js';
import { formatShortList, isRunErrorId } from '../report/index.js';
import { DqError, isRecord, type Problem, plural, portablePath, readJsonFile } from '../support/index.js';
import type { ChooseChecks } from './check.js';
import { selectChecks } from './select.js';

export interface EarlierRun {
  readonly file: string;
  readonly args: Readonly<Record<string, unknown>>;
  readonly results: readonly { readonly id: string; readonly status: string }[];
  /** It had an error of the run as a whole, so its results do not say what was left out. */
  readonly isIncomplete: boolean;
}

/** The statuses that need no retry. Any other is retried, including one that dq does not know. */
const SETTLED_STATUSES = ['pass', 'success', 'no-op', 'reused'];
const MAX_LISTED = 10;

export function readEarlierRun(file: string): EarlierRun {
  const location = { file };
  const hint = 'Run `dq test` first, or give the folder of that file as --state.';
  if (!existsSync(file)) throw new DqError('There is no earlier run.', { code: 'file_unreadable', location, hint });
  const stored = readJsonFile(file, hint);
  const invalid = new DqError('This is not a run_results.json.', { code: 'invalid_report', location, hint });
  if (!isRecord(stored) || !Array.isArray(stored.results) || !isRecord(stored.args)) throw invalid;
  const results = stored.results.map((result: unknown) => {
    if (!isRecord(result) || typeof result.unique_id !== 'string' || typeof result.status !== 'string') throw invalid;
    return { id: declaredIdOf(result.unique_id), status: result.status };
  });
  return { file, args: stored.args, results, isIncomplete: results.some(({ id }) => isRunErrorId(id)) };
}

/** Chooses what did not pass, or the whole selection of an incomplete run. Whatever dq cannot rerun is a problem. */
export function chooseRetried({ file, args, results, isIncomplete }: EarlierRun, runsHooks: boolean): ChooseChecks {
  return (project, selection) => {
    const { dbtFlags } = project;
    // A warning is retried only if dbt's `warn_error` settings make it a failure.
    const settled = [...SETTLED_STATUSES, ...(dbtFlags.actionFor('LogTestResult') === 'error' ? [] : ['warn'])];
    const toRetry = results.filter(({ id, status }) => !settled.includes(status) && !isSkippedDependent(id, status));
    const byId = indexChecks(project);
    const selected = isIncomplete ? selectChecks(project, selection) : { checks: [], notices: project.notices };
    const chosen = new Set([...selected.checks, ...toRetry.flatMap(({ id }) => byId.get(id) ?? [])]);
    const isRerun = (id: string): boolean =>
      byId.has(id) || isRunErrorId(id) || (id.startsWith('operation.') && runsHooks && chosen.size > 0);
    const notRerun = toRetry.map(({ id }) => id).filter((id) => !isRerun(id));
    const notices = [...selected.notices];
    if (toRetry.length === 0)
      notices.push(`Nothing failed in ${portablePath(project.dir, file)}, so there is nothing to retry.`);
    if (args.store_failures === true && !dbtFlags.boolean('store_failures')) {
      notices.push('The earlier run stored failing rows, and this one does not; --store-failures stores them.');
    }
    const checks = [...project.checks, ...project.freshnessChecks].filter((check) => chosen.has(check));
    return { checks, notices, problems: notRerun.length > 0 ? [notRerunProblem(notRerun)] : [] };
  };
}

/** dbt marks the exposures and hooks behind a failure as skipped. They have not failed themselves. */
function isSkippedDependent(id: string, status: string): boolean {
  return status === 'skipped' && /^(exposure|operation)\./.test(id);
}

/**
 * The checks that each id in the results may stand for. A check that ran on several warehouses has the warehouse after
 * its id, and tests that differ only in their config share an id in dbt, where dq numbers them.
 */
function indexChecks({ checks, freshnessChecks }: Project): Map<string, Check[]> {
  const byId = new Map<string, Check[]>();
  for (const check of [...checks, ...freshnessChecks]) {
    const ids = new Set([check.id, `${check.id}.${check.warehouse}`, check.id.replace(/\.\d{1,3}$/, '')]);
    for (const id of ids) byId.set(id, [...(byId.get(id) ?? []), check]);
  }
  return byId;
}

function notRerunProblem(ids: readonly string[]): Problem {
  return {
    code: 'gate_blocked',
    message: `dq cannot rerun ${plural(ids.length, 'node')} that did not pass: ${formatShortList(ids, MAX_LISTED)}.`,
    hint: 'For models, seeds and snapshots use `dbt retry`; for hooks, --hooks; for a test that has changed, `dq test`.',
  };
}
