/** `dq deps` against a stand-in for dbt's package hub, on a loopback port. */
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { readDependencies } from '../../src/project/config/packages/declared.js';
import { writeLockFile } from '../../src/project/config/packages/lock-file.js';
import { installPackages } from '../../src/project/install-packages.js';
import { loadProject } from '../../src/project/load-project.js';
import { Problems, problemsOf } from '../../src/support/index.js';
import { settingsScope } from '../../src/template/index.js';
import { tempProject } from '../support/cli.js';
import { DQ } from './projects.js';

/** By path: a body, or a function that answers. */
const served = new Map();
let hub = '';
const server = createServer((request, response) => {
  const answer = served.get(request.url);
  if (typeof answer === 'function') answer(response, request);
  else response.writeHead(answer ? 200 : 404).end(answer);
});

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  hub = `http://127.0.0.1:${server.address().port}`;
});
afterAll(() => void server.close().closeAllConnections());

/** Each entry is a path with its text, or with the header fields of a link. */
function archive(entries) {
  const blocks = entries.flatMap(([path, content]) => {
    const body = Buffer.from(typeof content === 'string' ? content : '');
    const header = new Header({ path, type: 'File', mode: 0o644, size: body.length, ...(content.type && content) });
    header.encode();
    return [header.block, body, Buffer.alloc(-body.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

const filesOf = (name, version) => [
  ['top/dbt_project.yml', `name: ${name}`],
  ['top/macros/m.sql', `{% macro version() %}${version}{% endmacro %}`],
];

function publish(name, releases, more = {}) {
  const versions = Object.entries(releases).map(([version, fields]) => {
    served.set(`/${name}-${version}.tgz`, archive(filesOf(name, version)));
    return [version, { name, packages: [], downloads: { tarball: `${hub}/${name}-${version}.tgz` }, ...fields }];
  });
  served.set(`/api/v1/acme/${name}.json`, JSON.stringify({ name, versions: Object.fromEntries(versions), ...more }));
}

beforeEach(() => {
  served.clear();
  publish('base', {
    '1.2.0': {},
    '1.10.0': {},
    '1.9.0': {},
    '1.11.0-rc.2': {},
    '1.11.0-rc.10': {},
    '2.0.0-b1': {},
    '3.0.0': { require_dbt_version: ['>=9.0.0'] },
  });
  publish('rules', { '1.0.0': { packages: [{ package: 'acme/base', version: ['>=1.0.0', '<1.10.0'] }] } });
});

const base = (version, more) => ({ package: 'acme/base', version, ...more });
const RULES = { package: 'acme/rules', version: '1.0.0' };

function projectWith(packages, file = 'packages.yml') {
  const dir = tempProject({ ...DQ, [file]: JSON.stringify({ packages }) });
  const lines = [];
  const read = (path) => readFileSync(join(dir, path), 'utf8');
  return {
    dir,
    lines,
    read,
    list: (others) => writeFileSync(join(dir, file), JSON.stringify({ packages: others })),
    installed: () => readdirSync(join(dir, 'dbt_packages')),
    versionOf: (name) => /%}(.*){%/.exec(read(`dbt_packages/${name}/macros/m.sql`))[1],
    /** Resolves to the text of what went wrong, if anything did. */
    deps: ({ env, ...options } = {}) =>
      installPackages({ projectDir: dir, env: { DBT_PACKAGE_HUB_URL: hub, ...env }, ...options }, (line) =>
        lines.push(line),
      ).catch((error) => JSON.stringify(problemsOf(error))),
  };
}

test.each([
  [base('1.2.0'), '1.2.0'],
  [base(['>=1.0.0', '<2.0.0']), '1.10.0'],
  [base(['>1.2.0', '<=1.9.0']), '1.9.0'],
  [base(['>=1.0.0', '<2.0.0'], { install_prerelease: true }), '1.11.0-rc.10'],
  [base('>=1.11.0-rc.1'), '2.0.0-b1'],
  [base('>=1.0.0'), '1.10.0'],
  [base('>=1.0.0'), '3.0.0', { versionCheck: false }],
])('%j installs %s', async (item, version, options = {}) => {
  const project = projectWith([item]);
  expect([await project.deps(options), project.versionOf('base')]).toEqual([undefined, version]);
});

test("a package's own packages are installed, within the bounds of all that want them", async () => {
  const project = projectWith([base('>=1.0.0'), RULES], 'dependencies.yml');
  expect(await project.deps()).toBeUndefined();
  const loaded = await loadProject({ projectDir: project.dir, env: {} });
  expect(await loaded.renderInline('{{ rules.version() }} {{ base.version() }}', {})).toBe('1.0.0 1.9.0');
});

test.each([
  [[base('1.10.0'), RULES], /No version of acme\/base fits 1.10.0 .*, and also >=1.0.0 and <1.10.0/],
  [[base('3.0.0')], /need another dbt/],
  [[base('latest')], /is not a version/],
  [[base()], /needs a version/],
  [[{ package: 'acme/none', version: '1.0.0' }], /no package acme\/none/],
  [[{ package: '../up', version: '1.0.0' }], /not the name of a hub package/],
  [[{ tarball: 'file:///a.tgz', name: 'a' }], /http or https/],
])('%j is refused', async (packages, message) => {
  const project = projectWith(packages);
  expect(await project.deps()).toMatch(message);
  expect([project.installed(), existsSync(join(project.dir, 'package-lock.yml'))]).toEqual([[], false]);
});

test('a renamed package is installed with a warning, through a redirect and a passing error', async () => {
  publish('base', { '1.0.0': {} }, { redirectnamespace: 'other' });
  const statuses = [503, 302];
  served.set('/moved', served.get('/base-1.0.0.tgz'));
  served.set('/base-1.0.0.tgz', (response) => response.writeHead(statuses.shift(), { location: '/moved' }).end());
  const project = projectWith([base('1.0.0')]);
  expect([await project.deps(), project.versionOf('base')]).toEqual([undefined, '1.0.0']);
  expect(project.lines[0]).toContain('acme/base has moved to other/base');
});

test('the lock file holds the versions until packages.yml changes or --upgrade is given', async () => {
  const project = projectWith([base('>=1.0.0')]);
  await project.deps({ lock: true });
  expect(project.read('package-lock.yml')).toContain('  - name: base\n    package: acme/base\n    version: 1.10.0\n');
  expect(existsSync(join(project.dir, 'dbt_packages'))).toBe(false);
  publish('base', { '1.10.0': {}, '1.12.0': {} });
  await project.deps();
  expect(project.versionOf('base')).toBe('1.10.0');
  await project.deps({ upgrade: true });
  expect(project.versionOf('base')).toBe('1.12.0');
  project.list([base('<1.12.0')]);
  await project.deps();
  expect(project.versionOf('base')).toBe('1.10.0');
});

test("the lock file's hash is the one that dbt-core 1.11.7 computes", async () => {
  const dir = tempProject({
    'packages.yml': `
packages:
  - package: acme/rules
    version: [">=1.0.0", "<2.0.0"]
  - {package: acme/base, version: 1.1.0, install_prerelease: true}
  - {git: "https://{{ env_var('TOKEN') }}@example.com/a.git", revision: 1.0, subdirectory: é, warn-unpinned: false}
  - {git: "https://example.com/b.git", revision: 1234567}
  - {tarball: "https://example.com/a.tgz", name: packed}
  - local: lib
`,
  });
  writeLockFile(dir, await readDependencies(dir, settingsScope({ env: { TOKEN: 't' } }), new Problems()), []);
  expect(readFileSync(join(dir, 'package-lock.yml'), 'utf8')).toContain(
    'sha1_hash: b4d6ef259f76e2e4fcea28fa49ff926001588183',
  );
});

test('a tarball is installed under its name, and its secret stays out of the lock file and the output', async () => {
  const expected = `Basic ${btoa('me:s3cret-token')}`;
  served.set('/own.tgz', (response, { headers }) =>
    response.writeHead(headers.authorization === expected ? 200 : 401).end(archive(filesOf('inner', '7'))),
  );
  const tarball = `${hub.replace('//', "//me:{{ env_var('TOKEN') }}@")}/own.tgz`;
  const project = projectWith([{ tarball, name: 'own' }]);
  const refusal = await project.deps({ env: { TOKEN: 'wrong-token' } });
  expect(refusal).toContain('answered 401');
  await project.deps({ env: { TOKEN: 's3cret-token' } });
  expect(await project.deps({ env: { TOKEN: 's3cret-token' } })).toBeUndefined();
  expect(project.versionOf('own')).toBe('7');
  expect([refusal, project.read('package-lock.yml'), ...project.lines].join()).not.toContain('-token');
});

test('a failed install leaves the packages and the lock file, and a good one removes what is not listed', async () => {
  const project = projectWith([base('1.10.0')]);
  await project.deps();
  const lock = project.read('package-lock.yml');
  served.set('/base-1.9.0.tgz', served.get('/base-1.9.0.tgz').subarray(0, 90));
  project.list([RULES]);
  expect(await project.deps()).toContain('Cannot unpack acme/base 1.9.0');
  expect([project.installed(), project.versionOf('base')]).toEqual([['base'], '1.10.0']);
  expect(project.read('package-lock.yml')).toBe(lock);
  publish('rules', { '1.0.0': {} });
  writeFileSync(join(project.dir, 'dbt_packages/notes.txt'), '');
  await project.deps();
  expect(project.installed()).toEqual(['notes.txt', 'rules']);
});

test('dbt_utils is installed if the hub has it, and is not missed if the hub is down', async () => {
  const project = projectWith([{ package: 'acme/dbt_utils', version: '1.0.0' }]);
  served.set('/api/v1/acme/dbt_utils.json', (response) => response.writeHead(403).end());
  expect([await project.deps(), project.lines.join()]).toEqual([undefined, expect.stringContaining('is built in')]);
  publish('dbt_utils', { '1.0.0': {} });
  await project.deps();
  expect(project.versionOf('dbt_utils')).toBe('1.0.0');
});

const link = (linkpath, type = 'SymbolicLink') => ({ type, linkpath });

test.each([
  ['a path that climbs', () => [['top/../../../../../escaped', 'x']], /leads out/],
  ['an absolute path', (dir) => [[join(dir, 'escaped'), 'x']], /leads out/],
  ['a second folder', () => [['other/escaped', 'x']], /exactly one folder/],
  [
    'a file behind a link',
    (dir) => [
      ['top/out', link(dir)],
      ['top/out/escaped', 'x'],
    ],
    /left out/,
  ],
  ['a link that climbs', () => [['top/out', link('../../../../../dq.yml')]], /left out/],
  [
    'a hard link',
    (dir) => [
      ['top/out', link(join(dir, 'dq.yml'), 'Link')],
      ['top/out', 'x'],
    ],
    /left out/,
  ],
  [
    'a chain of links',
    () => [
      ['top/macros/up', link('..')],
      ['top/macros/up/out', link('../..')],
    ],
    /left out/,
  ],
])('an archive with %s touches nothing outside its folder', async (_, entriesFor, message) => {
  const project = projectWith([base('1.2.0')]);
  served.set('/base-1.2.0.tgz', archive([...filesOf('base', '1.2.0'), ...entriesFor(project.dir)]));
  expect((await project.deps()) ?? project.lines.join()).toMatch(message);
  expect([existsSync(join(project.dir, 'escaped')), project.read('dq.yml')]).toEqual([false, DQ['dq.yml']]);
  expect(existsSync(join(project.dir, 'dbt_packages/base/out/dq.yml'))).toBe(false);
});

test('a link inside an archive is kept, and a name from the hub cannot be a path', async () => {
  const project = projectWith([base('1.2.0')]);
  served.set('/base-1.2.0.tgz', archive([...filesOf('base', '1.2.0'), ['top/same', link('macros')]]));
  await project.deps();
  expect(project.read('dbt_packages/base/same/m.sql')).toContain('1.2.0');
  publish('base', { '1.2.0': { name: '../escaped' } });
  expect(await project.deps()).toContain('cannot be the name');
});
