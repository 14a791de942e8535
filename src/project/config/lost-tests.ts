/** Decides whether the tests that stale YAML loses in a dbt project are errors or, by `--lost-tests warn`, warnings. */
import { formatNotice, type Problem } from '../../support/index.js';
import type { DbtFlags, LostTestsMode } from '../model/index.js';

export const LOST_TESTS_MODES = ['error', 'warn'] as const;
export const LOST_TESTS_HINT = 'To carry on without such tests, use --lost-tests warn (lost_tests: warn in dq.yml).';

/** The lost tests that keep a run from passing, and a notice for each of the others. */
export function judgeLostTests(
  lost: readonly Problem[],
  settings: { readonly lostTestsMode: LostTestsMode; readonly dbtFlags: DbtFlags },
  projectDir: string,
): { errors: Problem[]; notices: string[] } {
  const withHint = (problem: Problem, hint: string): Problem => ({
    ...problem,
    hint: [problem.hint, hint].filter(Boolean).join(' '),
  });
  if (settings.lostTestsMode === 'error') {
    return { errors: lost.map((problem) => withHint(problem, LOST_TESTS_HINT)), notices: [] };
  }
  const isError = (problem: Problem): boolean =>
    eventsOf(problem).some((event) => settings.dbtFlags.actionFor(event) === 'error');
  return {
    errors: lost.filter(isError).map((problem) => withHint(problem, 'warn_error makes this warning an error.')),
    notices: lost
      .filter((problem) => !isError(problem))
      .map((problem) => `Warning, lost test: ${formatNotice(problem, projectDir)}`),
  };
}

/** The warnings that dbt gives for the same mistake. */
function eventsOf({ code }: Problem): string[] {
  if (code === 'unknown_table') return ['NoNodeForYamlKey', 'NodeNotFoundOrDisabled'];
  return [code === 'invalid_yaml' ? 'DuplicateYAMLKeysDeprecation' : 'CustomKeyInObjectDeprecation'];
}
