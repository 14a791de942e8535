/**
 * Runs scenarios: small projects, each in a folder with a `case.json` that lists commands and their right outcome.
 * The outcomes are model-labelled, from plain SQL, from dbt's documented behaviour or from what the data was given.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { runDq, tempProject } from '../support/cli.js';
import { createDatabase, type ScenarioEngine } from './databases.js';

interface Scenario {
  /** What a user did, and the right outcome. */
  readonly about: string;
  /** Where `load.sql` goes, if the folder has one. */
  readonly engine?: ScenarioEngine;
  readonly env?: Record<string, string>;
  readonly steps: readonly Step[];
}

/** One of `dq` (its arguments), `sh` and `sql`, with what is expected of it. A list means "any of these". */
interface Step {
  readonly dq?: string[];
  readonly sh?: string;
  readonly sql?: string;
  readonly exit?: number | number[];
  /** By check name, fields of its entry in the JSON report. */
  readonly results?: Record<string, Record<string, unknown>>;
  /** Texts that the output must and must not hold, in any letter case. */
  readonly has?: string[];
  readonly lacks?: string[];
}

type RunDq = (
  args: string[],
  options: { cwd: string; env: Record<string, string> },
) => Promise<{ code: number | null; output: string }>;

/** Declares a test for each scenario in a subfolder of this one. `dq` runs its commands. */
export function testScenarios(kind: string, dq: RunDq = runDq): void {
  const parent = join(import.meta.dirname, kind);
  for (const name of readdirSync(parent)) test(`${kind}/${name}`, () => runScenario(join(parent, name), dq), 180_000);
}

async function runScenario(folder: string, dq: RunDq): Promise<void> {
  const scenario: Scenario = JSON.parse(readFileSync(join(folder, 'case.json'), 'utf8'));
  const scratch = tempProject();
  const cwd = join(scratch, 'case');
  const reportFile = join(scratch, 'report.json');
  cpSync(folder, cwd, { recursive: true });

  const database = await createDatabase(scenario.engine ?? 'none', scratch);
  const env = { NO_COLOR: '1', ...database.env, ...scenario.env };
  const loadFile = join(cwd, 'load.sql');
  if (existsSync(loadFile)) {
    await database.run(readFileSync(loadFile, 'utf8'));
    rmSync(loadFile);
  }

  for (const [index, step] of scenario.steps.entries()) {
    rmSync(reportFile, { force: true });
    if (step.sql !== undefined) {
      await database.run(step.sql);
      continue;
    }
    const { code, output } = step.dq
      ? await dq([...step.dq, ...(step.results ? ['--json', reportFile] : [])], { cwd, env })
      : await runShell(step.sh ?? '', cwd, env);
    const context = `Step ${index + 1} of: ${scenario.about}\n${output}`;
    if (step.exit !== undefined) expect([step.exit].flat(), context).toContain(code);
    for (const wanted of step.has ?? []) expect(output.toLowerCase(), context).toContain(wanted.toLowerCase());
    for (const unwanted of step.lacks ?? [])
      expect(output.toLowerCase(), context).not.toContain(unwanted.toLowerCase());
    if (step.results) expectResults(step.results, reportFile, context);
  }
}

function expectResults(expected: NonNullable<Step['results']>, reportFile: string, context: string): void {
  const results: Record<string, unknown>[] = JSON.parse(readFileSync(reportFile, 'utf8')).results;
  for (const [name, fields] of Object.entries(expected)) {
    const result = results.findLast((candidate) => candidate.name === name);
    for (const [field, wanted] of Object.entries(fields)) {
      expect([wanted].flat(), `${name}.${field}. ${context}`).toContainEqual(result?.[field] ?? null);
    }
  }
}

async function runShell(script: string, cwd: string, env: NodeJS.ProcessEnv) {
  const child = spawn('bash', ['-c', script], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { code, output: stdout + stderr };
}
