import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { UTILS_TESTS } from '../../src/template/dbt/macros/utils-tests.js';
import { caseData, caseFile, caseProject, projectOf, useSandbox } from '../checks/harness.js';
import { duckdbTestEngine } from '../support/duckdb-sandbox.js';
import { serverEngines } from '../support/engines.js';

/** Puts a macro that only calls the built-in one in the place of each check type. */
const CALLERS = Object.keys(UTILS_TESTS).map(
  (name) => `{% macro default__${name}() %}{{ return(dbt_utils.default__${name}(**kwargs)) }}{% endmacro %}`,
);

const ROW_COUNTS = ['test_name:equal_rowcount', 'test_name:fewer_rows_than'];

/** The case has the same checks on each table. This leaves a clean one, a dirty one, an empty one and one of NULLs. */
const exclude = ['worse_*', 'single_*', 'twin_*', 'doubled_*', 'part_*'];

describe.each([...serverEngines, duckdbTestEngine])('on $name', (engine) => {
  const sandbox = useSandbox(engine, caseData('builtin'));

  test("dbt-utils' tests, called as macros, give dbt's verdicts without the package", async () => {
    const projectDir = caseProject('builtin', sandbox());
    const expected = JSON.parse(readFileSync(caseFile('builtin', 'expected.json'), 'utf8'));
    // The macros count a missing side as no rows, which is what strict mode does.
    const counts = await check({ projectDir, select: ROW_COUNTS, exclude, strict: true, samples: 0, env: {} });
    for (const result of counts.results) expected[result.name] = result;
    mkdirSync(join(projectDir, 'macros'));
    writeFileSync(join(projectDir, 'macros/callers.sql'), CALLERS.join('\n'));
    const select = Object.keys(UTILS_TESTS).map((name) => name.replace('test_', 'test_name:'));
    const { results } = await check({ projectDir, select, exclude, samples: 0, env: {} });
    const outcome = ({ status, failures, message }) =>
      status === 'pass' ? status : `${status} ${failures ?? message}`;
    const differing = results.filter((result) => outcome(result) !== outcome(expected[result.name]));
    expect(new Set(results.map((result) => `test_${result.type}`))).toEqual(new Set(Object.keys(UTILS_TESTS)));
    expect(
      differing.map((result) => `${result.name}: ${outcome(result)}, not ${outcome(expected[result.name])}`),
    ).toEqual([]);
  });

  test("relationships_where does not take the child's key for a column that the parent lacks", async () => {
    await sandbox().run('create table child as select 1 as id; create table parent as select 2 as code');
    const call = "{{ dbt_utils.default__test_relationships_where(ref('child'), 'id', ref('parent'), 'id') }}";
    const projectDir = projectOf(sandbox(), 'models: [{name: child}, {name: parent}]', { 'tests/orphans.sql': call });
    const { results } = await check({ projectDir, env: {} });
    expect(results).toMatchObject([{ status: 'error', message: expect.stringMatching(/column.*\bid\b/i) }]);
  });
});
