/** Reads what a CI job must know about a project and its repository. It connects to nothing, and reads no variable's value. */
import { execFile } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { findYaml, isWithin } from '../../project/index.js';
import { isRecord, portablePath, readJsonFile, readTextFile, unique } from '../../support/index.js';

/** Folders are relative to the repository's root, which is `.`. */
export interface CiProject {
  readonly folder: string;
  readonly defaultBranch: string;
  /** The folder of the `package.json` that lists dq, if there is one. */
  readonly npm?: { readonly folder: string; readonly hasLockFile: boolean };
  readonly hasPackages: boolean;
  /** The environment variables that the checks read. */
  readonly variables: readonly string[];
  /** Those that only `alerts:` reads. */
  readonly alertVariables: readonly string[];
}

const VARIABLE_USE = /\benv_var\s*\(\s*(?:\\?["'])+([A-Za-z_]\w*)/g;
/** The runner sets these itself. */
const RUNNER_VARIABLE = /^(GITHUB_\w*|RUNNER_\w*|CI|HOME|PATH|PWD|USER)$/i;
const SKIPPED_FOLDER = /^(\..*|node_modules|target|logs|dbt_packages|dbt_modules|venv)$/;
const ALERTS_BLOCK = /^alerts:.*(?:\r?\n(?:[ \t#].*)?)*/m;

/** The folder with `.git`. Before there is one, the working folder if the project is in it, or else the project's. */
export function findRepositoryRoot(projectDir: string): string {
  const root = foldersUpFrom(projectDir).find((dir) => existsSync(join(dir, '.git')));
  return root ?? (isWithin(resolve('.'), projectDir) ? resolve('.') : projectDir);
}

export function folderIn(root: string, dir: string): string {
  return portablePath(root, dir) || '.';
}

export async function readCiProject(root: string, dir: string): Promise<CiProject> {
  const dqFile = findYaml(dir, 'dq');
  const texts = listSourceFiles(dir).map((file) =>
    file === dqFile ? readTextFile(file).replace(ALERTS_BLOCK, '') : readTextFile(file),
  );
  const variables = unique(texts.flatMap(variablesIn)).sort();
  const npmDir = foldersUpFrom(dir).find((each) => isWithin(root, each) && listsDq(join(each, 'package.json')));
  return {
    folder: folderIn(root, dir),
    defaultBranch: await findDefaultBranch(root),
    npm:
      npmDir === undefined
        ? undefined
        : { folder: folderIn(root, npmDir), hasLockFile: existsSync(join(npmDir, 'package-lock.json')) },
    hasPackages: ['packages', 'dependencies'].some((name) => findYaml(dir, name)),
    variables,
    alertVariables: variablesIn(dqFile ? readTextFile(dqFile) : '').filter((name) => !variables.includes(name)),
  };
}

function variablesIn(text: string): string[] {
  const uses = [...text.replace(/^\s*#.*/gm, '').matchAll(VARIABLE_USE)];
  return unique(uses.flatMap(([, name]) => (name === undefined || RUNNER_VARIABLE.test(name) ? [] : name)));
}

function listSourceFiles(dir: string): string[] {
  return readdirSync(dir, { withFileTypes: true }).flatMap((entry) => {
    const path = join(dir, entry.name);
    if (entry.isDirectory()) return SKIPPED_FOLDER.test(entry.name) ? [] : listSourceFiles(path);
    return /\.(ya?ml|sql)$/i.test(entry.name) && existsSync(path) ? [path] : [];
  });
}

function listsDq(file: string): boolean {
  const manifest = existsSync(file) ? readJsonFile(file) : undefined;
  return (
    isRecord(manifest) &&
    [manifest.dependencies, manifest.devDependencies].some((list) => isRecord(list) && 'dq' in list)
  );
}

/** The remote's default branch, or else a local `main` or `master`, or else the current one. */
async function findDefaultBranch(root: string): Promise<string> {
  const git = (...args: string[]): Promise<string> =>
    promisify(execFile)('git', args, { cwd: root }).then(
      ({ stdout }) => stdout.split('\n')[0] ?? '',
      () => '',
    );
  return (
    (await git('symbolic-ref', '--short', 'refs/remotes/origin/HEAD')).replace(/^origin\//, '') ||
    (await git('for-each-ref', '--format=%(refname:short)', 'refs/heads/main', 'refs/heads/master')) ||
    (await git('symbolic-ref', '--short', 'HEAD')) ||
    'main'
  );
}

function foldersUpFrom(dir: string): string[] {
  return dirname(dir) === dir ? [dir] : [dir, ...foldersUpFrom(dirname(dir))];
}
