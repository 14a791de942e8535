/** The types of the project loader's interface: `ProjectOptions` goes into `loadProject`, and `Project` comes out. */

import type { CheckType } from '../../check-types/index.js';
import type { Problem } from '../../support/index.js';
import type { Relation, WarehouseConfig } from '../../warehouse/index.js';
import type { JsonValue } from '../../yaml/index.js';
import type { Check, Runtime, Table } from './check.js';
import type { DbtFlags, DbtOptions } from './dbt-flags.js';
import type { Graph, GraphNode } from './graph.js';
import type { ProjectInputs } from './inputs.js';

/** The options of `loadProject`: where the project is, and the settings that override its files. */
export interface ProjectOptions {
  readonly projectDir?: string;
  readonly profilesDir?: string;
  readonly profile?: string;
  /** Spec files or folders. Only their checks are included; the rest of the project is still read for `ref()`. */
  readonly paths?: readonly string[];
  /** Outputs of the dbt profile, or warehouses of `dq.yml`. The same checks run on each. */
  readonly targets?: readonly string[];
  /** Replaces the default schema of the targets. Tables that name a schema of their own stay there. */
  readonly schema?: string;
  /** The connection URL of a warehouse, as `--url` takes. */
  readonly url?: string;
  readonly files?: string;
  /** A YAML mapping, as dbt's `--vars` takes. */
  readonly vars?: string;
  readonly threads?: number;
  readonly strict?: boolean;
  /** dbt's `manifest.json`, to take relations and the graph from. */
  readonly manifest?: string;
  /** The folder with the artifacts that `state:`, `result:` and `source_status:` compare with. */
  readonly state?: string;
  /** Reads a table that the target lacks from where the manifest of `deferState` or `state` has it. */
  readonly defer?: boolean;
  readonly deferState?: string;
  /** With `defer`, reads the manifest's table even if the target has one. */
  readonly favorState?: boolean;
  /** dbt's folder for artifacts, which holds the current `sources.json`. */
  readonly targetPath?: string;
  /** Renders for this dialect, so that no warehouse needs to be configured. */
  readonly dialect?: string;
  /** How to report tests that dbt drops while still passing, such as those of a misspelt model. By default, `error`. */
  readonly lostTests?: LostTestsMode;
  /** Options of dbt's command line. They take precedence over its variables and the project's `flags:`. */
  readonly dbtOptions?: DbtOptions;
  /** Defaults to the process's environment. */
  readonly env?: NodeJS.ProcessEnv;
}

export type LostTestsMode = 'error' | 'warn';

export interface Selection {
  readonly select?: readonly string[];
  readonly exclude?: readonly string[];
  /** A name in `selectors.yml`. */
  readonly selector?: string;
  /** dbt's rule for when selecting a table also selects a test that reads it. */
  readonly indirectSelection?: 'eager' | 'cautious' | 'buildable' | 'empty';
  /** Selects the tables' freshness checks too, or `only` those. */
  readonly freshness?: boolean | 'only';
}

/** One of the project's tables, in one of its warehouses. */
export interface ProjectTable {
  readonly node: GraphNode;
  readonly label: string;
  readonly warehouse: string;
  /** The column names that its specs list. */
  readonly declaredColumns: readonly string[];
  /** The table as checks read it: with a loader, its current rows. */
  resolve(runtime: Runtime): Promise<Table>;
  /** The table as it is stored, without any loader's preset. */
  resolveRaw(runtime: Runtime): Promise<Table>;
}

/** The stored tables that some checks read in one warehouse. */
export interface WarehouseTables {
  readonly config: WarehouseConfig;
  /** The warehouse's default database and schema, as it stores their names. */
  readonly defaultPlace: Omit<Relation, 'name'>;
  /** Without the tables that are data files. */
  readonly relations: readonly Relation[];
  readonly readsFiles: boolean;
}

/** What a check's alerts are routed by. */
export interface Ownership {
  readonly owners: readonly string[];
  /** Its own, and those of its tables. */
  readonly tags: readonly string[];
}

