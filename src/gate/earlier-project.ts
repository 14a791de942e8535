import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, realpath, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { findYaml, isWithin, statsOf } from '../project/config/file-finder.js';
import { locateProject, type ProjectPlace } from '../project/config/locate.js';
import { loadProject } from '../project/load-project.js';
import type { Project, ProjectOptions } from '../project/model/project.js';
import { type Changes, changesSince } from './changed-files.js';

/** Files whose text can define a check. Of any other, only its being there matters. */
const SOURCE_FILE = /\.(ya?ml|sql|jinja2?|j2|dbtignore)$/i;

/**
 * Loads the project as it was where the working tree left `ref`, and hands it to `use` while its files exist. The
 * result is undefined if there was no project, or if no change can have touched a check's definition.
 */
export async function withEarlierProject<Result>(
  ref: string,
  options: ProjectOptions,
  use: (project: Project) => Result,
): Promise<Result | undefined> {
  const place = locateProject(options, options.env ?? process.env);
  const dir = await realpath(place.dir);
  const changes = await changesSince(ref, dir);
  if (!changes.changed.some((file) => SOURCE_FILE.test(file) || !statsOf(file)?.isFile())) return undefined;

  try {
    return await loadCopy(changes.top, { place, dir, changes, options }, use);
  } catch (error) {
    // The project may name a folder beside the repository, such as "../data".
    return loadCopy(dirname(changes.top), { place, dir, changes, options }, use).catch(() => Promise.reject(error));
  }
}

interface Original {
  readonly place: ProjectPlace;
  /** The project's folder, with links resolved. */
  readonly dir: string;
  readonly changes: Changes;
  readonly options: ProjectOptions;
}

/** Restores all that is under `top` in a temporary folder, and loads the project there. */
async function loadCopy<Result>(
  top: string,
  { place, dir, changes, options }: Original,
  use: (project: Project) => Result,
): Promise<Result | undefined> {
  const temporary = await realpath(await mkdtemp(join(tmpdir(), 'dq-earlier-')));
  try {
    const copyOf = (path: string): string => join(temporary, basename(top), relative(top, path));
    await restoreTree(top, changes, copyOf);
    const projectDir = copyOf(dir);
    const given = await Promise.all(place.paths.map((path) => realpath(path)));
    const paths = given.map((path) => (isWithin(top, path) ? copyOf(path) : path)).filter((path) => existsSync(path));
    const hadProjectFile = ['dq', 'dbt_project'].some((name) => existsSync(projectDir) && findYaml(projectDir, name));
    const isNew = given.length > 0 ? paths.length === 0 : Boolean(place.dqFile ?? place.dbtFile) && !hadProjectFile;
    if (isNew || !existsSync(projectDir)) return undefined;
    return use(await loadProject({ ...options, projectDir, paths }));
  } finally {
    await rm(temporary, { recursive: true, force: true });
  }
}

/**
 * Writes the earlier text of each changed file, and links to everything else. Unlike a checkout, that is quick in a
 * large repository and keeps what git ignores: installed packages, profiles and data files.
 */
async function restoreTree(top: string, changes: Changes, copyOf: (path: string) => string): Promise<void> {
  const changed = new Set(changes.changed.filter((file) => SOURCE_FILE.test(file) || !existsSync(file)));
  const folders = new Set([top]);
  for (const file of changed) {
    for (let folder = dirname(file); !folders.has(folder) && isWithin(top, folder); folder = dirname(folder)) {
      folders.add(folder);
    }
  }
  for (const folder of folders) {
    await mkdir(copyOf(folder), { recursive: true });
    const entries = statsOf(folder)?.isDirectory() ? await readdir(folder) : [];
    for (const path of entries.map((name) => join(folder, name))) {
      if (!changed.has(path) && !folders.has(path)) await symlink(path, copyOf(path));
    }
  }
  for (const file of changed) {
    if (!changes.existed.has(file)) continue;
    await writeFile(copyOf(file), SOURCE_FILE.test(file) ? await changes.earlierText(file) : '');
  }
}
