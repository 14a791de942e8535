import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect } from 'vitest';
import { type CheckOptions, check } from '../../src/api/check.js';
import type { CheckResult } from '../../src/results/run-report.js';
import { tempProject } from '../support/cli.js';
import type { Sandbox, TestEngine } from '../support/sandbox.js';

/** A sandbox for the surrounding `describe`, filled by `sql`. */
export function useSandbox(engine: TestEngine, sql: string | ((schema: string) => string)): () => Sandbox {
  let sandbox: Sandbox;
  beforeAll(async () => {
    sandbox = await engine.createSandbox();
    await sandbox.run(typeof sql === 'string' ? sql : sql(sandbox.schema));
  });
  afterAll(() => sandbox?.drop());
  return () => sandbox;
}

/** A `dq.yml` project on the sandbox, with this spec. */
export function projectOf(sandbox: Sandbox, spec: string | object, files: Record<string, string> = {}): string {
  return tempProject({
    ...files,
    'dq.yml': JSON.stringify({ warehouses: { main: sandbox.fields } }),
    'checks/spec.yml': typeof spec === 'string' ? spec : JSON.stringify(spec, null, 1),
  });
}

export function outcomeOf({ status, failures, blind_spot }: CheckResult) {
  return { status, failures, blind: blind_spot?.failures };
}

/** Runs a spec by the planner and by plain queries, which must agree, and gives the planner's results in order. */
export async function judge(
  sandbox: Sandbox,
  spec: string | object,
  options: CheckOptions = {},
): Promise<CheckResult[]> {
  const projectDir = projectOf(sandbox, spec);
  const planned = await check({ projectDir, ...options });
  const plain = await check({ projectDir, ...options, optimize: false });
  expect(planned.errors).toEqual([]);
  expect(planned.results.map(outcomeOf)).toEqual(plain.results.map(outcomeOf));
  return [...planned.results];
}

/** One check, written in YAML's flow style, on one table. Other tables that it refers to are given as models too. */
export async function judgeOne(
  sandbox: Sandbox,
  table: string,
  test: string,
  options: CheckOptions = {},
): Promise<CheckResult> {
  const others = [...test.matchAll(/ref\('(\w+)'\)/g)].map((match) => match[1]).filter((name) => name !== table);
  const models = [`  - name: ${table}\n    tests:\n      - ${test}`, ...others.map((name) => `  - name: ${name}`)];
  const [result] = await judge(sandbox, `models:\n${models.join('\n')}\n`, options);
  return result;
}

/**
 * As `judgeOne` for many checks, in one project that is run when the first result is wanted. Each is looked up by its
 * table and text.
 */
export function judgeTogether(
  sandbox: () => Sandbox,
  checks: readonly (readonly [table: string, test: string])[],
  options: CheckOptions = {},
): (table: string, test: string) => Promise<CheckResult | undefined> {
  const others = checks.flatMap(([, test]) => [...test.matchAll(/ref\('(\w+)'\)/g)].map((match) => match[1]));
  const models = [...new Set([...checks.map(([table]) => table), ...others])].map((name) => {
    const tests = checks.flatMap(([table, test], at) => (table === name ? test.replace('{', `{name: c${at}, `) : []));
    return `  - name: ${name}\n    tests: [${tests.join(', ')}]\n`;
  });
  let results: Promise<CheckResult[]> | undefined;
  return async (table, test) => {
    results ??= judge(sandbox(), `models:\n${models.join('')}`, options);
    const at = checks.findIndex((each) => each[0] === table && each[1] === test);
    return (await results).find(({ name }) => name === `c${at}`);
  };
}

export function caseFile(name: string, file: string): string {
  return fileURLToPath(new URL(`../cases/${name}/${file}`, import.meta.url));
}

/** A case's `load.sql`, aimed at another schema. */
export function caseData(name: string): (schema: string) => string {
  return (schema) =>
    readFileSync(caseFile(name, 'load.sql'), 'utf8')
      .replace('create schema cases;', '')
      .replaceAll(' cases.', ` ${schema}.`);
}

/** A copy of a case's dbt project, with a profile for the sandbox. */
export function caseProject(name: string, sandbox: Sandbox): string {
  const profile = { cases: { target: sandbox.engine, outputs: { [sandbox.engine]: sandbox.fields } } };
  const dir = tempProject({ 'profiles.yml': JSON.stringify(profile) });
  cpSync(caseFile(name, ''), dir, { recursive: true });
  const sources = join(dir, 'models/sources.yml');
  writeFileSync(sources, readFileSync(sources, 'utf8').replace('schema: cases', `schema: ${sandbox.schema}`));
  return dir;
}
