/**
 * Compares the project's checks with those of the baseline or a git ref, and adds the removed and weakened ones to the
 * report. With `--fail-on-removed` they fail the run.
 */

import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Check, Project, ProjectOptions, Selection } from '../project/index.js';
import { isWithin, locateProject } from '../project/index.js';
import type { LostCheck, RunReport } from '../results/index.js';
import { checkKey, EXIT, readReport } from '../results/index.js';
import { DqError, groupBy, messageOf, plural, portablePath, problemsOf, redact } from '../support/index.js';
import { withEarlierColumns } from './column-checks.js';
import { recordDefinition } from './definition.js';
import { type CheckVersions, compareChecks, type DefinedCheck } from './lost-checks.js';
import { everyCheck, type GateOptions } from './run-gated.js';

/** The checks that a change has removed or weakened. */
export interface LostChecks {
  readonly checks: readonly LostCheck[];
  /** Whether they fail the run, because of `failOnRemoved`. */
  readonly blocks: boolean;
  /** Why the project could not be compared with the git ref. */
  readonly comparisonError?: string;
}

/**
 * Finds the checks that were removed or weakened since the baseline and since the git ref, for those that are given.
 */
export async function findLostChecks(
  project: Project,
  gate: GateOptions,
  options: ProjectOptions,
  selection: Selection,
): Promise<LostChecks | undefined> {
  const { baseline, changedSince, failOnRemoved = false } = gate;
  if (baseline === undefined && changedSince === undefined) {
    if (!failOnRemoved) return undefined;
    throw new DqError('--fail-on-removed has nothing to compare the checks with.', {
      code: 'invalid_option',
      hint: 'Add --baseline FILE or --changed-since GIT_REF.',
    });
  }
  const currentFor = (earlier: readonly DefinedCheck[]): DefinedCheck[] =>
    defineChecks(project, withEarlierColumns(everyCheck(project), earlier));
  const lost: LostCheck[] = [];
  let comparisonError: string | undefined;
  if (changedSince !== undefined) {
    const { withEarlierProject } = await import('./earlier-project.js');
    try {
      await withEarlierProject(changedSince, options, (before) => {
        const defined = defineChecks(before);
        const versions = {
          earlier: defined,
          current: currentFor(defined),
          since: changedSince,
          mayCoverOtherTargets: false,
        };
        lost.push(...compareChecks(versions));
        // Other jobs may rely on the default selection, whatever this one selects.
        const defaultSelection: Selection = {};
        for (const each of [selection, defaultSelection]) {
          const earlier = defineChecks(before, trySelect(before, each) ?? []);
          lost.push(...findDeselected({ ...versions, earlier }, project, each, lost));
        }
      });
    } catch (error) {
      const cause = (problemsOf(error)[0]?.message ?? messageOf(error)).replace(/\.$/, '');
      comparisonError = `Cannot tell which checks are removed or weakened since ${changedSince}: ${cause}.`;
    }
  }
  if (baseline !== undefined) {
    const report = readReport(baseline);
    const earlier = withinPaths(report.results, project, options);
    const versions = { earlier, current: currentFor(earlier), since: 'the baseline', mayCoverOtherTargets: true };
    lost.push(...compareChecks(versions));
    // A report without definitions does not record its selection either.
    if (earlier.every(({ definition }) => definition))
      lost.push(...findDeselected(versions, project, report.selection ?? {}, lost));
  }
  // A check that is lost since both the ref and the baseline is listed once.
  const copies = groupBy(lost, ({ warehouse, name, change }) => JSON.stringify([warehouse, name, change]));
  const checks = [...copies.values()].flatMap((same) => same.filter(({ since }) => since === same[0]?.since));
  return { checks, blocks: failOnRemoved && checks.length > 0, comparisonError };
}

/** Adds the lost checks to the report. With `failOnRemoved` they fail the run, and a failed comparison is an error. */
export function reportLostChecks(report: RunReport, losses: LostChecks | undefined, options: GateOptions): RunReport {
  if (!losses) return report;
  const notices = [...report.notices];
  const errors = [...report.errors];
  let exitCode = report.exit_code;
  if (losses.blocks) {
    notices.push(`--fail-on-removed fails this run for ${plural(losses.checks.length, 'removed or weakened check')}.`);
    exitCode = Math.max(exitCode, EXIT.failed);
  }
  if (losses.comparisonError && options.failOnRemoved) {
    const hint = '--fail-on-removed needs the whole git history, and a project that loads at that ref.';
    errors.push({ code: 'git_error', message: redact(losses.comparisonError), hint });
    exitCode = Math.max(exitCode, EXIT.notJudged);
  } else if (losses.comparisonError) {
    notices.push(redact(losses.comparisonError));
  }
  const lost = losses.checks.map((check) => ({ ...check, blocks: losses.blocks }));
  return { ...report, exit_code: exitCode, errors, notices, lost_checks: lost };
}

/** The earlier checks that `selection` took then and leaves out today, other than those that are `known` to be lost. */
function findDeselected(
  versions: CheckVersions,
  project: Project,
  selection: Selection,
  known: readonly LostCheck[],
): LostCheck[] {
  const selected = trySelect(project, selection);
  if (!selected) return [];
  const isKnown = ({ name, warehouse }: LostCheck): boolean =>
    known.some((other) => other.name === name && other.warehouse === warehouse);
  const keys = new Set(withEarlierColumns(selected, versions.earlier).map(checkKey));
  return compareChecks({ ...versions, current: versions.current.filter((check) => keys.has(checkKey(check))) })
    .filter((check) => !isKnown(check))
    .map((check) => ({ ...check, change: 'removed', reason: 'it is no longer selected' }));
}

/**
 * Undefined if the selection cannot be compared between versions: it names a selector that this one lacks, or it
 * depends on `--state`, and so is meant to differ.
 */
function trySelect(project: Project, selection: Selection): readonly Check[] | undefined {
  try {
    const { checks, mayBeEmpty: readsState } = project.select({ ...selection, freshness: true });
    return readsState ? undefined : checks;
  } catch (error) {
    if (!(error instanceof DqError)) throw error;
    return undefined;
  }
}

function defineChecks(project: Project, checks: readonly Check[] = everyCheck(project)): DefinedCheck[] {
  return checks.map((check) => {
    const { id, name, warehouse, type, table, column, location } = check;
    const file = portablePath(project.dir, location.file);
    return { id, name, warehouse, type, table, column, file, line: location.line, definition: recordDefinition(check) };
  });
}

/** With PATH arguments the other specs are not loaded, so their checks count as removed only if the file is gone. */
function withinPaths(earlier: readonly DefinedCheck[], project: Project, options: ProjectOptions): DefinedCheck[] {
  const { paths } = locateProject(options, options.env ?? process.env);
  return earlier.filter(({ file }) => {
    const path = resolve(project.dir, file);
    return paths.length === 0 || !existsSync(path) || paths.some((given) => isWithin(given, path));
  });
}
