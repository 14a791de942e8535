import { basename, join, relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { UnknownImpactError } from '../../src/gate/changed-files.js';
import { ChangeImpact } from '../../src/gate/changed-impact.js';
import { listFiles, PathResolver } from '../../src/gate/changed-paths.js';
import { folderOf } from '../support/unit.js';

const FILES = {
  'p/orders.sql': '',
  'p/spec.yml': '',
  'p/macros.sql': '{% macro kept() %}',
  'p/data/a.csv': '',
  'conf/settings': '',
};

/** A repository whose project is in `p`. `nodes` maps each name to the files that it uses, and `data:` marks rows. */
function impactOf({
  files = {},
  changed = [],
  earlier = {},
  untracked = [],
  own = [],
  nodes = {},
  inputs = (_) => ({}),
}) {
  const root = folderOf({ ...FILES, ...files });
  const at = (path) => join(root, path);
  const uses = {
    orders: ['p/orders.sql', 'p/spec.yml'],
    users: ['p/macros.sql'],
    events: ['data:p/data/*.csv'],
    ...nodes,
  };
  const isData = (path) => path.startsWith('data:');
  const project = {
    ...{ folders: [at('p')], dataFolders: [at('rows')], testFolders: [at('p/tests')], installFolder: at('p/packages') },
    ...{ isDbt: true, settingsFiles: [at('conf/settings')], environmentFiles: [at('conf/secrets')] },
    ...{ shared: { files: [] }, unnamedMacros: [] },
    nodes: new Map(
      Object.entries(uses).map(([name, paths]) => [
        { name, sourceName: name === 'events' ? 'raw' : undefined },
        {
          files: paths.filter((path) => !isData(path)).map(at),
          dataPaths: paths.filter(isData).map((path) => at(path.slice(5))),
        },
      ]),
    ),
    ...inputs(at),
  };
  const changes = {
    root,
    changed: changed.map(at),
    existed: new Set(Object.keys(earlier).map(at)),
    tracked: Object.keys({ ...FILES, ...files })
      .filter((path) => !untracked.includes(path))
      .map(at),
    earlierText: async (file) => earlier[relative(root, file)],
  };
  return new ChangeImpact(project, at('p'), changes, own.map(at));
}

/** The names of the nodes that are found, or why every check must run. */
async function outcomeOf(find) {
  try {
    return (await find()).map(({ name }) => name).join(' ');
  } catch (error) {
    if (error instanceof UnknownImpactError) return error.message;
    throw error;
  }
}
const affected = (setting) => outcomeOf(() => impactOf(setting).findChanged());
const edit = (path, text = '', setting = {}) =>
  affected({ ...setting, files: { ...setting.files, [path]: text }, changed: [path] });
const remove = (path, text = '') => affected({ changed: [path], earlier: { [path]: text } });
const unknown = (name, how = 'has changed') => `${name} ${how}, and dq cannot tell what depends on it`;
const everything = (name) => `${name} has changed, and any check may depend on it`;
const each = (list) => test.each(list.split(' '));

describe('a changed file', () => {
  each('dq.yml dbt_project.yaml packages.yml package-lock.yml dependencies.yml selectors.yml .dbtignore')(
    '%s is a setting in the project only',
    async (name) => {
      expect([await edit(`p/${name}`), await edit(name)]).toEqual([everything(name), '']);
    },
  );
  each(
    'profiles.yml profiles.yaml .env .env.ci vars.yml prod-vars.yaml vars_prod.json ci.vars.env my.duckdb conf/settings conf/secrets',
  )('%s is a setting anywhere', async (name) => expect(await edit(name)).toBe(everything(`../${name}`)));
  each(
    'a.md a.rst a.PNG a.jpg a.jpeg a.gif a.svg a.pdf a.html a.xml a.prom a.log LICENSE CODEOWNERS .gitignore .gitkeep .DS_Store .user.yml target/a logs/a node_modules/a',
  )('%s affects nothing', async (name) => expect(await edit(`p/${name}`)).toBe(''));
  each(
    'my_dq.yml dq.yml.bak my_profiles.yml profiles.yml.bak envvars.yml varsity.yml a.md.txt NO_LICENSE LICENSE.txt a.json',
  )('%s in the project is unknown', async (name) => expect(await edit(`p/${name}`, '{}')).toBe(unknown(name)));

  const dq = { inputs: () => ({ isDbt: false }) };
  const mayBuild = (name) => `../${name} has changed, and may build a table that is checked`;
  test.each([
    ['p/orders.sql', '', {}, 'orders'],
    ['p/data/new.csv', '', {}, 'events'],
    ['p/data/a.md', '', { nodes: { notes: ['data:p/data'] } }, 'notes'],
    ['lib/a.sql', '', { nodes: { far: ['lib/a.sql'] } }, 'far'],
    ['rows/a.txt', '', {}, unknown('../rows/a.txt')],
    ['p/r.json', '{"dq_version": 1}', {}, ''],
    ['p/r.json', '{"dbt_schema_version": 1}', {}, ''],
    ['p/r.txt', '{"dq_version": 1}', {}, unknown('r.txt')],
    ['p/history/a', '', { own: ['p/history'] }, ''],
    ['p/a', '', { own: ['.'], inputs: (at) => ({ folders: [at('p'), at('../other')] }) }, unknown('a')],
    ['etl/a.sql', '', {}, ''],
    ['etl/a.SQL', '', dq, mayBuild('etl/a.SQL')],
    ['etl/orders.py', '', dq, mayBuild('etl/orders.py')],
    ['etl/a.sql.txt', '', dq, ''],
    ['p/tests/orders.sql', '', {}, unknown('tests/orders.sql')],
    ['p/new.yml', '', { earlier: { 'p/new.yml': 'models:\n- name: users' } }, unknown('new.yml')],
    ['p/link', '->../conf/a.txt', { files: { 'conf/a.txt': '' } }, unknown('link')],
    [
      'lib',
      '->real',
      { files: { 'real/a.sql': '' }, nodes: { far: ['lib/a.sql'] } },
      '../lib has changed, and holds files that checks read',
    ],
    ['lib', '->real', { files: { 'real/a.sql': '', 'real2/a.sql': '' }, nodes: { far: ['real2/a.sql'] } }, ''],
    ['p/a.csv', '->../conf/b.txt', { files: { 'conf/b.txt': '' }, nodes: { rows: ['data:p/*.csv'] } }, 'rows'],
    [
      'p/macros.sql',
      '',
      { inputs: (at) => ({ shared: { files: [at('p/spec.yml'), at('p/macros.sql')] } }) },
      'macros.sql has changed, and has a macro that any check may use',
    ],
  ])('%s, case %#', async (path, text, setting, outcome) => {
    expect(await edit(path, text, setting)).toBe(outcome);
  });

  test.each([
    ['p/old/orders.sql', '', 'orders'],
    ['p/old/orders.csv', '', 'orders'],
    ['p/old/orders.py', '', 'orders'],
    ['p/old/orders.txt', '', unknown('old/orders.txt', 'is gone')],
    ['p/data/old.csv', '', 'events'],
    ['p/tests/a.sql', '', ''],
    ['p/tests/a.sql.bak', '', unknown('tests/a.sql.bak', 'is gone')],
    ['p/a.sql', 'models:', unknown('a.sql', 'is gone')],
    ['p/a.json', '', unknown('a.json', 'is gone')],
    ['p/a.yml', 'version: 2\nmodels:\n- name: users # note\n- name: other', 'users'],
    ['p/a.yaml', 'sources: [{"name" : "raw"}, {name:orders, a: 1}]', 'events orders'],
    ['p/a.yml', "seeds:\n- name:  'users'\n  nickname: orders", 'users'],
    ['p/a.yml', 'snapshots:', ''],
    ['p/a.yml', 'my_models:', unknown('a.yml', 'is gone')],
    [
      'p/a.yml',
      'models:\n- name: "{{ var(1) }}"\n- name: a',
      'a.yml has changed, and described something whose name is computed',
    ],
  ])('%s that is deleted, and held %j', async (path, text, outcome) => {
    expect(await remove(path, text)).toBe(outcome);
  });

  const types = 'version: 2\ncheck_types:\n  - name: first\n  - name: second\n';
  test.each([
    ['macros.sql', '{% macro kept() %}', '{%macro kept(a) %}', 'users'],
    ['macros.sql', '{%- macro  gone() %}', '', 'macros.sql no longer defines gone'],
    ['macros.sql', '{%test gone() %}', '{% test other() %}', 'macros.sql no longer defines gone'],
    ['macros.sql', '{%+ data_test gone() %}', '', 'macros.sql no longer defines gone'],
    ['macros.sql', '{% materialization gone %}', '', 'macros.sql no longer defines gone'],
    ['macros.sql', 'name: {{ a }}\nname: orders', '', 'users'],
    ['spec.yml', types, 'check_types:\n  - name: first', 'spec.yml no longer defines second'],
    ['spec.yml', `${types}models:\n  - name: users`, types, 'orders users'],
    ['spec.yml', 'check_types:\n\n  - name: first', '', 'spec.yml no longer defines first'],
    ['spec.yml', '# check_types:\n  - name: first', '', 'orders'],
    ['data/a.csv', '{% macro gone() %}', '', 'events'],
  ])('%s that goes from %j to %j', async (name, before, now, outcome) => {
    expect(await edit(`p/${name}`, now, { earlier: { [`p/${name}`]: before } })).toBe(outcome);
  });

  test.each([
    ['p/macros.sql', 'old', 'hook in macros.sql has changed, and dbt may call it by itself'],
    ['p/macros.sql', 'the body', 'users'],
    ['p/orders.sql', 'old', 'orders'],
  ])('%s that held %j, beside a macro that dbt calls', async (path, before, outcome) => {
    const inputs = (at) => ({
      unnamedMacros: [{ name: 'hook', source: 'body', location: { file: at('p/macros.sql') } }],
    });
    expect(await edit(path, 'body', { earlier: { [path]: before }, inputs })).toBe(outcome);
  });
});

describe('what git cannot show', () => {
  const untracked = (name) => `git does not track ${name}, and any check may depend on it`;
  const installed = {
    files: { 'p/packages/m.sql': '', 'p/lock': '' },
    untracked: ['p/packages/m.sql'],
    nodes: { m: ['p/packages/m.sql'] },
  };
  const locked = (at) => ({ lockFile: at('p/lock') });
  const linked = { files: { 'p/link.sql': '->orders.sql' }, nodes: { linked: ['p/link.sql'] } };
  test.each([
    [{}, ''],
    [{ untracked: ['p/spec.yml', 'p/data/a.csv'] }, 'orders events'],
    [{ untracked: ['p/spec.yml'], changed: ['p/spec.yml'] }, ''],
    [{ nodes: { empty: ['data:p/none/*.csv'] } }, 'empty'],
    [{ untracked: ['conf/settings'] }, untracked('../conf/settings')],
    [{ inputs: (at) => ({ shared: { files: [at('p/x.sql')] } }) }, untracked('x.sql')],
    [{ inputs: (at) => ({ unnamedMacros: [{ location: { file: at('p/x.sql') } }] }) }, untracked('x.sql')],
    [{ inputs: (at) => ({ shared: { files: [at('p/packages/x.sql')] } }) }, ''],
    [installed, 'm'],
    [{ ...installed, inputs: locked }, ''],
    [{ ...installed, inputs: locked, untracked: ['p/packages/m.sql', 'p/spec.yml'] }, 'orders'],
    [{ ...installed, inputs: locked, untracked: ['p/packages/m.sql', 'p/lock'] }, 'm'],
    [linked, ''],
    [{ ...linked, untracked: ['p/link.sql'] }, 'linked'],
    [
      {
        files: { 'p/packages/own': '->..' },
        untracked: ['p/packages/own'],
        nodes: { m: ['p/packages/own/orders.sql'] },
      },
      '',
    ],
  ])('case %#', async (setting, outcome) => {
    expect(await outcomeOf(() => impactOf(setting).findNotInGit())).toBe(outcome);
  });
});

describe('paths', () => {
  const tree = {
    'd/A.csv': '',
    'd/b.txt': '',
    'd/s/c.csv': '',
    'd/s/t/e.csv': '',
    'd/.git/f.csv': '',
    'd/.DS_Store': '',
    'd/s/up': '->..',
    'd/broken.csv': '->none',
  };

  test.each([
    ['d', 'A.csv b.txt c.csv e.csv'],
    ['d/b.txt', 'b.txt'],
    ['d/a*.CSV', 'A.csv'],
    ['d/*/*.csv', 'c.csv'],
    ['d/s*', 'c.csv e.csv'],
    ['d/s/t/**', 'e.csv'],
    ['d/b.txt/**', 'b.txt'],
    ['d/b.txt/**/x', ''],
    ['d/**/*.csv', 'A.csv c.csv e.csv'],
    ['none/*', ''],
  ])('%s lists %j', (pattern, names) => {
    const files = listFiles(join(folderOf(tree), pattern)).map((file) => basename(file));
    expect([...new Set(files)].sort().join(' ')).toBe(names);
  });

  test.each([
    ['d', 'd d/x d/s/x', 'dx e/x'],
    ['d/b.txt', 'd/b.txt d/B.TXT', 'd/b.txt2 d'],
    ['d/*.CSV', 'd/gone.csv d/X.Csv', 'd/x.txt e/x.csv dx.csv'],
    ['d/*/*.csv', 'd/x/y.csv', 'd/xy.csv'],
    ['d/s/up/*.txt', 'd/x.txt', 'x.txt'],
  ])('%s covers %s, and not %s', (pattern, covered, others) => {
    const dir = folderOf(tree);
    const matches = new PathResolver().matcher(join(dir, pattern));
    expect(
      `${covered} ${others}`
        .split(' ')
        .filter((path) => matches(join(dir, path)))
        .join(' '),
    ).toBe(covered);
  });

  test('are followed through each link', () => {
    const dir = folderOf({ 'real/file': '', 'real/last': '->file', one: '->two', two: '->real' });
    const paths = new PathResolver();
    expect(paths.findLinks(join(dir, 'one/last')).map((link) => relative(dir, link))).toEqual([
      'one',
      'two',
      'real/last',
    ]);
    expect(paths.resolve(join(dir, 'one/gone/file'))).toBe(join(dir, 'real/gone/file'));
  });
});
