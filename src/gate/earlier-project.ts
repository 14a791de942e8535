/**
 * Loads the project as it was at a git ref, in a temporary folder, to find the checks that were removed or weakened
 * since then.
 */

import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, realpath, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import type { Project, ProjectOptions } from '../project/index.js';
import {
  findYaml,
  isWithin,
  loadProject,
  locateProject,
  type ProjectLocation,
  statIfExists,
} from '../project/index.js';
import { findChangesSince, type GitChanges } from './changed-files.js';

/** Files whose text can define a check. For any other file, only whether it exists matters. */
const SOURCE_FILE = /\.(ya?ml|sql|jinja2?|j2|dbtignore)$/i;

/**
 * Loads the project at the merge base with `ref`, and calls `use` while its files exist. Returns undefined if there was
 * no project then, or if no change can have touched a check's definition.
 */
export async function withEarlierProject<Result>(
  ref: string,
  options: ProjectOptions,
  use: (project: Project) => Result,
): Promise<Result | undefined> {
  const place = locateProject(options, options.env ?? process.env);
  const dir = await realpath(place.dir);
  const changes = await findChangesSince(ref, dir);
  if (!changes.changed.some((file) => SOURCE_FILE.test(file) || !statIfExists(file)?.isFile())) return undefined;

  try {
    return await loadCopy(changes.root, { place, dir, changes, options }, use);
  } catch (error) {
    // The project may refer to a folder next to the repository, such as "../data", so retry from one level up.
    return loadCopy(dirname(changes.root), { place, dir, changes, options }, use).catch(() => Promise.reject(error));
  }
}

interface CurrentProject {
  readonly place: ProjectLocation;
  /** The project's folder, with links resolved. */
  readonly dir: string;
  readonly changes: GitChanges;
  readonly options: ProjectOptions;
}

/** Restores everything under `root` in a temporary folder, and loads the project there. */
async function loadCopy<Result>(
  root: string,
  { place, dir, changes, options }: CurrentProject,
  use: (project: Project) => Result,
): Promise<Result | undefined> {
  const temporary = await realpath(await mkdtemp(join(tmpdir(), 'dq-earlier-')));
  try {
    const copyOf = (path: string): string => join(temporary, basename(root), relative(root, path));
    await restoreTree(root, changes, copyOf);
    const projectDir = copyOf(dir);
    const given = await Promise.all(place.paths.map((path) => realpath(path)));
    const paths = given.map((path) => (isWithin(root, path) ? copyOf(path) : path)).filter((path) => existsSync(path));
    const hadProjectFile = ['dq', 'dbt_project'].some((name) => existsSync(projectDir) && findYaml(projectDir, name));
    // The project did not exist then: none of its PATH arguments did, or it had no project file yet.
    const isNew = given.length > 0 ? paths.length === 0 : Boolean(place.dqFile ?? place.dbtFile) && !hadProjectFile;
    if (isNew || !existsSync(projectDir)) return undefined;
    return use(await loadProject({ ...options, projectDir, paths, defer: false }));
  } finally {
    await rm(temporary, { recursive: true, force: true });
  }
}

/**
 * Writes the earlier text of each changed file, and links to everything else. Unlike a checkout, this is quick in a
 * large repository and keeps what git ignores: installed packages, profiles and data files.
 */
async function restoreTree(root: string, changes: GitChanges, copyOf: (path: string) => string): Promise<void> {
  const changed = new Set(changes.changed.filter((file) => SOURCE_FILE.test(file) || !existsSync(file)));
  // The folders above a changed file are made as real folders. Any other entry is one link.
  const folders = new Set([root]);
  for (const file of changed) {
    for (let folder = dirname(file); !folders.has(folder) && isWithin(root, folder); folder = dirname(folder)) {
      folders.add(folder);
    }
  }
  for (const folder of folders) {
    await mkdir(copyOf(folder), { recursive: true });
    const entries = statIfExists(folder)?.isDirectory() ? await readdir(folder) : [];
    for (const path of entries.map((name) => join(folder, name))) {
      if (!changed.has(path) && !folders.has(path)) await symlink(path, copyOf(path));
    }
  }
  for (const file of changed) {
    if (!changes.existed.has(file)) continue;
    await writeFile(copyOf(file), SOURCE_FILE.test(file) ? await changes.earlierText(file) : '');
  }
}
