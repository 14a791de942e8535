import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadProject } from '../project/load-project.js';
import type { CheckResult } from '../results/run-report.js';
import { type RunOptions, runChecks } from '../run/run.js';
import { DqError, ProblemsError } from '../support/errors.js';
import { plural } from '../support/wording.js';
import { cancelled } from '../warehouse/deadline.js';
import type { Connection } from './connection.js';
import type { Proposal, Spec } from './model.js';
import { specLines } from './spec-text.js';

/**
 * Runs the specs as `dq check` would, from a folder of their own. A guess or a warning that does not pass is
 * dropped. Any other check that does not gets an objection.
 */
export async function tryOut(specs: readonly Spec[], connection: Connection, options: RunOptions): Promise<Spec[]> {
  const names = new Map(specs.flatMap(({ checks }) => checks).map((check, at) => [check, `trial_${at}`]));
  const named = specs.map(({ model, checks }) => ({
    model,
    checks: checks.map((check) => ({ ...check, arguments: { ...check.arguments, name: names.get(check) ?? '' } })),
  }));
  const results = new Map((await run(named, connection, options)).map((result) => [result.name, result]));
  return specs.map(({ model, checks }) => {
    const answered = new Set<string>();
    const judged = checks.flatMap((check): Proposal[] => {
      const result = results.get(names.get(check) ?? '');
      const passes = result?.status === 'pass';
      if (!passes && check.warns) return [];
      if (check.question === undefined) return [passes ? check : { ...check, objection: objectionTo(result) }];
      if (!passes || answered.has(check.question)) return [];
      answered.add(check.question);
      return [check];
    });
    return { model, checks: judged };
  });
}

async function run(
  specs: readonly Spec[],
  connection: Connection,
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
    const { results, problems } = await runChecks(project, project.checks, { ...options, samples: 0 });
    if (options.signal?.aborted) throw cancelled();
    if (problems.length > 0) throw new ProblemsError(problems);
    // A line that is lost now must not read as data that breaks every rule.
    if (!results.some(({ status }) => status === 'pass')) {
      throw new DqError(`None of the drafted checks passed. ${results[0]?.message ?? ''}`, { hint: results[0]?.hint });
    }
    return results;
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
}

/** An error's own words may quote a value, so they stay out of the file. */
function objectionTo(result: CheckResult | undefined): string {
  return result?.failures
    ? `Switched off: it had ${plural(result.failures, 'failure')}. Mend the data, then switch it on.`
    : 'Switched off: it could not be judged. Switch it on to see why.';
}
