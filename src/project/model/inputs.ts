/**
 * The files and tables that a project's checks depend on. `--changed-since` uses them to find the checks that a change
 * affects.
 */
import type { Macro } from '../../template/index.js';
import type { GraphNode } from './graph.js';

/** What a table or a check is made from. All paths are absolute. */
export interface NodeInputs {
  /** Its specs, SQL and macros. */
  readonly files: readonly string[];
  /** The files, folders and wildcards that its rows come from. */
  readonly dataPaths: readonly string[];
  /** The tables that it may read, on any branch of its templates. */
  readonly tables: readonly GraphNode[];
  /** Why it may read more than is listed, worded to follow "it …". */
  readonly unknown?: string;
  /** It has a hook or a statement that may write to other tables, or define something that they use. */
  readonly writesElsewhere?: boolean;
}

/** What a project is made from. All paths are absolute. */
export interface ProjectInputs {
  /** Every folder of the project and its packages that dq reads. */
  readonly folders: readonly string[];
  /** The paths in the warehouses' `files:` settings. */
  readonly dataFolders: readonly string[];
  /** Whether its own models build its tables. Otherwise SQL anywhere in the repository might. */
  readonly isDbt: boolean;
  readonly testFolders: readonly string[];
  /** Where packages are installed, and the file that pins their versions. */
  readonly installFolder: string;
  readonly lockFile?: string;
  /** The project files, and the lists of packages and selectors. */
  readonly settingsFiles: readonly string[];
  /** Profiles, the manifest and database files, which git need not track. */
  readonly environmentFiles: readonly string[];
  /** What any check may depend on: the run's hooks, and the macros that dbt calls implicitly. */
  readonly shared: Omit<NodeInputs, 'dataPaths'>;
  /** Macros that no template calls by name, and those that they call. One may override a dbt macro that builds tables. */
  readonly unnamedMacros: readonly Macro[];
  readonly nodes: ReadonlyMap<GraphNode, NodeInputs>;
}
