import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { junitErrors } from '../report/junit-schema.js';
import { runDq, tempProject } from '../support/cli.js';

const CASES = fileURLToPath(new URL('../cases', import.meta.url));
const VEGA_DATA = fileURLToPath(new URL('../../node_modules/vega-datasets/data', import.meta.url));

test('three million flights, straight from Parquet and CSV, get dbt’s verdicts', { timeout: 120_000 }, async () => {
  const out = tempProject();
  const project = join(CASES, 'flights');
  const reports = ['--json', join(out, 'results.json'), '--junit', join(out, 'junit.xml')];
  const { code, output } = await runDq(
    ['check', '--project-dir', project, '--profiles-dir', CASES, '--target', 'duckdb', ...reports],
    {
      cwd: out,
      env: { VEGA_DATA, DUCKDB_PATH: join(out, 'absent.duckdb') },
    },
  );
  expect(code, output).toBe(1);

  const { results } = JSON.parse(readFileSync(join(out, 'results.json'), 'utf8'));
  const verdicts = results.map(({ name, status, failures }) => [
    name,
    status === 'pass' ? { status } : { status, failures },
  ]);
  expect(Object.fromEntries(verdicts)).toEqual(JSON.parse(readFileSync(join(project, 'expected.json'), 'utf8')));

  const junit = readFileSync(join(out, 'junit.xml'), 'utf8');
  expect(await junitErrors(junit)).toEqual([]);
  expect(junit.match(/<testcase /g)).toHaveLength(19);
  expect(junit.match(/<failure /g)).toHaveLength(results.filter(({ status }) => status === 'fail').length);
  expect(existsSync(join(out, 'absent.duckdb'))).toBe(false);
});
