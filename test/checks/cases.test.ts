import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { runDq } from '../support/cli.js';
import { allEngines, postgresEngine } from '../support/engines.js';
import { caseData, caseFile, caseProject, useSandbox } from './harness.js';

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

function runCase(name, sandbox, options) {
  const projectDir = caseProject(name, sandbox);
  return check({ projectDir, profilesDir: projectDir, ...options });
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

const PLANS = [{ optimize: true }, { optimize: false }];

describe.each(allEngines)('on $name', (engine) => {
  describe('the built-in cases', () => {
    const sandbox = useSandbox(engine, caseData('builtin'));

    it.each(PLANS)("get dbt's status and count, with optimize $optimize", { timeout: 120_000 }, async (plan) => {
      const report = await runCase('builtin', sandbox(), plan);
      expectVerdicts(report, readJson(caseFile('builtin', 'expected.json')));
      expect(report.exit_code).toBe(1);
      const withoutSamples = report.results.filter((result) => result.status !== 'pass' && !result.samples?.length);
      expect(withoutSamples.map(({ name }) => name)).toEqual([]);
    });
  });

  describe('the blind-spot cases', () => {
    const sandbox = useSandbox(engine, caseData('strict'));
    const strict = readJson(caseFile('strict', 'expected-strict.json'));

    it.each(PLANS)('pass with a note in a dbt project, with optimize $optimize', async (plan) => {
      const report = await runCase('strict', sandbox(), plan);
      expectVerdicts(report, readJson(caseFile('strict', 'expected.json')));
      const noted = report.results.filter((result) => result.blind_spot).map(({ name }) => name);
      expect(noted.sort()).toEqual(Object.keys(strict).filter((name) => strict[name].status === 'fail'));
      expect(report.mode).toBe('dbt');
      expect(report.exit_code).toBe(0);
    });

    it.each(PLANS)('fail in strict mode, with optimize $optimize', async (plan) => {
      const report = await runCase('strict', sandbox(), { ...plan, strict: true });
      expectVerdicts(report, strict);
      expect(report.mode).toBe('strict');
      expect(report.exit_code).toBe(1);
    });
  });
});

describe('the command line', () => {
  const sandbox = useSandbox(postgresEngine, caseData('strict'));

  it.each([
    [[], 'dbt mode', 'expected.json', 0],
    [['--strict', '--no-optimize'], 'strict mode', 'expected-strict.json', 1],
  ])('with %j names %s first, and gives its verdicts', async (flags, mode, expected, exitCode) => {
    const args = ['check', '--profiles-dir', '.', '--json', '-', ...flags];
    const { code, stdout, stderr } = await runDq(args, { cwd: caseProject('strict', sandbox()) });
    expectVerdicts(JSON.parse(stdout), readJson(caseFile('strict', expected)));
    expect(stderr.split('\n')[0]).toContain(mode);
    expect(code).toBe(exitCode);
  });
});
