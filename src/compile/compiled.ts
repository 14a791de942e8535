import type { GaugeKind } from '../check-types/shapes.js';
import type { Check, CheckConfig, Table } from '../project/model/check.js';
import type { Dialect } from '../warehouse/dialect.js';

/** A check as SQL parts for one dialect. */
export interface CompiledCheck {
  readonly check: Check;
  readonly config: CheckConfig;
  readonly dialect: Dialect;
  /** What good data looks like, in words. */
  readonly expected: string;
  /** The rows that it checks. A dbt custom or singular test does not say. */
  readonly source?: Source;
  /** The whole check, as it runs alone. */
  readonly failureQuery: FailureQuery;
  /** What it can share with other checks of the same source, if anything. */
  readonly shareable?: ShareableSql;
  /** Present on a check that is measured and then judged by dq, rather than planned and counted. */
  readonly metric?: MetricCheck;
  /** Present when its two relations are in different warehouses. `dialect` and `finding` are then the scratch database's. */
  readonly crossWarehouse?: CrossWarehouseSpec;
}

/** The relations of the scratch database from which a check across warehouses selects. */
export const STAGING_TABLES = { counts: 'dq_counts', orphans: 'dq_orphans' } as const;

/** What has to be read from two warehouses, each in its own dialect, to stage one of those. */
export interface CrossWarehouseSpec {
  readonly kind: keyof typeof STAGING_TABLES;
  readonly own: Source;
  readonly other: Source;
  /** What is matched: the groups and keys that are counted, or the one key that is looked up. */
  readonly values: readonly Matched[];
  /** Further items of the select list for an orphan. */
  readonly carried: readonly string[];
}

export interface Matched {
  /** Its staged column. */
  readonly name: string;
  readonly isKey: boolean;
  readonly own: string;
  readonly other: string;
  readonly round?: (sql: string) => string;
}

export interface MetricCheck {
  readonly kind: GaugeKind;
  /** An argument of the check, as text. */
  setting(name: string): string | undefined;
  /** Selects the groups, and then the named items of what the check shows, for every group. */
  sql(names: readonly string[]): string;
}

export type CompiledShape = Pick<CompiledCheck, 'failureQuery' | 'shareable' | 'metric' | 'crossWarehouse'>;

export interface RowSet {
  /** SQL that can follow `from`. */
  readonly from: string;
  readonly where?: string;
}

export interface Source extends RowSet {
  readonly table: Table;
  /** What qualifies its columns. */
  readonly alias: string;
}

/** A column of a result. */
export interface Output {
  readonly name: string;
  readonly sql: string;
  /** SQL that names the table's columns behind its values, to tell whether they are hidden. */
  readonly origin: string;
}

export interface Conditions {
  readonly fails: string;
  /** Where `when` holds and `fails` does not, dbt passes bad data. */
  readonly blindSpot?: { readonly when: string; readonly reason: string; readonly weight?: string };
}

/**
 * Every check comes down to this: a set of candidates (rows, values, groups) and a condition that marks the bad ones.
 * Counts, samples and groups at fault are all selected from it.
 */
export interface FailureQuery extends RowSet, Conditions {
  /** What a candidate is. Whole rows are cheap to sample; the others cost as much to sample as to count. */
  readonly unit: 'row' | 'value' | 'combination' | 'group' | 'table';
  /** The columns of a failing candidate, or SQL such as `*`. */
  readonly shows: readonly Output[] | string;
  /** Further names, as dbt has them, that a `fail_calc` may use. */
  readonly dbtColumns?: Readonly<Record<string, string>>;
  readonly groups: readonly Output[];
  /** How many failures a candidate counts for. One, by default. */
  readonly weight?: string;
  /** The size of the sum of this over the failing candidates is added to the count. */
  readonly imbalance?: string;
  /** How many of the table's rows a candidate stands for. Its weight, by default. */
  readonly rows?: string;
  /** For a check of groups: true if a table with no rows would not pass. With no groups to judge, dbt passes it. */
  readonly failsWhenEmpty?: string;
  /** For a check of groups: having no group at all is one failure, in either mode. */
  readonly failsWithoutGroups?: boolean;
  /** A query whose one value is the count, in place of all the above. */
  readonly countQuery?: string;
}

export type ShareableSql = RowParts | AggregateParts | KeyParts | LookupParts;

export interface RowParts extends Conditions {
  readonly kind: 'row';
  /** Holds at least wherever a row fails or is a blind spot. */
  readonly screen: string;
  /** Whether the number of failing rows is the check's count. */
  readonly countsRows: boolean;
  /** The column, if the check says only that it is never NULL. */
  readonly notNullColumn?: string;
}

/** Its conditions name measures, which `overMeasures` resolves. */
export interface AggregateParts extends Conditions {
  readonly kind: 'aggregate';
  readonly measures: ReadonlyMap<string, string>;
  readonly groups: readonly string[];
  readonly shows: readonly Output[];
  readonly screen?: string;
  readonly passesOnPart: boolean;
  readonly bounds?: { readonly of: string; readonly low?: string; readonly high?: string };
}

export interface KeyParts {
  readonly kind: 'keys';
  /** Group columns included. */
  readonly keys: readonly string[];
  /** Keys that take a row out of the check when they are NULL. */
  readonly skipsNullIn: readonly string[];
  /** The finding's `from`, written so that the engine sorts the keys to group them. */
  readonly sortedFrom: string;
}

export interface LookupParts {
  readonly kind: 'lookup';
  readonly key: string;
  readonly parent: Source;
  readonly parentKey: string;
}
