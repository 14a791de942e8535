import type { Template } from '../template/index.js';

/** What a check type asks of the data. The planner combines checks by their shape, never by their name. */
export type Shape = RowShape | AggregateShape | KeysShape | WindowShape | LookupShape | CompareShape | QueryShape;

export type NamedTemplates = ReadonlyMap<string, Template>;

export interface Conditions {
  readonly fails: Template;
  /** Bad data that dbt lets through. A `when` that renders to nothing means that these arguments have none. */
  readonly blindSpot?: BlindSpot;
  /** The rest, where a type lists several. */
  readonly otherBlindSpots?: readonly BlindSpot[];
}

export interface BlindSpot {
  readonly when: Template;
  readonly reason: string;
  readonly weight?: Template;
}

/** A condition on each row. */
export interface RowShape extends Conditions {
  readonly kind: 'row';
  /** Counts the distinct values of this among the failing rows, rather than the rows. */
  readonly perValue?: Template;
  /** A cheaper condition that holds at least wherever the row fails or is a blind spot. */
  readonly screen?: Template;
  /** The column, if `fails` says only that it is NULL. A NOT NULL constraint then proves a pass. */
  readonly notNullColumn?: Template;
}

/** A condition on measures of the table, or of each group. */
export interface AggregateShape extends Conditions {
  readonly kind: 'aggregate';
  readonly measures: NamedTemplates;
  /** What a failure shows, in terms of the measures. By default, the measures themselves. */
  readonly shows: NamedTemplates;
  /** A condition on fewer measures that holds at least whenever the check does not pass. */
  readonly screen?: Template;
  /** Whether any part of the rows that gets through the screen (or passes, without one) proves a pass for all. */
  readonly passesOnPart: boolean;
  /** The item of `shows` that `fails` holds between bounds, to tell how far off a failure is. */
  readonly bounds?: { readonly of: string; readonly low?: Template; readonly high?: Template };
  /** Has dq judge what `shows` gives, for a verdict that one condition cannot express. `fails` then only selects. */
  readonly judgedBy?: GaugeKind;
}

export const GAUGE_KINDS = ['age', 'history'] as const;
export type GaugeKind = (typeof GAUGE_KINDS)[number];

/** No key is repeated. */
export interface KeysShape {
  readonly kind: 'keys';
  readonly columns: Template;
  readonly nulls: 'ignored' | 'equal';
}

/** A condition on each row and its neighbours in some order. */
export interface WindowShape extends Conditions {
  readonly kind: 'window';
  readonly partitionBy?: Template;
  readonly orderBy: Template;
  readonly columns: NamedTemplates;
}

/** Each value is found in another relation. */
export interface LookupShape {
  readonly kind: 'lookup';
  /** The argument that names the other relation. */
  readonly with: string;
  readonly column: Template;
  readonly compareColumn: Template;
  readonly where?: Template;
  readonly compareWhere?: Template;
  /** What `fail_calc` calls the missing value. */
  readonly as: string;
}

/** A condition on `row_count` and `compare_row_count`: how often each key stands in two relations. */
export interface CompareShape extends Conditions {
  readonly kind: 'compare';
  readonly with: string;
  /** The key. Without one, whole relations or groups are counted; `*` stands for every column. */
  readonly columns?: Template;
  readonly compareColumns?: Template;
  readonly exclude?: Template;
  readonly precision?: Template;
  /** How many failures a failing key counts for. One, by default. */
  readonly weight?: Template;
  /** A signed number for each failing key. The size of their sum is added to the count. */
  readonly imbalance?: Template;
  /** Whether two relations with no rows count as one failure when the check is grouped, and so has no group to judge. */
  readonly failsWithoutGroups?: boolean;
  /** What a failure shows after the key. By default, the two counts. */
  readonly shows: NamedTemplates;
}

/** Any query that returns the failing rows. */
export interface QueryShape {
  readonly kind: 'query';
  readonly sql: Template;
}
