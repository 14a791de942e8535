/**
 * The interfaces through which a project gives templates what they need (relations, variables, the target, the
 * warehouse), and the record of what the templates used. src/project implements them.
 */

import type { Location } from '../../support/index.js';
import type { Dialect, Relation, Warehouse } from '../../warehouse/index.js';
import type { JsonValue } from '../../yaml/index.js';
import type { Awaitable, LazyFields, Value } from '../jinja/index.js';
import type { Macro, MacroIndex } from './macro-index.js';

export interface Quoting {
  readonly database: boolean;
  readonly schema: boolean;
  readonly identifier: boolean;
}

/** A query that is put in front of the SQL that uses it, as `with <name> as (<sql>)`. */
export interface Cte {
  readonly name: string;
  readonly sql: string;
}

/** The table or ephemeral model that `ref()`, `source()` or `this` resolves to. */
export interface RelationTarget {
  /** Its parts as the user wrote them. For catalog look-ups, an unquoted part is case-folded as the engine would do. */
  readonly relation: Relation;
  /** Falls back on the host's `quoting`, and then on the dialect. */
  readonly quoting?: Partial<Quoting>;
  readonly type?: 'table' | 'view';
  /** For an ephemeral model: its rendered SQL, and the `ctes` that were recorded while it was rendered. */
  readonly inline?: { readonly sql: string; readonly ctes?: readonly Cte[] };
  /** The stored table that `inline` filters, if it is a filter. Its columns are looked up in the catalog there. */
  readonly rowsOf?: RelationTarget;
}

interface RefCall {
  readonly name: string;
  readonly package?: string;
  readonly version?: string;
  readonly location: Location;
}

interface SourceCall {
  readonly source: string;
  readonly table: string;
  readonly location: Location;
}

/** `debug` is `log()` without `info=true`; `print` is for standard output. Secrets are already masked. */
export type LogSink = (level: 'debug' | 'info' | 'warn' | 'print', message: string) => void;

/** What a settings file's templates can see. */
export interface SettingsHost {
  readonly env: NodeJS.ProcessEnv;
  /** A variable as `packageName` sees it, not yet rendered; undefined if there is none. */
  variable?(name: string, packageName?: string): Value | undefined;
  /** dbt's `target`, with `name`, `type`, `database`, `schema` and `threads`. */
  readonly target?: LazyFields;
  /** The command's options by dbt's names in upper case, such as `WHICH`, for `flags` and `invocation_args_dict`. */
  readonly flags?: LazyFields;
  /** Makes `exceptions.warn()` raise its message, as `warn_error` does in dbt. */
  readonly warnIsError?: boolean;
  readonly log?: LogSink;
  /** The name of the root project, even in a package's files. */
  readonly projectName?: string;
}

/** What the templates of models, tests and hooks need from the project, for one target. */
export interface DbtHost extends SettingsHost {
  readonly projectName: string;
  /** Only then do templates have dbt's rarer names, such as `env` and `column`. */
  readonly isDbtProject?: boolean;
  readonly dialect: Dialect;
  readonly macros: MacroIndex;
  readonly quoting?: Partial<Quoting>;
  /** `search_order` by `macro_namespace`. */
  readonly dispatch?: ReadonlyMap<string, readonly string[]>;
  /** Not called at parse time. Throws a `DqError` for an unknown name. */
  ref(call: RefCall, from: DbtNode): Awaitable<RelationTarget>;
  source(call: SourceCall, from: DbtNode): Awaitable<RelationTarget>;
  /** Called only when a template reads `graph`, and never at parse time. */
  graph?(): Awaitable<Value>;
  /** The ids of the selected nodes. Called only when a template reads `selected_resources`, and never at parse time. */
  selectedResources?(): readonly string[];
  doc?(name: string, packageName?: string): string | undefined;
}

/** The model, test, hook or operation that is being rendered. */
export interface DbtNode {
  readonly name: string;
  /** Its package, whose macros and variables come first. */
  readonly package: string;
  /** Its resource type, such as `model` or `test`. */
  readonly kind?: string;
  /** Called only when a template reads `this`. */
  readonly self?: () => Awaitable<RelationTarget>;
  /** More fields of `model`, besides `name`, `package_name` and `config`. Called only when a template reads it. */
  readonly fields?: () => Awaitable<LazyFields>;
  /** What `config.get()` reads. Calls of `config()` override it. */
  readonly config?: Readonly<Record<string, JsonValue>>;
}

export interface ContextOptions {
  /** False while parsing: `ref()` and `source()` are only recorded, and no query is sent. */
  readonly execute: boolean;
  /** Called only when a template needs a query or the catalog. */
  readonly warehouse?: () => Awaitable<Warehouse>;
  /** Told of each query that a template has run, with the names of its columns. */
  readonly onQuery?: (sql: string, columns: readonly string[]) => void;
  /** Without it, statements run read-only. */
  readonly allowWrites?: boolean;
  /** Extra names, such as `results` for a hook. They override all others, and macros see them too. */
  readonly variables?: Readonly<Record<string, Value>>;
}

/** What the templates rendered in one context have used, in order. */
export interface Recording {
  readonly refs: RefCall[];
  readonly sources: SourceCall[];
  readonly configs: { readonly values: ReadonlyMap<string, Value>; readonly location: Location }[];
  /** The project's and its packages' macros that ran. `MacroIndex.reachableFrom` adds those behind an `if`. */
  readonly macros: Set<Macro>;
  /** Ephemeral models, each after those that it reads. */
  readonly ctes: Cte[];
}
