import type { Location } from '../support/errors.js';
import type { Fields } from '../yaml/fields.js';
import type { JsonValue, YamlNode } from '../yaml/nodes.js';
import type { Dialect } from './dialect.js';
import type { Driver } from './driver.js';
import type { Relation } from './relation.js';

/** One kind of warehouse. Importing it is cheap: the driver's package is loaded only by `loadDriver`. */
export interface Engine {
  /** The values of `type:` that choose it; the first is its name. */
  readonly types: readonly [string, ...string[]];
  readonly urlSchemes: readonly string[];
  readonly dialect: Dialect;
  /** The profile fields that a URL stands for. */
  fieldsOfUrl(url: string): Record<string, JsonValue>;
  /** Validates the fields of a dbt profile's output, and registers the secrets among them. */
  configure(fields: Fields, context: SettingsContext): EngineSettings;
}

export interface SettingsContext {
  /** Relative paths start here. */
  readonly baseDir: string;
  readonly threads: number;
  /** The session's zone, in which timestamps without one are read. `UTC` unless `timezone:` says otherwise. */
  readonly timezone: string;
  /** For engines whose own tools read settings from the environment. Defaults to the process's. */
  readonly env?: NodeJS.ProcessEnv;
  /** The fields come from a dbt profile, where some have another meaning than in `dq.yml`. */
  readonly isDbtProfile?: boolean;
}

export interface EngineSettings {
  /** Where a relation lives unless its spec says otherwise. */
  readonly database?: string;
  readonly schema?: string;
  /** Where it is, for messages: `app@db.example:5432/shop`. Holds no secret. */
  readonly address: string;
  /** What templates see as `target`, besides name, type, database, schema and threads. Holds no secret. */
  readonly target: Readonly<Record<string, JsonValue>>;
  /** The most statements that are worth running at once, where that is fewer than `threads`. */
  readonly mostConnections?: number;
  /** Present where the engine gives `connect_timeout` and `connect_retries` a meaning of its own. */
  readonly signIn?: SignInPolicy;
  /** Present where files can stand for tables. */
  readonly files?: FileTables;
  /** The catalog can tell that a policy hides some of a table's rows. */
  readonly hasRowSecurity?: boolean;
  /** Present where the data is in files on this machine. */
  readonly localData?: LocalData;
  loadDriver(options: { readonly allowWrites: boolean }): Promise<Driver>;
}

/** Where an engine's data is on disk. All paths are absolute. */
export interface LocalData {
  readonly databases: readonly string[];
  /**
   * The files, folders and wildcards that a relation of `FileTables` is read from, or without one, that any table of
   * the databases may be. Undefined if they cannot be listed.
   */
  pathsOf(fileTable: Relation | undefined): readonly string[] | undefined;
}

export interface SignInPolicy {
  /** 0 waits for ever. */
  readonly timeoutSeconds: number;
  /** Further tries of the first sign-in. Statements keep their own `retries`. */
  readonly retries?: number;
  /** A fixed pause between those tries, in place of a growing one. */
  readonly pauseSeconds?: number;
}

/** The files that stand for tables. Those under the warehouse's `files:` are there from the start. */
export interface FileTables {
  /** The table that `files:` offers under this name, in any letter case. */
  find(name: string): Relation | undefined;
  names(): string[];
  /** Names what looks like data under `files:` and is no table, and says why. Files called `name` come first. */
  describeUnread(name?: string): string | undefined;
  /** Adds a table, or gives options to one found under `files:`. Problems are thrown. Returns where to read it. */
  declare(table: FileDeclaration): Relation;
}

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
  /** As the user wrote it, and as `target.type` shows it. */
  readonly type: string;
  readonly dialect: Dialect;
  readonly threads: number;
  readonly connectTimeoutSeconds: number;
  readonly retries: number;
}
