/** The type of a package: the project itself, or one that it installs. `config/package.ts` reads one from disk. */
import type { Config } from './config.js';

type FileKind = 'models' | 'specs' | 'seeds' | 'snapshots' | 'tests' | 'macros' | 'analyses' | 'functions' | 'docs';

/** The project itself, or one of its packages. */
export interface Package {
  readonly name: string;
  /** The name used in the ids of its checks, by which baselines, history and alerts identify them. */
  readonly nameInIds: string;
  readonly dir: string;
  /** The contents of `dbt_project.yml` and `dq.yml`, unrendered. Either may be empty. */
  readonly dbt: Config;
  readonly dq: Config;
  /** Whether it has a `dbt_project.yml`. */
  readonly isDbt: boolean;
  /** The folders to search for each kind of file, relative to `dir`. */
  readonly paths: Readonly<Record<FileKind, readonly string[]>>;
  /** The folder that its own packages are installed in. */
  readonly installPath: string;
  readonly files: PackageFiles;
}

export interface PackageFiles {
  /** The files under `paths` that have one of `extensions`, each once, in a fixed order. */
  find(paths: readonly string[], extensions: readonly string[]): ProjectFile[];
}

export interface ProjectFile {
  readonly file: string;
  /** The folders between the search path and the file, which become part of a node's qualified name. */
  readonly folders: readonly string[];
}
