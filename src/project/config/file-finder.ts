/** Lists a package's files, and holds the small path helpers that go with that. */
import { existsSync, readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, extname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { DqError, messageOf, readIgnoreFile } from '../../support/index.js';
import type { PackageFiles, ProjectFile } from '../model/index.js';

export const YAML_EXTENSIONS = ['.yml', '.yaml'];

/** Lists the files of one project or package. Each folder is read once, and `.dbtignore` is honoured. */
export class FileFinder implements PackageFiles {
  private readonly listed = new Map<string, ProjectFile[]>();
  private readonly isIgnored: (file: string) => boolean;

  /** Hidden folders and `node_modules` are skipped, except under `dbtPaths`, where dbt reads them. */
  constructor(
    private readonly dir: string,
    private readonly dbtPaths: readonly string[] = [],
  ) {
    this.isIgnored = readIgnoreFile(join(dir, '.dbtignore'));
  }

  find(paths: readonly string[], extensions: readonly string[]): ProjectFile[] {
    const found = new Map<string, ProjectFile>();
    for (const entry of paths.flatMap((path) => this.list(resolve(this.dir, path)))) {
      if (extensions.includes(extname(entry.file).toLowerCase()) && !found.has(entry.file))
        found.set(entry.file, entry);
    }
    return [...found.values()];
  }

  private list(root: string): ProjectFile[] {
    let files = this.listed.get(root);
    if (!files) {
      const stats = statIfExists(root);
      if (!stats) files = [];
      else if (stats.isFile()) files = [{ file: root, folders: [] }];
      else files = [...this.walk(root, [], [])];
      this.listed.set(root, files);
    }
    return files;
  }

  /** `above` holds the real paths of the parent folders, to stop at a symlink that loops. */
  private *walk(dir: string, folders: readonly string[], above: readonly string[]): Generator<ProjectFile> {
    const real = realpathSync(dir);
    if (above.includes(real)) return;
    for (const name of listFolderNames(dir)) {
      const file = join(dir, name);
      const isHidden = /^[.#~]/.test(name) || name === 'node_modules';
      if (isHidden && !this.dbtPaths.some((path) => isWithin(resolve(this.dir, path), dir))) continue;
      if (statIfExists(file)?.isDirectory()) yield* this.walk(file, [...folders, name], [...above, real]);
      else if (!isHidden && !this.isIgnored(file)) yield { file, folders };
    }
  }
}

export function statIfExists(path: string): Stats | undefined {
  return existsSync(path) ? statSync(path) : undefined;
}

export function listFolderNames(dir: string): string[] {
  try {
    return readdirSync(dir).sort();
  } catch (error) {
    throw new DqError(`Cannot list this folder: ${messageOf(error)}.`, {
      code: 'file_unreadable',
      location: { file: dir },
      cause: error,
    });
  }
}

/** `name.yml` or `name.yaml` in `dir`, if either is there. */
export function findYaml(dir: string, name: string): string | undefined {
  return YAML_EXTENSIONS.map((extension) => join(dir, name + extension)).find((file) => existsSync(file));
}

/** Whether `file` is `dir` itself or is under it. */
export function isWithin(dir: string, file: string): boolean {
  const path = relative(dir, file);
  return path.split(sep)[0] !== '..' && !isAbsolute(path);
}

/** The file's name without its folder and extension. */
export function fileStemOf(file: string): string {
  return basename(file, extname(file));
}
