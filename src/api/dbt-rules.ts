/** Turns dbt's settings into the rules of a run: which warnings fail, when it stops, and what dq leaves undone. */
import type { Check, Project } from '../project/index.js';
import { plural } from '../support/index.js';
import { booleanOf, scalarText } from '../yaml/index.js';

interface RunRules {
  readonly failFast?: boolean;
  /** Whether a test's warning is a failure. */
  readonly failsTests: boolean;
  readonly notices: readonly string[];
  failsOnWarning(check: Check): boolean;
}

const ALL_WARNINGS_FLAG = 'require_all_warnings_handled_by_warn_error';

export function readRunRules(project: Project, checks: readonly Check[]): RunRules {
  const { dbtFlags: flags } = project;
  const isError = (event: string): boolean => flags.actionFor(event) === 'error';
  // Without this flag, dbt before 1.12 lets warn_error act on a test's result but not on a source's freshness.
  const coversAll = flags.boolean(ALL_WARNINGS_FLAG);
  const testEvents = ['LogTestResult', ...(coversAll ? ['RunResultWarning', 'RunResultWarningMessage'] : [])];
  const failsTests = testEvents.some(isError);
  // The --warn-error of dq's own commands, and its variable, cover freshness too.
  const isOwnSetting = flags.command === undefined && flags.boolean('warn_error') && !flags.isFromProject('warn_error');
  const failsFreshness = isError('LogFreshnessResult') && (isOwnSetting || coversAll) === true;
  const freshness = new Set(project.freshnessChecks);
  const sparesFreshness =
    isError('LogFreshnessResult') && !failsFreshness && checks.some((check) => freshness.has(check));
  return {
    failFast: flags.boolean('fail_fast'),
    failsTests,
    failsOnWarning: (check) => (freshness.has(check) ? failsFreshness : failsTests),
    notices: [
      ...(sparesFreshness && coversAll === undefined
        ? [
            `A freshness warning stays a warning, as in dbt before 1.12. To fail on it, set the flag ${ALL_WARNINGS_FLAG}.`,
          ]
        : []),
      ...(flags.boolean('store_failures') ? [] : unstoredFailureNotices(project, checks)),
    ],
  };
}

function unstoredFailureNotices({ graphs }: Project, checks: readonly Check[]): string[] {
  const configs = new Map(graphs.flatMap(({ nodes }) => nodes.map((node) => [node.check, node.config] as const)));
  const storing = checks.filter((check) => {
    const textOf = (key: string): string | undefined => scalarText(configs.get(check)?.get(key)?.value);
    const storeAs = textOf('store_failures_as');
    return storeAs ? storeAs !== 'ephemeral' : booleanOf(textOf('store_failures') ?? '');
  });
  if (storing.length === 0) return [];
  const tests = plural(storing.length, 'test');
  return [`The failing rows of ${tests} with store_failures were not stored; --store-failures stores them.`];
}
