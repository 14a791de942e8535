import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { findChangesSince, UnknownImpactError } from '../../src/gate/changed-files.js';
import { withEarlierProject } from '../../src/gate/earlier-project.js';
import { findLostChecks } from '../../src/gate/report-lost-checks.js';
import { narrowToChanged } from '../../src/gate/run-gated.js';
import { loadProject } from '../../src/project/index.js';
import { tempProject } from '../support/cli.js';
import { refusalOf } from '../support/unit.js';
import { repository } from './changed-repository.js';

afterEach(() => vi.unstubAllEnvs());

describe('the changes since a ref', () => {
  let repo: ReturnType<typeof repository>;
  beforeAll(() => {
    const names = ['edited', 'deleted', 'moved', 'assumed', 'skipped', 'kept S x'];
    repo = repository({ '.gitignore': 'ignored', ...Object.fromEntries(names.map((name) => [name, `old ${name}`])) });
    repo.git('mv', 'moved', 'renamed');
    repo.commit();
    repo.write({ edited: 'new', deleted: null, 'sub/new': '', ignored: '' });
    repo.git('update-index', '--assume-unchanged', 'assumed');
    repo.git('update-index', '--skip-worktree', 'skipped');
    repo.git('update-ref', 'refs/remotes/origin/release', 'main');
    repo.git('tag', 'unrelated', String(repo.git('commit-tree', 'HEAD^{tree}', '-m', 'Other')).trim());
  });
  const whyUnknown = (ref, dir = repo.dir) =>
    findChangesSince(ref, dir).catch((error) => error instanceof UnknownImpactError && error.message);

  test('are those of the commits and of the working tree', async () => {
    const { root, changed, existed, tracked, earlierText } = await findChangesSince('main', join(repo.dir, 'sub'));
    expect([changed, existed, tracked].map((files) => [...files].map((file) => relative(root, file)).sort())).toEqual([
      ['deleted', 'edited', 'moved', 'renamed', 'sub/new'],
      ['deleted', 'edited', 'moved'],
      ['.gitignore', 'deleted', 'edited', 'kept S x', 'renamed'],
    ]);
    expect(await earlierText(join(repo.dir, 'edited'))).toBe('old edited');
    await expect(earlierText(join(repo.dir, 'renamed'))).rejects.toThrow(/^git says "path .* does not exist in .*"$/);
  });

  const general = 'Name a branch, a tag or a commit that has been fetched, such as origin/main.';
  test.each([
    ['--all', general],
    ['main\n', general],
    ['0', general],
    [`${'0'.repeat(40)}x`, general],
    [`x${'0'.repeat(40)}`, general],
    ['release', 'Did you mean "origin/release"?'],
    ['mainn', 'Did you mean "main"?'],
  ])('are refused for %j', async (ref, hint) => {
    const message = `--changed-since: this repository has no commit "${ref}".`;
    expect(await refusalOf(() => findChangesSince(ref, repo.dir))).toEqual({ code: 'git_error', message, hint });
  });

  test('are unknown without a commit, a shared history, a repository or git', async () => {
    for (const ref of ['', '  ', '0'.repeat(40)]) expect(await whyUnknown(ref)).toBe('--changed-since names no commit');
    expect(await whyUnknown('unrelated')).toBe('"unrelated" shares no history with HEAD');
    const clone = tempProject();
    expect(await whyUnknown('main', clone)).toMatch(/^git says "not a git repository.*"$/);
    repo.git('clone', '--quiet', '--depth=1', '--no-single-branch', `file://${repo.dir}`, clone);
    expect(await whyUnknown('v1', clone)).toBe('this shallow clone lacks "v1" (fetch the whole history)');
    expect(await whyUnknown('origin/main', clone)).toBe(
      'this shallow clone lacks its merge base with "origin/main" (fetch the whole history)',
    );
    vi.stubEnv('PATH', clone);
    expect(await whyUnknown('main')).toBe('git is not installed');
  });
});

