/** The `Engine` interface, which is the entry point of each engine, and the validated settings that it returns. */
import type { Location } from '../support/index.js';
import type { Fields, JsonValue, YamlNode } from '../yaml/index.js';
import type { Dialect } from './dialect.js';
import type { Driver } from './driver.js';
import type { Relation } from './relation.js';

/**
 * One kind of warehouse, such as Postgres. Commands that never connect load it too, so only `loadDriver` may load the
 * driver's package.
 */
export interface Engine {
  readonly dialect: Dialect;
  /** Converts a URL to the equivalent profile fields. Throws a `DqError` that quotes no part of a malformed URL. */
  parseUrl(url: string): Record<string, JsonValue>;
  /**
   * Validates a warehouse's fields, which are those of a dbt profile's output, without connecting. It must add each
   * problem to `fields.problems`, register each secret, and read every key that it accepts, since unread keys are
   * reported as unknown. The registry reads `type`, `url`, `threads`, `timezone`, `connect_timeout` and `retries`.
   */
  configure(fields: Fields, context: SettingsContext): EngineSettings;
}

/** What `Engine.configure` receives besides the fields. */
export interface SettingsContext {
  /** The folder that relative paths are resolved against. */
  readonly baseDir: string;
  readonly threads: number;
  /**
   * The session's time zone, for timestamps without one: `UTC` (the default), an IANA name or an offset like `+02:00`.
   */
  readonly timezone: string;
  /** For engines whose own tools read settings from the environment. Defaults to the process's. */
  readonly env?: NodeJS.ProcessEnv;
  /** Whether the fields come from a dbt profile, where some mean something else than in `dq.yml`. */
  readonly isDbtProfile?: boolean;
  /** Whether the `schema` field comes from `--schema`. It then wins over its aliases, and leads any search path. */
  readonly isSchemaRedirected?: boolean;
}

/** What `Engine.configure` returns. */
interface EngineSettings {
  /** The default database and schema, for relations whose spec names none. */
  readonly database?: string;
  readonly schema?: string;
  /** The warehouse as shown in messages: `app@db.example:5432/shop`. It must hold no secret. */
  readonly address: string;
  /**
   * The fields of `target` in templates, besides name, type, database, schema and threads. They must hold no secret.
   */
  readonly target: Readonly<Record<string, JsonValue>>;
  /** The fields that dbt's `target` has and that may hold a secret. Reading one is an error. */
  readonly hiddenTargetFields?: readonly string[];
  /** Caps the size of the pool below `threads`, if more statements at once would not help. */
  readonly maxConnections?: number;
  /** Provide it if the engine gives `connect_timeout` and `connect_retries` a meaning of its own. */
  readonly signIn?: SignInPolicy;
  /** Provide it if data files can be queried as tables. */
  readonly files?: FileTables;
  /** Whether the catalog reports `TableInfo.hidesRows`. */
  readonly hasRowSecurity?: boolean;
  /** Provide it if the data is in files on this machine. */
  readonly localData?: LocalData;
  /**
   * Imports the driver's package and creates the driver, without connecting. Called at most once for each `Warehouse`.
   */
  loadDriver(options: { readonly allowWrites: boolean }): Promise<Driver>;
}

/** Where an engine's data is on disk. All paths are absolute. */
export interface LocalData {
  /** The database files. */
  readonly databases: readonly string[];
  /**
   * The files, folders and globs that a table of `FileTables` is read from. Without a table: all those that a table in
   * the database files may be read from. Undefined if they cannot be listed.
   */
  listPaths(fileTable: Relation | undefined): readonly string[] | undefined;
  /** The files, folders and globs of every table of `FileTables`, whether or not the project uses it. */
  listFileTablePaths?(): readonly string[];
}

/** An engine's own timeout and retries for signing in. */
export interface SignInPolicy {
  /** The time limit for each attempt. 0 means no limit. */
  readonly timeoutSeconds: number;
  /** Retries of the first sign-in. Statements keep their own `retries`. */
  readonly retries?: number;
  /** A fixed pause between those retries, in place of exponential backoff. */
  readonly pauseSeconds?: number;
}

/** The data files that can be queried as tables. Those under the warehouse's `files:` need no declaration. */
export interface FileTables {
  /** Looks up a table under `files:` by name, ignoring letter case. */
  find(name: string): Relation | undefined;
  /** The names of the tables. */
  names(): string[];
  /** A hint that lists data files under `files:` that are not tables, and why. Files called `name` come first. */
  describeUnread(name?: string): string | undefined;
  /**
   * Adds a table, or sets the options of one found under `files:`, and returns its relation. Throws if it is invalid.
   */
  declare(table: FileDeclaration): Relation;
  /** The options that decide which of a file's rows and values the table holds, as text, by their names in YAML. */
  describeOptions(relation: Relation): ReadonlyMap<string, string>;
}

/** A spec's declaration that a table is read from files. */
export interface FileDeclaration {
  readonly name: string;
  /** A path, a glob or a table function call, as in dbt-duckdb's `external_location`, with its braces filled in. */
  readonly externalLocation?: string;
  /** The table's `file:` mapping: path, delimiter, encoding, types and so on. */
  readonly options?: YamlNode;
  readonly location: Location;
}

/** A named warehouse, validated and not yet connected. */
export interface WarehouseConfig extends EngineSettings {
  readonly name: string;
  /** The `type:` as the user wrote it, which is also `target.type`. */
  readonly type: string;
  readonly dialect: Dialect;
  readonly threads: number;
  readonly connectTimeoutSeconds: number;
  /** Whether `schema` comes from `--schema`. */
  readonly isSchemaRedirected?: boolean;
  /** How often a transient error is retried. */
  readonly retries: number;
}
