/**
 * Applies a selection to a project, for every command that takes one, and explains a selection that matches nothing.
 */
import type { Check, DbtFlags, Project, Selection } from '../project/index.js';
import { DqError, formatNotice } from '../support/index.js';

const ALLOWING_NOTHING = "To pass instead, add --warn-error-options '{silence: [NothingToDo]}'.";
const NOTHING_TO_CHECK = 'Compared with the artifacts in --state, no check is selected, so there is nothing to run.';

/**
 * The selected checks, with the project's notices and the selection's. Selecting nothing is an error, unless the
 * selection compares with an earlier run.
 */
export function selectChecks(project: Project, selection: Selection): ReturnType<Project['select']> {
  const { dbtFlags } = project;
  const selected = project.select(selection);
  const notices = [...project.notices, ...judgeUnmatchedSelectors(selected, dbtFlags)];
  const checks = keepResourceTypes(project, selected.checks);
  if (checks.length > 0) return { checks, notices };
  const action = dbtFlags.actionFor('NothingToDo');
  if (selected.mayBeEmpty && action !== 'error') return { checks, notices: [...notices, NOTHING_TO_CHECK] };
  const [message, hint] =
    selected.checks.length > 0
      ? [
          'No selected test is of the resource types asked for.',
          'The types of tests are test and unit_test. `dq ls` lists other nodes.',
        ]
      : explainEmptySelection(project, selection);
  if (action === 'allowed' || action === 'silence') return { checks, notices: [...notices, message] };
  const wayOut = dbtFlags.command ? ` ${ALLOWING_NOTHING}` : '';
  throw new DqError([message, ...notices].join(' '), { code: 'nothing_selected', hint: hint + wayOut });
}

/** A selection's notices. In a dbt project, `warn_error` can make an error of a selector that matches nothing. */
export function judgeUnmatchedSelectors(
  { notices, unmatched = [] }: Pick<ReturnType<Project['select']>, 'notices' | 'unmatched'>,
  flags: DbtFlags,
): readonly string[] {
  const action = flags.actionFor('NoNodesForSelectionCriteria');
  if (action === 'error' && unmatched.length > 0 && flags.isDbtProject) {
    throw new DqError(unmatched.join(' '), {
      code: 'nothing_selected',
      hint: 'warn_error makes this warning an error.',
    });
  }
  return action === 'silence' ? notices.filter((notice) => !unmatched.includes(notice)) : notices;
}

/** Whether `--resource-type` and `--exclude-resource-type` let a node of this kind through. */
export function isWantedResourceType(kind: string, flags: DbtFlags): boolean {
  const wanted = flags.list('resource_types');
  const names = [kind, 'all', ...(kind === 'analysis' ? [] : ['default'])];
  const isWanted = (wanted.length > 0 ? wanted : ['default']).some((type) => names.includes(type));
  return isWanted && !flags.list('exclude_resource_types').includes(kind);
}

/** As in dbt, resource types choose among tests, and do not apply to freshness. */
function keepResourceTypes({ graphs, dbtFlags }: Project, checks: readonly Check[]): readonly Check[] {
  const unwanted = graphs.flatMap(({ nodes }) =>
    nodes.filter(({ kind, check, isFreshness }) => check && !isFreshness && !isWantedResourceType(kind, dbtFlags)),
  );
  const left = new Set(unwanted.map(({ check }) => check));
  return checks.filter((check) => !left.has(check));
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