describe('the checks that a change affects', () => {
  let repo: ReturnType<typeof repository>;
  beforeAll(() => {
    repo = repository({ 'same.sql': '', 'edited.sql': '', '.gitignore': 'ignored.sql' });
    repo.write({ 'edited.sql': 'new', 'ignored.sql': '', 'history/a': '' });
  });

  /** Each node has one file, may read other nodes, and is a check if its name starts with c. */
  async function narrow(graph, { shared = {}, lost = 0 } = {}) {
    const nodes = Object.keys(graph).map((name) => ({ name, check: name.startsWith('c') ? name : undefined }));
    const inputsOf = ({ file = 'same', reads = '', ...rest }) => ({
      files: [join(repo.dir, `${file}.sql`)],
      dataPaths: [],
      tables: nodes.filter(({ name }) => reads.split(' ').includes(name)),
      ...rest,
    });
    const usesEdited = Object.values(graph).some(({ file }) => file === 'edited');
    const inputs = {
      ...{
        folders: [usesEdited ? repo.dir : join(repo.dir, 'project')],
        dataFolders: [],
        testFolders: [],
        isDbt: true,
      },
      ...{ installFolder: join(repo.dir, 'packages'), settingsFiles: [], environmentFiles: [], unnamedMacros: [] },
      shared: inputsOf(shared),
      nodes: new Map(nodes.map((node) => [node, inputsOf(graph[node.name])])),
    };
    const selected = [...nodes.flatMap(({ check }) => check ?? []), 'other'];
    const options = { changedSince: 'main', history: join(repo.dir, 'history') };
    const { checks, notices } = await narrowToChanged(
      { dir: repo.dir, inputs: async () => inputs },
      selected,
      options,
      lost,
    );
    return [checks.join(' '), ...notices];
  }
  const [edited, ignored, untraced] = [{ file: 'edited' }, { file: 'ignored' }, { unknown: 'runs a query' }];
  const some = (count, total) => `Changes since main could affect ${count} of ${total} checks.`;
  const all = (reason) => ['c other', `Every check runs, since ${reason}.`];
  const hook = all('a hook of a may change other tables or what they use');
  const always = 'A check always runs if dq cannot list all that it reads. For one, a runs a query.';

  test.each([
    [{ a: edited, b: { reads: 'a' }, c: { reads: 'b' }, c2: {} }, { lost: 1 }, ['c', some(1, 3)]],
    [{ a: edited, c: {} }, {}, ['', 'Nothing that the checks depend on has changed since main, so none ran.']],
    [{ a: edited, c: {} }, { lost: 1 }, ['', 'Changes since main affect no check that is left, so none ran.']],
    [
      { b: ignored, a: ignored, c: { reads: 'a' } },
      {},
      ['c', some(1, 2), 'Checks whose files git does not track always run, such as those of a.'],
    ],
    [{ b: untraced, a: { ...untraced, writesElsewhere: true }, c: { reads: 'a' } }, {}, ['c', some(1, 2), always]],
    [{ b: edited, a: { ...untraced, writesElsewhere: true }, c: {} }, {}, hook],
    [{ a: { ...ignored, writesElsewhere: true }, c: {} }, {}, hook],
    [{ c: {} }, { shared: { unknown: 'a hook is odd' } }, all('a hook is odd')],
    [
      { b: {}, a: edited, c: {} },
      { shared: { reads: 'a b' } },
      all('a may have changed, and a hook or a shared macro reads it'),
    ],
  ])('in %j, with %j', async (graph, setting, outcome) => {
    expect(await narrow(graph, setting)).toEqual(outcome);
  });

  test('are not guessed after an error of another kind', async () => {
    await expect(narrowToChanged({ dir: repo.dir }, [], { changedSince: 'typo' })).rejects.toThrow('has no commit');
  });
});

