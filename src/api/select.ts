/**
 * Applies a selection to a project, for every command that takes one, and explains a selection that matches nothing.
 */
import type { Project, Selection } from '../project/index.js';
import { DqError, formatNotice } from '../support/index.js';

const NOTHING_TO_CHECK = 'Compared with the artifacts in --state, no check is selected, so there is nothing to run.';

/**
 * The selected checks, with the project's notices and the selection's. Selecting nothing is an error, unless the
 * selection compares with an earlier run.
 */
export function selectChecks(project: Project, selection: Selection): ReturnType<Project['select']> {
  const selected = project.select(selection);
  const notices = [...project.notices, ...selected.notices];
  if (selected.checks.length > 0) return { checks: selected.checks, notices };
  if (selected.mayBeEmpty) return { checks: [], notices: [...notices, NOTHING_TO_CHECK] };
  const [message, hint] = explainEmptySelection(project, selection);
  throw new DqError([message, ...notices].join(' '), { code: 'nothing_selected', hint });
}

/**
 * A notice for each test that is misplaced in its file, so that it never runs. This is for commands that judge no data:
 * in a run, such a test is an error.
 */
export function lostTestNotices({ lostTests, dir }: Project): string[] {
  return lostTests.map((lost) => formatNotice(lost, dir));
}

function explainEmptySelection(project: Project, selection: Selection): [message: string, hint: string] {
  if (selection.freshness === 'only') {
    return project.freshnessChecks.length === 0
      ? ['No table has freshness bounds.', 'Give a source a "loaded_at_field", and "freshness" with an "error_after".']
      : ['The selection matches no table with freshness bounds.', 'Select a source, as in --select source:NAME.'];
  }
  if (project.select({ ...selection, freshness: 'only' }).checks.length > 0) {
    return ['There is only freshness to check here.', 'Run `dq freshness`, or add --freshness.'];
  }
  return project.checks.length === 0
    ? ['No checks were found.', 'Specs are YAML files under checks/ or models/; `dq init` writes a first set.']
    : ['The selection matches no check.', '`dq list` shows the checks that there are.'];
}
