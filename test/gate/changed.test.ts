import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { narrowToChanged } from '../../src/gate/run-gated.js';
import { loadProject } from '../../src/project/load-project.js';
import { DBT, DQ } from '../project/projects.js';
import { tempProject } from '../support/cli.js';
import { repository } from './changed-repository.js';

const spec = (name, type = 'not_null', section = 'models') =>
  `${section}:\n  - name: ${name}\n    columns: [{name: id, tests: [{${type}: {name: on_${name}}}]}]\n`;
const macro = (name, body = '1') => `{% macro ${name}() %}${body}{% endmacro %}`;
const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([path, text]) => [join(folder, path), text]));

async function affected(projectDir, changedSince = 'main', options = {}) {
  const project = await loadProject({ projectDir, env: {} });
  const { checks, notices } = await narrowToChanged(project, project.checks, { changedSince, ...options });
  const names = checks
    .map(({ name }) => name)
    .sort()
    .join(' ');
  return notices[0].startsWith('Every check runs') && checks.length === project.checks.length ? notices[0] : names;
}

describe('a dbt project in a subfolder', () => {
  const FILES = {
    ...DBT,
    'models/a.sql': "select {{ outer() }} from {{ ref('seeded') }}",
    'models/b.sql': "select * from {{ ref('a') }}",
    'models/c.sql': 'select 1',
    'models/a.yml': spec('a'),
    'models/b.yml': spec('b', 'custom'),
    'models/c.yml': spec('c', 'mine'),
    'models/moves.yml': 'models: [{name: b, config: {alias: other}}]',
    'checks/types.yml':
      'check_types:\n  - {name: mine, arguments: {column_name: column}, row: {fails: "{{ bound() }} = 2"}}',
    'seeds/seeded.csv': 'id\n1\n',
    'macros/outer.sql': macro('outer', '{{ inner() }}'),
    'macros/inner.sql': macro('inner') + macro('spare'),
    'macros/bound.sql': macro('bound'),
    'macros/custom.sql': '{% test custom(model, column_name) %}select 1{% endtest %}',
    'tests/joined.sql': "select * from {{ ref('c') }}",
  };
  let repo: ReturnType<typeof repository>;
  const project = () => join(repo.dir, 'the shop');
  beforeAll(() => {
    repo = repository({ ...under('the shop', FILES), 'app/main.py': '' });
    // What main has gained since is not this branch's change.
    repo.git('checkout', '--quiet', 'main');
    repo.write({ 'the shop/models/c.sql': 'select 2' });
    repo.commit();
    repo.git('checkout', '--quiet', 'work');
    repo.git('tag', 'start');
  });
  const everything = (why) => expect.stringMatching(new RegExp(`^Every check runs, since .*${why}`));

  test.each([
    ['nothing', {}, ''],
    [
      'prose, reports and other folders',
      { 'README.md': 'x', 'old.json': '{"dq_version": "1"}', 'target/x.sql': '', '../app/main.py': 'x' },
      '',
    ],
    ['a model', { 'models/b.sql': 'select 2' }, 'on_b'],
    ['an upstream model', { 'models/a.sql': 'select 2' }, 'on_a on_b'],
    ['a seed', { 'seeds/seeded.csv': 'id\n2\n' }, 'on_a on_b'],
    ['a spec', { 'models/c.yml': spec('c') }, 'joined on_c'],
    ['a deleted spec that placed a table', { 'models/moves.yml': null }, 'on_b'],
    ["a macro's macro", { 'macros/inner.sql': macro('inner', '2') + macro('spare') }, 'on_a on_b'],
    ['a generic test', { 'macros/custom.sql': `${FILES['macros/custom.sql']}\n` }, 'on_b'],
    ['a check type', { 'checks/types.yml': `${FILES['checks/types.yml']}\n` }, 'on_c'],
    ["a check type's macro", { 'macros/bound.sql': macro('bound', '2') }, 'on_c'],
    ['a new test', { 'tests/né w.sql': 'select 1' }, 'né w'],
    ['a deleted test', { 'tests/joined.sql': null }, ''],
    ['a moved model', { 'models/c.sql': null, 'models/marts/c.sql': 'select 1' }, 'joined on_c'],
    ['a deleted model', { 'seeds/seeded.csv': null }, everything('seeded.csv is gone')],
    ['a lost macro', { 'macros/inner.sql': macro('inner') }, everything('no longer defines spare')],
    [
      'a naming macro',
      { 'macros/outer.sql': FILES['macros/outer.sql'] + macro('generate_alias_name') },
      everything('any check may use'),
    ],
    ['settings', { 'dbt_project.yml': `${DBT['dbt_project.yml']}\nvars: {a: 1}` }, everything('dbt_project.yml')],
    ['packages', { 'packages.yml': 'packages: []' }, everything('packages.yml')],
    ['variables elsewhere', { '../ci/vars.yml': 'a: 1' }, everything('vars.yml')],
    ['an unknown file', { 'load.py': '' }, everything('cannot tell what depends on it')],
  ])('%s', async (_, changes, expected) => {
    repo.git('reset', '--quiet', '--hard', 'start');
    repo.git('clean', '--quiet', '-fd');
    repo.write(under('the shop', changes));
    expect(await affected(project())).toEqual(expected);
    repo.commit();
    expect(await affected(project())).toEqual(expected);
  });

  test.each(['mian', 'main..work', '^main', '--output=made', '$(touch made)', 'main; touch made'])(
    'the ref %s is an error, and only text',
    async (ref) => {
      await expect(affected(project(), ref)).rejects.toThrow('has no commit');
      expect([repo.dir, project()].some((dir) => existsSync(join(dir, 'made')))).toBe(false);
    },
  );

  test('runs everything where git cannot tell', async () => {
    const clone = join(tempProject(), 'clone');
    repo.git('clone', '--quiet', '--depth', '1', '--no-single-branch', `file://${repo.dir}`, clone);
    expect(await affected(join(clone, 'the shop'), 'v1')).toEqual(everything('shallow clone lacks "v1"'));
    expect(await affected(join(clone, 'the shop'), 'origin/main')).toEqual(everything('lacks its merge base'));
    expect(await affected(project(), '')).toEqual(everything('names no commit'));
    expect(await affected(tempProject(FILES))).toEqual(everything('not a git repository'));
  });
});

