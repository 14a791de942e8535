/**
 * The types of a check: `Check` as it is known at load, and `ResolvedCheck` once its templates are rendered for a run.
 */

import type { CheckType, Threshold, ValidatedArguments } from '../../check-types/index.js';
import type { Location } from '../../support/index.js';
import type { Scope } from '../../template/index.js';
import type { Relation, SessionSettings, Warehouse } from '../../warehouse/index.js';
import type { JsonValue } from '../../yaml/index.js';
import type { UnitTestParts } from './unit-test.js';

/** One check on one warehouse: what is known of it without connecting. */
export interface Check {
  /** Its `name:`, or the name that dbt gives it. As in dbt, two checks may share one. */
  readonly name: string;
  /** Unique within its warehouse, and the same from run to run: dbt's `unique_id` where dbt has one. */
  readonly id: string;
  readonly warehouse: string;
  /** The check type or generic test without its prefix, or `singular` or `unit_test`. */
  readonly type: string;
  /** `orders` for a model, `raw.orders` for a source's table. A singular test of several tables has none. */
  readonly table?: string;
  readonly column?: string;
  readonly description?: string;
  readonly tags: readonly string[];
  readonly meta: Readonly<Record<string, JsonValue>>;
  readonly location: Location;
  readonly waiver?: Waiver;
  definition(): Definition;
  /** Session settings for its statements, such as a query tag. Absent if the warehouse's own apply. */
  readonly session?: SessionSettings;
  /** Where dbt would store its failing rows, by its config as known at load. Absent if it stores none. */
  failuresRelation?(): Promise<Relation>;
  /** Under `--defer`: the tables that it read from another environment, once it has been resolved for this run. */
  deferredTables?(runtime: Runtime): readonly DeferredTable[];
  /** Present if it has `columns`. A run then replaces it with one check for each column that matches. */
  readonly columnSet?: ColumnSet;
  /** Renders its remaining templates. If it rejects with a `DqError`, only this check fails. */
  resolve(runtime: Runtime): Promise<ResolvedCheck>;
  /** Present if `resolve` may use a check type in place of an installed macro. This always uses the macro. */
  readonly resolveAsMacro?: Check['resolve'];
}

/** The columns that one check stands for. A `column` is named as a result names it. */
export interface ColumnSet {
  table(runtime: Runtime): Promise<Table>;
  /** The columns to check, given the table's stored names. Throws if a pattern matches none. */
  choose(names: readonly string[]): string[];
  /** Whether it would choose this column, if the table has it. */
  includes(column: string): boolean;
  /** What is different in the check of one column. */
  partsOf(column: string): Pick<Check, 'name' | 'definition' | 'failuresRelation' | 'resolve'>;
}

/** A table of the project, and the relation that was read in its place. */
export interface DeferredTable {
  readonly table: string;
  readonly relation: string;
}

/** Everything besides the data that decides a check's verdict, as it was written. Secrets are masked. */
export interface Definition {
  readonly arguments: Readonly<Record<string, JsonValue>>;
  /** `strict`, and the other settings that are not at their default. */
  readonly settings: Readonly<Record<string, string>>;
  /** A digest of each variable that its templates read. */
  readonly variables?: Readonly<Record<string, JsonValue>>;
  /** A digest of the project's own SQL, macros and check type behind it. */
  readonly code?: string;
}

/** Accepts a check's failure up to and including the day `until` (`YYYY-MM-DD`, UTC). */
export interface Waiver {
  readonly reason: string;
  readonly until: string;
}

/** What a run provides to templates. Warehouses connect only when they are queried. */
export interface Runtime {
  warehouse(name: string): Warehouse;
  /** Receives the output of `log()` and `print()`. */
  log(line: string): void;
  /** The ids of the checks that the command selected, for `selected_resources`. */
  readonly selected?: readonly string[];
}

/** A check with all its templates rendered, ready to compile. */
export interface ResolvedCheck {
  readonly config: CheckConfig;
  readonly body: TypedBody | SqlBody;
}

export interface CheckConfig {
  readonly severity: 'error' | 'warn';
  readonly errorIf: Threshold;
  readonly warnIf: Threshold;
  readonly limit?: number;
  /** dbt's `fail_calc`: SQL for the number of failures. Absent for the default, `count(*)`. */
  readonly failCalc?: string;
  /** From the check's own setting, or else the command line, or else the project. */
  readonly strict: boolean;
  /** Columns whose values are never shown, in lower case, from the check and from its tables; or all of them. */
  readonly hiddenColumns: readonly string[] | 'all';
  /** The hidden columns of each table, by lower-case table name, for SQL that names a table without `ref()`. */
  hiddenByTable?(): ReadonlyMap<string, readonly string[] | 'all'>;
  /** The queries that its templates have run so far. What they returned may be part of its SQL. */
  templateQueries?(): readonly TemplateQuery[];
  /** dbt's `store_failures`, where the check or its folder sets it. */
  readonly storeFailures?: boolean;
  /** Where dbt would store its failing rows. */
  failuresRelation(): Promise<Relation>;
}

/** A query that a template ran, and the names of the columns that it returned. */
export interface TemplateQuery {
  readonly sql: string;
  readonly columns: readonly string[];
}

/** A check of a check type, built in or declared in YAML. Unlike plain SQL, it can be merged with other checks. */
export interface TypedBody {
  readonly kind: 'typed';
  readonly type: CheckType;
  readonly table: Table;
  readonly arguments: ValidatedArguments<Table>;
  readonly where?: string;
  /** The columns that the table's spec lists, with their `data_type`. */
  readonly declaredColumns?: readonly { readonly name: string; readonly type?: string }[];
  /** The project's macros and variables, for the templates of a user's own check type. */
  readonly scope: Scope;
}

/** A dbt custom or singular test, rendered: a query for the failing rows, with any `where` already inside it. */
export interface SqlBody {
  readonly kind: 'sql';
  readonly sql: string;
  /** The test is in dbt's old style: its one row holds the number of failures. */
  readonly returnsCount: boolean;
  /** Present for a unit test, whose `sql` is the model on the test's inputs. */
  readonly unitTest?: UnitTestParts;
}

/** Something to select from: a stored relation, or a query such as an ephemeral model. */
export type Table = {
  readonly label: string;
  readonly warehouse: string;
  /** The columns that its specs declare with `quote: true`. Wherever a check names one, it keeps its letter case. */
  readonly quotedColumns?: readonly string[];
  /** For freshness from metadata or a macro: the one time that its query selects, and the clock, in epoch microseconds. */
  readonly lastModified?: { readonly modifiedAt: bigint; readonly readAt: bigint; readonly isFromMacro?: boolean };
} & (
  | { readonly relation: Relation; readonly query?: undefined }
  | { readonly query: string; readonly relation?: undefined }
);
