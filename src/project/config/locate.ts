/**
 * Finds the project's folder and project files from `--project-dir`, the PATH arguments and dbt's environment
 * variables.
 */
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { DqError, didYouMean, type Location, Problems, unique } from '../../support/index.js';
import type { ProjectOptions } from '../model/index.js';
import { dbtVariableNames } from './dbt-flag-table.js';
import { findYaml, isWithin, listFolderNames, statIfExists } from './file-finder.js';

export interface ProjectLocation {
  readonly dir: string;
  readonly dqFile?: string;
  readonly dbtFile?: string;
  /** The PATH arguments, made absolute. None means the whole project. */
  readonly paths: readonly string[];
}

/** The environment variable for one of dbt's flags, such as `FAIL_FAST`, under its newer or its older name. */
export function dbtVariable(env: NodeJS.ProcessEnv, flag: string): string | undefined {
  return dbtVariableNames(flag)
    .map((name) => env[name])
    .find(Boolean);
}

/** Like `dbtVariable`, for a boolean flag. */
export function readDbtBooleanVariable(env: NodeJS.ProcessEnv, flag: string): boolean | undefined {
  const text = dbtVariable(env, flag);
  return text === undefined ? undefined : parseDbtBoolean(text, `DBT_${flag}`);
}

/** `label` says where the text was set. */
export function parseDbtBoolean(text: string, label: string, location?: Location): boolean {
  if (/^(1|t|true|y|yes|on)$/i.test(text.trim())) return true;
  if (/^(0|f|false|n|no|off)$/i.test(text.trim())) return false;
  throw new DqError(`${label} must be true or false.`, { code: 'invalid_option', location });
}

/** The folders in which `profiles.yml` is looked for, in order. */
export function profilesFoldersOf(place: ProjectLocation, given: string | undefined, env: NodeJS.ProcessEnv): string[] {
  const named = given ?? dbtVariable(env, 'PROFILES_DIR');
  return named === undefined
    ? unique([resolve('.'), place.dir, join(env.HOME ?? homedir(), '.dbt')])
    : [resolve(named)];
}

/** `--project-dir`, or else the nearest project at or above the first PATH or the current folder. */
export function locateProject(
  options: Pick<ProjectOptions, 'projectDir' | 'paths'>,
  env: NodeJS.ProcessEnv,
): ProjectLocation {
  const named = options.projectDir ?? dbtVariable(env, 'PROJECT_DIR');
  if (named !== undefined && !statIfExists(named)?.isDirectory()) {
    throw new DqError('The project folder does not exist.', {
      code: 'project_not_found',
      location: { file: resolve(named) },
      hint: suggestSibling(resolve(named)),
    });
  }
  const paths = resolvePaths(options.paths ?? [], named);
  const dir = named === undefined ? findProjectDir(paths[0]) : resolve(named);
  const files = { dqFile: findYaml(dir, 'dq'), dbtFile: findYaml(dir, 'dbt_project') };
  const isProject = files.dqFile !== undefined || files.dbtFile !== undefined;
  const isWhole = (path: string): boolean =>
    isProject && (isWithin(path, dir) || path === files.dqFile || path === files.dbtFile);
  return { dir, ...files, paths: paths.some(isWhole) ? [] : paths };
}

function findProjectDir(firstPath: string | undefined): string {
  const aroundPath = firstPath === undefined ? undefined : nearestProject(firstPath);
  return aroundPath ?? nearestProject('.') ?? resolve('.');
}

/** A PATH may be relative to the current folder or to the project. If both exist, the one inside the project wins. */
function resolvePaths(paths: readonly string[], projectDir: string | undefined): string[] {
  const problems = new Problems();
  const resolved = paths.flatMap((path) => {
    const candidates = [resolve(path), resolve(projectDir ?? '.', path)];
    const found = candidates.filter((candidate) => statIfExists(candidate));
    const hint = (): string =>
      candidates.map(suggestSibling).find(Boolean) ??
      'A PATH is a spec file or a folder of them. To choose by name, use --select.';
    if (found.length === 0) problems.add(`The path "${path}" does not exist.`, undefined, hint(), 'project_not_found');
    return found.find((candidate) => isWithin(resolve(projectDir ?? '.'), candidate)) ?? found.slice(0, 1);
  });
  problems.throwIfAny();
  return resolved;
}

function nearestProject(start: string): string | undefined {
  for (let dir = resolve(start); ; dir = dirname(dir)) {
    if (findYaml(dir, 'dq') ?? findYaml(dir, 'dbt_project')) return dir;
    if (dirname(dir) === dir) return undefined;
  }
}

/** A "Did you mean …?" hint for a path that does not exist. */
function suggestSibling(path: string): string | undefined {
  const dir = dirname(path);
  return statIfExists(dir)?.isDirectory() ? didYouMean(path.slice(dir.length + 1), listFolderNames(dir)) : undefined;
}
