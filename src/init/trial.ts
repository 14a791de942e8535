/** Runs the proposed checks once, in a temporary project, so that `dq init` writes only checks that pass. */

import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadProject } from '../project/index.js';
import type { CheckResult } from '../results/index.js';
import { type RunOptions, runChecks } from '../run/index.js';
import { DqError, ProblemsError, plural } from '../support/index.js';
import { cancelledError } from '../warehouse/index.js';
import type { InitConnection } from './connection.js';
import type { Proposal, Spec } from './model.js';
import { type RunProposals, replayAnomalyChecks } from './replay.js';
import { specLines } from './spec-text.js';

const MAX_REPLAY_SAMPLES = 100;

/**
 * Runs the specs as `dq check` would. A warning that does not pass is dropped. Guesses with the same `question` are
 * alternatives, and only the first that passes is kept. Any other check that does not pass gets an `objection`: the
 * reason for which it is written commented out. Anomaly checks are replayed instead.
 */
export async function tryProposals(
  specs: readonly Spec[],
  connection: InitConnection,
  options: RunOptions,
): Promise<Spec[]> {
  const others = specs.map((spec) => ({ ...spec, checks: spec.checks.filter(({ type }) => type !== 'anomaly') }));
  const results = await runProposals(others, connection, { ...options, samples: 0 });
  // A lost connection must not look like data that breaks every rule.
  if (![...results.values()].some((result) => result?.status === 'pass')) {
    const [first] = results.values();
    throw new DqError(`None of the drafted checks passed. ${first?.message ?? ''}`, {
      code: 'cannot_judge',
      hint: first?.hint,
    });
  }
  // The samples of an anomaly check cost no query.
  const replayed = await replayAnomalyChecks(specs, (some) =>
    runProposals(some, connection, { ...options, samples: MAX_REPLAY_SAMPLES }),
  );
  return replayed.map((spec) => {
    const answeredQuestions = new Set<string>();
    const kept = spec.checks.flatMap((check): Proposal[] => {
      if (check.type === 'anomaly') return [check];
      const result = results.get(check);
      const passes = result?.status === 'pass';
      if (!passes && check.warns) return [];
      if (check.question === undefined) return [passes ? check : { ...check, objection: describeWhyDisabled(result) }];
      if (!passes || answeredQuestions.has(check.question)) return [];
      answeredQuestions.add(check.question);
      return [check];
    });
    return { ...spec, checks: kept };
  });
}

async function runProposals(
  specs: readonly Spec[],
  connection: InitConnection,
  options: RunOptions,
): ReturnType<RunProposals> {
  // Each check gets a unique name for this run, by which its result is found.
  const names = new Map(specs.flatMap(({ checks }) => checks).map((check, at) => [check, `trial_${at}`]));
  if (names.size === 0) return new Map();
  const named = specs.map(({ model, checks }) => ({
    model,
    checks: checks.map((check) => ({ ...check, arguments: { ...check.arguments, name: names.get(check) ?? '' } })),
  }));
  const results = new Map((await runInTempProject(named, connection, options)).map((result) => [result.name, result]));
  return new Map([...names].map(([check, name]) => [check, results.get(name)]));
}

async function runInTempProject(
  specs: readonly Spec[],
  connection: InitConnection,
  options: RunOptions,
): Promise<readonly CheckResult[]> {
  const dir = await mkdtemp(join(tmpdir(), 'dq-init-'));
  try {
    await mkdir(join(dir, 'checks'));
    await writeFile(join(dir, 'dq.yml'), connection.lines(dir).join('\n'));
    for (const [at, spec] of specs.entries()) {
      await writeFile(join(dir, 'checks', `${at}.yml`), specLines(spec, connection.config.dialect).join('\n'));
    }
    const project = await loadProject({ projectDir: dir, env: connection.env });
    const { results, problems } = await runChecks(project, project.checks, options);
    if (options.signal?.aborted) throw cancelledError();
    if (problems.length > 0) throw new ProblemsError(problems);
    return results;
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
}

/** The comment above a disabled check. An error's message may quote a value, so it stays out of the file. */
function describeWhyDisabled(result: CheckResult | undefined): string {
  return result?.failures
    ? `Switched off: it had ${plural(result.failures, 'failure')}. Fix the data, then switch it on.`
    : 'Switched off: it could not be judged. Switch it on to see why.';
}