describe('the earlier project', () => {
  const settings = 'warehouses: {main: {type: duckdb, path: ":memory:"}}';
  const spec = (...columns) =>
    JSON.stringify({
      models: [{ name: columns[0], tests: columns.map((name) => ({ not_null: { name, column_name: name } })) }],
    });
  const base = {
    'p/dq.yml': settings,
    'p/checks/a.yml': spec('a', 'b'),
    'p/checks/c.yml': spec('c'),
    'p/notes.txt': 'old',
  };
  const names = ({ checks }) => checks.map(({ name }) => name).join(' ');
  function earlier(files, changes, paths: string[] = [], use = names) {
    const { dir, write } = repository(files);
    write(changes);
    return withEarlierProject(
      'main',
      { projectDir: join(dir, 'p'), paths: paths.map((path) => join(dir, path)), env: {} },
      use,
    );
  }

  test.each([
    ['an edit of no source', base, { 'p/notes.txt': 'new', 'p/a.sql.txt': '' }, [], undefined],
    ['a deleted file', base, { 'p/notes.txt': null }, [], 'a b c'],
    [
      'edited, deleted and added specs',
      base,
      { 'p/checks/a.yml': spec('a'), 'p/checks/c.yml': null, 'p/checks/new/d.yaml': spec('d'), 'p/notes.txt': '' },
      [],
      'a b c',
    ],
    [
      'a path',
      base,
      { 'p/checks/a.yml': spec('a'), 'p/checks/d.yml': spec('d') },
      ['p/checks/a.yml', 'p/checks/d.yml'],
      'a b',
    ],
    ['a new path', base, { 'p/checks/d.yml': spec('d') }, ['p/checks/d.yml'], undefined],
    ['a new project', { 'p/notes.txt': '' }, base, [], undefined],
    ['a new dbt project', { 'p/notes.txt': '' }, { 'p/dbt_project.yml': 'name: p' }, [], undefined],
  ])('with %s', async (_, files, changes, paths, checks) => {
    expect(await earlier(files, changes, paths)).toBe(checks);
  });

  test('has the earlier text of each source file, and is removed afterwards', async () => {
    const sources = ['a.SQL', 'a.yaml', 'a.jinja', 'a.jinja2', 'a.j2', '.dbtignore'].map((name) => `other/${name}`);
    const filesOf = (text) =>
      Object.fromEntries([...sources, 'other/a.csv', 'other/b.csv'].map((path) => [path, text]));
    const read = ({ dir }) => ({
      dir,
      texts: Object.keys(filesOf('')).map((path) => readFileSync(join(dir, '..', path), 'utf8')),
    });
    const { dir, texts } = await earlier(
      { ...base, ...filesOf('old') },
      { ...filesOf('new'), 'other/b.csv': null },
      [],
      read,
    );
    expect(texts).toEqual([...sources.map(() => 'old'), 'new', '']);
    expect(existsSync(dir)).toBe(false);
  });

  test('that does not load gives its own error', async () => {
    await expect(earlier({ ...base, 'p/dq.yml': 'warehouses: [' }, base)).rejects.toMatchObject({
      code: 'invalid_yaml',
    });
  });

  test('shows once each check that is lost since both a ref and a baseline', async () => {
    const result = (name) => ({ name, warehouse: 'main', status: 'pass', failures: 0 });
    const { dir, write } = repository({
      ...base,
      'r.json': JSON.stringify({ version: 1, results: [result('b'), result('x')] }),
    });
    write({ 'p/checks/a.yml': spec('a') });
    symlinkSync('p', join(dir, 'link'));
    const options = { projectDir: join(dir, 'link'), env: {} };
    const gate = { changedSince: 'main', baseline: join(dir, 'r.json') };
    const { checks } = await findLostChecks(await loadProject(options), gate, options, {});
    expect(checks.map(({ name, change, since }) => `${name} ${change} since ${since}`)).toEqual([
      'b removed since main',
      'x removed since the baseline',
    ]);
  });
});
