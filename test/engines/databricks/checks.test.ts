import { expect, test } from 'vitest';
import { check } from '../../../src/api/check.js';
import { judgeOne, projectOf, useSandbox } from '../../checks/harness.js';
import { tempProject } from '../../support/cli.js';
import { databricksTestEngine } from '../../support/databricks-sandbox.js';

const sandbox = useSandbox(
  databricksTestEngine,
  `create table parent (pk int not null); insert into parent values (1), (1);
  create table child (fk int not null, word string); insert into child values (1, 'its'), (2, 'x')`,
);

test.skipIf(process.env.DQ_TEST_DATABRICKS_URL).each([
  ['parent', 'unique: {column_name: pk}', ['pk']],
  ['child', `relationships: {column_name: fk, to: "ref('parent')", field: pk}`, ['fk', 'pk']],
])('on Databricks, no declared key of %s can answer %s', async (table, spec, columns) => {
  const { statements } = sandbox().standIn;
  statements.clear();
  expect(await judgeOne(sandbox(), table, spec)).toMatchObject({ status: 'fail', failures: 1 });
  const sent = [...statements.values()].map(({ sql }) => sql).join('\n');
  for (const column of columns) expect(sent).toMatch(new RegExp(`least\\((\\w+\\.)?\`${column}\``));
  expect(sent).not.toMatch(/`[pf]k` as dq_key|(group by|distinct) (\w+\.)?`[pf]k`|`[pf]k` =|= (\w+\.)?`[pf]k`/);
});

test.skipIf(process.env.DQ_TEST_DATABRICKS_URL)(
  'with ANSI mode off, a row that cannot be cast does not pass',
  async () => {
    const spec = 'models: [{name: child, tests: [accepted_range: {column_name: word, min_value: 0}]}]';
    const { database } = sandbox().standIn;
    for (const isAnsi of [false, true]) {
      database.isAnsi = isAnsi;
      expect((await check({ projectDir: projectOf(sandbox(), spec) })).exit_code).toBe(2);
    }
  },
);

test('dispatches to a macro for Spark before the default one, as dbt does', async () => {
  const macro = (prefix, rows) => `{% macro ${prefix}__rows() %}select 1 as n limit ${rows}{% endmacro %}`;
  const projectDir = tempProject({
    'dbt_project.yml': 'name: shop\nprofile: shop\n',
    'profiles.yml': JSON.stringify({ shop: { target: 'main', outputs: { main: sandbox().fields } } }),
    'macros/rows.sql': macro('default', 0) + macro('spark', 1),
    'tests/dispatched.sql': "{{ adapter.dispatch('rows')() }}",
  });
  expect((await check({ projectDir, profilesDir: projectDir })).results).toMatchObject([{ status: 'fail' }]);
});
