import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { load } from 'js-yaml';
import { describe, expect, it } from 'vitest';
import { runDq, tempProject } from '../support/cli.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

function runAction(args) {
  const { inputs, runs } = load(readFileSync(join(ROOT, 'action.yml'), 'utf8'));
  const step = runs.steps.find(({ id }) => id === 'dq');
  const given = { 'project-dir': join(ROOT, 'examples/shop'), args };
  const expand = (text) =>
    text.replace(/\$\{\{ (?:inputs\.(\S+)|github\.action_path) \}\}/, (_, name) =>
      name ? (given[name] ?? inputs[name].default) : ROOT,
    );
  const cwd = tempProject();
  const env = {
    PATH: process.env.PATH,
    GITHUB_ACTIONS: 'true',
    GITHUB_WORKSPACE: ROOT,
    GITHUB_OUTPUT: 'output',
    GITHUB_STEP_SUMMARY: 'summary',
    ...Object.fromEntries(Object.entries(step.env).map(([name, value]) => [name, expand(value)])),
  };
  return { cwd, ...spawnSync('bash', ['-eo', 'pipefail', '-c', step.run], { cwd, env, encoding: 'utf8' }) };
}

describe("the GitHub action's script", () => {
  it('passes on the exit code, annotates the spec and writes the reports', () => {
    const { status, stdout, cwd } = runAction(`--vars '{max_discount: 0.2, note: "$(touch ran)"}'`);
    expect(status).toBe(1);
    expect(stdout).toMatch(/^::error file=examples\/shop\/checks\/orders\.yml,line=\d+/m);
    expect(readFileSync(join(cwd, 'output'), 'utf8')).toBe('exit-code=1\n');
    expect(['summary', 'dq-report.xml', 'dq-report.json', 'ran'].map((file) => existsSync(join(cwd, file)))).toEqual([
      true,
      true,
      true,
      false,
    ]);
  });

  it('runs with no further arguments, and not at all with an open quote', () => {
    expect(runAction('').status).toBe(0);
    expect(runAction(`--warn-error "`)).toMatchObject({ status: 1, stdout: '' });
  });
});

it('has every flag that the CI recipes use', async () => {
  const folder = join(ROOT, 'examples/ci');
  const calls = readdirSync(folder).flatMap((file) => [
    ...readFileSync(join(folder, file), 'utf8').matchAll(/(?:--no-install |^ +)dq (\w+)(.*)/gm),
  ]);
  expect(calls.length).toBeGreaterThan(5);
  for (const name of new Set(calls.map(([, command]) => command))) {
    const { stdout } = await runDq([name, '--help']);
    const used = calls.filter(([, command]) => command === name).flatMap(([, , rest]) => rest.match(/--[\w-]+/g));
    expect(used.filter((flag) => !stdout.includes(`${flag} `))).toEqual([]);
  }
});
