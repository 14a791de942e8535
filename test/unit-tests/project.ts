import { expect } from 'vitest';
import { check } from '../../src/api/check.js';
import { tempProject } from '../support/cli.js';

/** A dbt project on the sandbox. `unitTests` are objects, or YAML where a value's spelling matters. */
export function dbtProject(sandbox, unitTests, files = {}) {
  const entries = unitTests.map((each) => `  - ${typeof each === 'string' ? each : JSON.stringify(each)}`);
  return tempProject({
    'dbt_project.yml': 'name: shop\nprofile: shop\nvars: {big: 100}',
    'profiles.yml': JSON.stringify({ shop: { target: 'dev', outputs: { dev: sandbox.fields } } }),
    'models/unit.yml': `unit_tests:\n${entries.join('\n')}\n`,
    ...files,
  });
}

/** Runs a project, and gives its results by name. */
export async function resultsOf(projectDir, options = {}) {
  const report = await check({ projectDir, env: {}, ...options });
  expect(report.errors).toEqual([]);
  return Object.fromEntries(report.results.map((result) => [result.name, result]));
}

/** `pass`, `fail`, or an error's message. */
export function outcomeOf(result) {
  return result?.status === 'error' ? `error: ${result.message}` : result?.status;
}
