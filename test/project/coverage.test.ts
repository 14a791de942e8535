import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { coverage } from '../../src/api/coverage.js';
import { loadProject } from '../../src/project/load-project.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { runDq, tempProject } from '../support/cli.js';
import { testEngines } from '../support/engines.js';

const SPEC = `models:
  - name: orders
    data_tests: [{expression_is_true: {expression: total > 0, where: note is null}}]
    columns:
      - {name: buyer, data_tests: [{relationships: {to: "ref('people')", field: id}}]}
      - {name: note}
  - name: people`;
const lines = ({ tables }) =>
  tables.map(({ table, checks, unchecked }) =>
    `${table.split('.').at(-1)} ${checks} ${unchecked}`.toLowerCase().trim(),
  );

describe.each(testEngines)('on $name', (engine) => {
  const sandbox = useSandbox(engine, 'create table orders (id int, buyer int, total int, note int)');

  test('the catalog shows what the spec does not mention', async () => {
    for (const name of ['people', 'stray']) await sandbox().run(`create table ${name} (id int)`);
    const projectDir = projectOf(sandbox(), SPEC);
    expect(lines(await coverage({ projectDir }))).toEqual(['orders 2 id,note', 'people 0 id', 'stray 0']);
    expect(lines(await coverage({ projectDir, select: ['people'] }))).toEqual(['people 0 id']);
  });
});

test('without a connection it goes by the spec, and says so', async () => {
  const found = await coverage({
    projectDir: tempProject({ 'dq.yml': 'name: p', 'checks/s.yml': SPEC }),
    dialect: 'mysql',
  });
  expect(lines(found)).toEqual(['orders 2 note', 'people 0']);
  expect(found.notices).toEqual([expect.stringContaining('are those of the specs')]);
});

test('dq list --coverage on files, in a folder with no project', async () => {
  const cwd = tempProject({
    'shop.yml': SPEC,
    'data/orders.csv': 'id,buyer,total,note\n1,1,1,1',
    'data/people.csv': 'id\n1',
  });
  const { code, stdout } = await runDq(['list', 'shop.yml', '--files', 'data', '--coverage'], { cwd });
  expect({ code, stdout }).toEqual({
    code: 0,
    stdout: `orders  files  2 checks, none on id, note
people  files  no check

Checks cover 1 of 2 tables, and 2 of 5 columns in the project's tables.
`,
  });
  expect((await loadProject({ projectDir: cwd, paths: [join(cwd, 'shop.yml')], dialect: 'duckdb' })).name).toBe('shop');
});
