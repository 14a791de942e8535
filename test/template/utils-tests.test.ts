/**
 * Each built-in test exists twice: as a check type in checks/, and as a macro that a project's own macros can call.
 * These tests hold the two to the same verdicts and counts.
 */

import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { builtinCheckTypes } from '../../src/check-types/builtin.js';
import { BUILTIN_PACKAGES } from '../../src/template/dbt/macros/index.js';
import { caseData, caseProject, projectOf, useSandbox } from '../checks/harness.js';
import { duckdbTestEngine } from '../support/duckdb-sandbox.js';
import { serverEngines } from '../support/engines.js';

const TYPES = [...builtinCheckTypes().values()].filter(
  (type) => ![undefined, 'elementary', 'dbt_expectations'].includes(type.package),
);

/** A project's override of each test, which only calls the built-in macro. It runs in place of the check type. */
const OVERRIDES = TYPES.map(
  (type) =>
    `{% macro default__test_${type.name}() %}{{ return(${type.package}.default__test_${type.name}(**kwargs)) }}{% endmacro %}`,
);

const ROW_COUNTS = ['test_name:equal_rowcount', 'test_name:fewer_rows_than'];

/** The case has the same checks on each table. This leaves a clean one, a dirty one, an empty one and one of NULLs. */
const exclude = ['worse_*', 'single_*', 'twin_*', 'doubled_*', 'part_*'];

const outcome = ({ status, failures, message }) => (status === 'pass' ? status : `${status} ${failures ?? message}`);
const byName = (results, read) => Object.fromEntries(results.map((result) => [result.name, read(result)]));

test('dbt and dbt-utils have the same tests as macros and as check types', () => {
  const macros = [...BUILTIN_PACKAGES].flatMap(([packageName, byMacroName]) =>
    [...byMacroName.keys()].filter((name) => name.startsWith('test_')).map((name) => `${packageName}.${name}`),
  );
  expect(macros.sort()).toEqual(TYPES.map((type) => `${type.package}.test_${type.name}`).sort());
});

describe.each([...serverEngines, duckdbTestEngine])('on $name', (engine) => {
  const sandbox = useSandbox(engine, caseData('builtin'));

  test('each macro gives the verdict and the count of its check type', async () => {
    const projectDir = caseProject('builtin', sandbox());
    const run = async (select, strict) =>
      (await check({ projectDir, select, exclude, strict, samples: 0, env: {} })).results;
    const everyType = TYPES.map((type) => `test_name:${type.name}`);
    // The macros count a missing side as 0 rows, which check types do only in strict mode.
    const asTypes = [...(await run(everyType, false)), ...(await run(ROW_COUNTS, true))];
    mkdirSync(join(projectDir, 'macros'));
    writeFileSync(join(projectDir, 'macros/overrides.sql'), OVERRIDES.join('\n'));
    const asMacros = await run(everyType, false);

    expect(byName(asMacros, outcome)).toEqual(byName(asTypes, outcome));
    // Every type has failing data, and every check did run as a macro.
    const failingTypes = new Set(asMacros.filter(({ status }) => status === 'fail').map(({ type }) => type));
    expect(failingTypes).toEqual(new Set(TYPES.map((type) => type.name)));
    const sqlAsType = byName(asTypes, ({ sql }) => sql);
    expect(asMacros.filter(({ name, sql }) => sql === sqlAsType[name]).map(({ name }) => name)).toEqual([]);
  });

  test("relationships_where does not read the child's key when the parent lacks the column", async () => {
    await sandbox().run('create table child as select 1 as id; create table parent as select 2 as code');
    const call = "{{ dbt_utils.default__test_relationships_where(ref('child'), 'id', ref('parent'), 'id') }}";
    const projectDir = projectOf(sandbox(), 'models: [{name: child}, {name: parent}]', { 'tests/orphans.sql': call });
    const { results } = await check({ projectDir, env: {} });
    expect(results).toMatchObject([{ status: 'error', message: expect.stringMatching(/column.*\bid\b/i) }]);
  });
});
