/**
 * `--rerun-failed`: selects the checks that did not pass in an earlier report, and reports any earlier failure that
 * this run will not judge again.
 */

import type { CheckName, CheckResult, RunReport } from '../results/index.js';
import { type CheckIdentity, candidatesOf, checkKey } from '../results/index.js';
import { DqError, type Problem, plural } from '../support/index.js';
import { compareChecks, type DefinedCheck } from './lost-checks.js';

interface Rerun<Check> {
  readonly checks: readonly Check[];
  /**
   * Results that did not pass and match no check. An empty `checks` means that all passed only if this is empty too.
   */
  readonly unmatched: readonly CheckName[];
}

type RerunCheck = CheckIdentity & Pick<CheckResult, 'type' | 'column'>;

/** The checks that did not pass in `earlier`. If that run exited nonzero although every check passed, all of them. */
export function checksToRerun<Check extends CheckIdentity>(earlier: RunReport, checks: readonly Check[]): Rerun<Check> {
  const notPassed = [...candidatesOf(earlier.results, checks)].filter(([result]) => result.status !== 'pass');
  if (notPassed.length === 0 && earlier.exit_code !== 0) return { checks, unmatched: [] };
  const wanted = new Set(notPassed.flatMap(([, matches]) => matches));
  // Checks with the same name are told apart only by their order, which an edit can change, so all of them run.
  const names = new Set(notPassed.map(([result]) => nameKey(result)));
  return {
    checks: checks.filter((check) => wanted.has(check) || names.has(nameKey(check))),
    unmatched: notPassed.flatMap(([{ name, warehouse }, matches]) => (matches.length > 0 ? [] : [{ name, warehouse }])),
  };
}

/**
 * Narrows `selected`, a subset of `all`, to the checks to rerun for the report in `file`. Each of `problems` is an
 * earlier failure that this run will not judge, which keeps the run from passing.
 */
export function planRerun<Check extends RerunCheck>(
  earlier: RunReport,
  file: string,
  all: readonly Check[],
  selected: readonly Check[],
): { checks: readonly Check[]; notices: string[]; problems: Problem[] } {
  const { checks: matchedChecks, unmatched } = checksToRerun(earlier, all);
  const candidates = candidatesOf(earlier.results, all);
  const reported = new Set([...candidates.values()].flat());
  // Checks with no result in the report: new, renamed or moved ones, and those that a run error kept out of it.
  const unreported = all.filter((check) => !reported.has(check));
  const toRerun = new Set([...matchedChecks, ...(unmatched.length > 0 || earlier.errors.length > 0 ? unreported : [])]);
  const checks = selected.filter((check) => toRerun.has(check));
  const running = new Set(checks);

  const notices: string[] = [];
  const problems: Problem[] = [];
  // Results that did not pass, and whose checks exist but are not selected.
  const leftOut: CheckResult[] = [];
  for (const [result, matches] of candidates) {
    if (result.status === 'pass') continue;
    const successors = matches.length > 0 ? matches : findSuccessors(result, unreported);
    const gone = `${result.name} on ${result.warehouse} did not pass in ${file}, and is no longer a check.`;
    if (successors.length === 0 && result.status === 'warn') notices.push(gone);
    else if (successors.length === 0)
      problems.push({ code: 'gate_blocked', message: gone, hint: 'Run once without --rerun-failed.' });
    else if (!successors.every((check) => running.has(check))) leftOut.push(result);
    else if (matches.length === 0) notices.push(`${gone} The checks that ${file} lacks run in its place.`);
  }
  const hint = 'Use the target and the selection of that run.';
  const message = `The selection leaves out ${plural(leftOut.length, 'check')} that did not pass in ${file}.`;
  if (leftOut.some(({ status }) => status !== 'warn')) problems.push({ code: 'gate_blocked', message, hint });
  else if (leftOut.length > 0) notices.push(message);

  if (checks.length > 0) return { checks, notices, problems };
  if (matchedChecks.length + unmatched.length + earlier.errors.length === 0) {
    return { checks, notices: [`Every check passed in ${file}, so there is nothing to rerun.`], problems };
  }
  const causes = [...notices, ...problems.map((problem) => problem.message)];
  throw new DqError([`None of the checks that did not pass in ${file} is selected.`, ...causes].join(' '), {
    code: 'nothing_selected',
    hint,
  });
}

/** A notice for each check to rerun that is weaker than the one that did not pass, so that its pass says less. */
export function findWeakenedChecks(earlier: RunReport, file: string, current: readonly DefinedCheck[]): string[] {
  const notPassed = earlier.results.filter(({ status }) => status !== 'pass');
  return compareChecks({ earlier: notPassed, current, since: file, mayCoverOtherTargets: false })
    .filter(({ change }) => change === 'weakened')
    .map(({ name, reason }) => `${name} may be weaker than the check that did not pass in ${file}: ${reason}.`);
}

/** A problem if this run's `--vars`, which sets `given`, lacks a variable that the earlier run set. */
export function findMissingVars(earlier: RunReport, file: string, given: readonly string[]): Problem[] {
  const missing = earlier.var_names?.filter((name) => !given.includes(name)) ?? [];
  if (missing.length === 0) return [];
  const message = `The run of ${file} set ${missing.join(', ')} with --vars, and this run does not, so its checks may differ.`;
  return [{ code: 'gate_blocked', message, hint: 'Give the same --vars. A report does not store their values.' }];
}

/** The new checks that are most similar to one that was removed. Each has its warehouse, and its table or its type. */
function findSuccessors<Check extends RerunCheck>(gone: CheckResult, unreported: readonly Check[]): Check[] {
  const similarity = ({ warehouse, table, type, column }: Check): number => {
    if (warehouse !== gone.warehouse || (table !== gone.table && type !== gone.type)) return 0;
    return [table === gone.table, type === gone.type, column === gone.column].filter(Boolean).length;
  };
  const best = unreported.reduce((highest, check) => Math.max(highest, similarity(check)), 1);
  return unreported.filter((check) => similarity(check) === best);
}

function nameKey({ warehouse, name }: CheckName): string {
  return checkKey({ warehouse, id: name });
}
