import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runDq } from '../support/cli.js';
import { testEngines } from '../support/engines.js';
import { caseData, caseFile, caseProject, useSandbox } from './harness.js';

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

async function runCase(name, sandbox, flags) {
  const dir = caseProject(name, sandbox);
  const outcome = await runDq(['check', '--profiles-dir', '.', '--json', 'out.json', ...flags], { cwd: dir });
  return { ...outcome, report: readJson(join(dir, 'out.json')) };
}

/** A count is compared wherever the expected file has one. */
function expectVerdicts(report, expected) {
  const found = report.results.map(({ name, status, failures, message }) => [
    name,
    { status, message, ...(expected[name]?.failures === undefined ? {} : { failures }) },
  ]);
  expect(report.errors).toEqual([]);
  expect(Object.fromEntries(found)).toEqual(expected);
}

const PLANS = [{ flags: [] }, { flags: ['--no-optimize'] }];

describe.each(testEngines)('on $name', (engine) => {
  describe('the built-in cases', () => {
    const sandbox = useSandbox(engine, caseData('builtin'));

    it.each(PLANS)("get dbt's status and count, with flags $flags", { timeout: 120_000 }, async ({ flags }) => {
      const { code, report } = await runCase('builtin', sandbox(), flags);
      expectVerdicts(report, readJson(caseFile('builtin', 'expected.json')));
      expect(code).toBe(1);
      const withoutSamples = report.results.filter((result) => result.status !== 'pass' && !result.samples?.length);
      expect(withoutSamples.map(({ name }) => name)).toEqual([]);
    });
  });

  describe('the blind-spot cases', () => {
    const sandbox = useSandbox(engine, caseData('strict'));
    const strict = readJson(caseFile('strict', 'expected-strict.json'));

    it.each(PLANS)('pass with a note in a dbt project, with flags $flags', async ({ flags }) => {
      const { code, report, stdout } = await runCase('strict', sandbox(), flags);
      expectVerdicts(report, readJson(caseFile('strict', 'expected.json')));
      const noted = report.results.filter((result) => result.blind_spot).map(({ name }) => name);
      expect(noted.sort()).toEqual(Object.keys(strict).filter((name) => strict[name].status === 'fail'));
      expect(stdout.split('\n')[0]).toContain('dbt mode');
      expect(code).toBe(0);
    });

    it.each(PLANS)('fail with --strict, with flags $flags', async ({ flags }) => {
      const { code, report, stdout } = await runCase('strict', sandbox(), ['--strict', ...flags]);
      expectVerdicts(report, strict);
      expect(stdout.split('\n')[0]).toContain('strict');
      expect(code).toBe(1);
    });
  });
});
