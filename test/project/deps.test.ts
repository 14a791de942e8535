import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { installPackages } from '../../src/project/install-packages.js';
import { loadProject } from '../../src/project/load-project.js';
import { runDq, tempProject } from '../support/cli.js';
import { DQ } from './projects.js';

const NO_HUB = { DBT_PACKAGE_HUB_URL: 'file:///no-hub' };
let repository = '';
const macro = (text) => `{% macro which() %}${text}{% endmacro %}`;

beforeAll(() => {
  repository = tempProject({
    'dbt_project.yml': 'name: rules',
    'macros/m.sql': macro('first'),
    'inner/dbt_project.yml': 'name: inner',
    'evil/dbt_project.yml': 'name: ../escaped',
  });
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', ...args], { cwd: repository });
  git('init', '-q');
  git('add', '.');
  git('commit', '-qm', 'first');
  git('tag', 'v1');
  git('branch', 'stable');
  writeFileSync(join(repository, 'macros/m.sql'), macro('second'));
  git('commit', '-qam', 'second');
});

async function install(packages) {
  const projectDir = tempProject({
    ...DQ,
    'packages.yml': JSON.stringify({ packages }),
    'lib/dbt_project.yml': 'name: near',
  });
  const lines = [];
  await installPackages({ projectDir, env: NO_HUB }, (line) => lines.push(line));
  return { projectDir, lines, installed: readdirSync(join(projectDir, 'dbt_packages')) };
}

test.each([
  ['v1', 'first'],
  ['stable', 'first'],
  [undefined, 'second'],
])('a git package is installed at the revision %s', async (revision, text) => {
  const { projectDir, lines } = await install([{ git: repository, revision }]);
  const project = await loadProject({ projectDir, env: {} });
  expect([await project.renderInline('{{ rules.which() }}', {}), project.notices]).toEqual([text, []]);
  expect(lines.join().includes('not pinned')).toBe(revision === undefined);
});

test('local packages and subdirectories are installed, twice over, and dbt_utils needs nothing', async () => {
  const packages = [
    { local: 'lib' },
    { git: repository, revision: 'v1', subdirectory: 'inner' },
    { package: 'dbt-labs/dbt_utils' },
  ];
  const { projectDir, installed, lines } = await install(packages);
  expect([installed, lines.at(-1)]).toEqual([
    ['inner', 'near'],
    'dbt-labs/dbt_utils is built in, so it needs no install.',
  ]);
  expect(await runDq(['deps'], { cwd: projectDir, env: NO_HUB })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Installed near'),
  });
  expect(readdirSync(join(projectDir, 'lib'))).toEqual(['dbt_project.yml']);
});

test.each([
  [() => ({ private: 'some/hosted' }), 'private package'],
  [() => ({ local: 'nowhere' }), 'holds no dbt_project.yml'],
  [() => ({ git: join(repository, 'nowhere'), revision: 'v1' }), 'Cannot fetch'],
  [() => ({ git: repository, revision: 'v9' }), 'no tag, branch or commit "v9"'],
  [() => ({ git: repository, revision: '--help' }), 'not a git revision'],
  [() => ({ git: repository, subdirectory: '../../lib' }), 'leads out'],
  [() => ({ git: repository, subdirectory: 'evil' }), 'cannot be the name'],
])('what cannot be installed is refused (%#)', (entry, words) => expect(install([entry()])).rejects.toThrow(words));

test('the lock file holds a git package at its commit until --upgrade', async () => {
  const { projectDir } = await install([{ git: repository, revision: 'stable' }]);
  const installed = () => readFileSync(join(projectDir, 'dbt_packages/rules/macros/m.sql'), 'utf8');
  execFileSync('git', ['branch', '-f', 'stable', 'HEAD'], { cwd: repository });
  await installPackages({ projectDir, env: NO_HUB }, () => {});
  expect(installed()).toBe(macro('first'));
  await installPackages({ projectDir, env: NO_HUB, upgrade: true }, () => {});
  expect(installed()).toBe(macro('second'));
});