/** The nodes that a selection picks, each with its fields as dbt's manifest has them. */
export interface NodeListing {
  readonly nodes: readonly { readonly node: GraphNode; fields(): Promise<Record<string, JsonValue>> }[];
  readonly notices: readonly string[];
  /** Those of the notices that say that a selector matches nothing. */
  readonly unmatched?: readonly string[];
}

/** What `on-run-end` hooks see of a result. */
export interface HookResult {
  readonly check: Check;
  readonly status: string;
  readonly failures: number | null;
  readonly message?: string;
  readonly seconds: number;
}

/** The hooks that a run should call. Each throws a `DqError` for the first that fails. */
export interface Hooks {
  /** Whether there are any, and so whether the run may write. */
  readonly present: boolean;
  /** Says which hooks are left out, if any are. */
  readonly notice?: string;
  start(runtime: Runtime): Promise<void>;
  end(runtime: Runtime, results: readonly HookResult[]): Promise<void>;
}

/** A macro that `dq run-operation` calls. */
export interface Operation {
  /** `name`, or `package.name`. */
  readonly name: string;
  /** A YAML mapping, as dbt's `--args` takes. */
  readonly args?: string;
  /** The runtime's warehouses must allow writes too. */
  readonly allowWrites?: boolean;
}

/** A project, read and validated. Nothing here has connected to a warehouse. */
export interface Project {
  readonly name: string;
  readonly dir: string;
  /** The mode of checks that do not choose their own. */
  readonly strict: boolean;
  /** The warehouses that the checks use, and the default one. */
  readonly warehouses: ReadonlyMap<string, WarehouseConfig>;
  /** Built in and the project's own, by name. */
  readonly checkTypes: ReadonlyMap<string, CheckType>;
  /** Every enabled check but freshness, in the order of the files. */
  readonly checks: readonly Check[];
  /** One for each table that has `freshness`. */
  readonly freshnessChecks: readonly Check[];
  /** Messages for the user that are not errors. */
  readonly notices: readonly string[];
  /** Tests of a dbt project that a typo or wrong indentation keeps from running. The run cannot pass with any. */
  readonly lostTests: readonly Problem[];
  readonly dbtFlags: DbtFlags;
  /** The tables, tests and exposures of the first target that a selection picks, as `dbt ls` lists them. */
  nodes(selection: Selection): Promise<NodeListing>;
  /** The checks that a selection picks, with a notice for each part of it that matches nothing. */
  select(selection: Selection): {
    readonly checks: readonly Check[];
    readonly notices: readonly string[];
    /** Those of the notices that say that a selector matches nothing. */
    readonly unmatched?: readonly string[];
    /** The selection compares with dbt's artifacts, so it is no mistake if it picks no check. */
    readonly mayBeEmpty?: boolean;
  };
  /** The whole project, including the checks that `paths` leaves out. If that cannot be loaded, this project. */
  whole(): Promise<Pick<Project, 'checks' | 'warehouses'>>;
  /** The tables that a selection picks. */
  tables(selection: Selection): Promise<ProjectTable[]>;
  /** The stored tables that these checks read, by warehouse. */
  storedTables(checks: readonly Check[]): Promise<WarehouseTables[]>;
  ownership(): Promise<ReadonlyMap<Check, Ownership>>;
  /** The files that its tables and checks are made from. */
  inputs(): Promise<ProjectInputs>;
  /** The hooks of `dq.yml`, and with `includeDbt` those of `dbt_project.yml`. */
  hooks(includeDbt: boolean): Hooks;
  /** For each target: its enabled tables and checks, with the files and the tables that each depends on. */
  readonly graphs: readonly Graph[];
  /** Renders a template for the first target. It connects only if the template queries the warehouse. */
  renderInline(text: string, runtime: Runtime): Promise<string>;
  /** Runs the macro on each target. */
  runOperation(operation: Operation, runtime: Runtime): Promise<void>;
}