test('data files reach their own tables, and files that git ignores count as changed', async () => {
  const repo = repository({
    '.gitignore': 'data/private.csv\nchecks/made.yml',
    'dq.yml': 'warehouses: {w: {type: duckdb, files: [data, {logs: "logs/*.csv"}]}}',
    ...Object.fromEntries(['orders', 'private', 'logs', 'made'].map((name) => [`checks/${name}.yml`, spec(name)])),
    'checks/own.yml': `${spec('own')}    file: {path: exports/x.txt}`,
    ...Object.fromEntries(
      ['data/Orders.csv', 'data/private.csv', 'data/made.csv', 'logs/1.csv', 'exports/x.txt'].map((file) => [
        file,
        'id\n1\n',
      ]),
    ),
  });
  const link = join(tempProject(), 'link');
  symlinkSync(repo.dir, link);
  expect(await affected(link)).toBe('on_made on_private');
  repo.write({ 'logs/2.csv': 'id\n2\n', 'kept/run.txt': '' });
  expect(await affected(link, 'main', { history: join(link, 'kept') })).toBe('on_logs on_made on_private');
  repo.write({ 'logs/2.csv': null, 'kept/run.txt': null, 'data/Orders.csv': 'id\n', 'exports/x.txt': 'id\n' });
  expect(await affected(link)).toBe('on_made on_orders on_own on_private');
});

test("what may build a dq project's tables counts, wherever it is", async () => {
  const repo = repository(under('quality', { ...DQ, 'checks/orders.yml': spec('orders') }));
  const after = (changes) => {
    repo.write(changes);
    return affected(join(repo.dir, 'quality'));
  };
  expect(await after({ 'web/index.js': '' })).toBe('');
  expect(await after({ 'jobs/orders.py': '' })).toContain('orders.py has changed, and may build a table');
  expect(await after({ 'jobs/orders.py': null, 'migrations/7.sql': '' })).toContain('7.sql has changed');
});
