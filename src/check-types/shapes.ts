/**
 * The shapes of check types. A shape is the form of question that a check asks: a condition on each row, on aggregates,
 * on keys, and so on. src/compile writes the SQL for each shape, and the planner combines checks by shape, never by
 * name.
 */

import type { Template } from '../template/index.js';

export type CheckShape =
  | RowShape
  | AggregateShape
  | KeysShape
  | WindowShape
  | SeriesShape
  | LookupShape
  | CompareShape
  | CatalogShape
  | QueryShape;

export type NamedTemplates = ReadonlyMap<string, Template>;

/** The SQL conditions that decide a check. */
export interface Conditions {
  readonly fails: Template;
  /** Bad data that dbt passes. If `when` renders as empty text, there is no blind spot for these arguments. */
  readonly blindSpot?: BlindSpot;
  /** The blind spots after the first, if the type lists several. */
  readonly otherBlindSpots?: readonly BlindSpot[];
}

/**
 * Bad data that dbt passes: the condition that finds it, the reason for reports, and how many failures each counts as.
 */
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
  /** A prefilter: a cheaper condition that is true for every row that fails or is in a blind spot. */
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
  /** A prefilter: a condition on fewer measures that is true whenever the check does not pass. */
  readonly screen?: Template;
  /**
   * Whether a subset of the rows can prove a pass for all of them. It does so when the prefilter is false for the
   * subset or, without a prefilter, when the subset passes.
   */
  readonly passesOnPart: boolean;
  /** The item of `shows` that `fails` compares with bounds, so that reports can say how far off a failure is. */
  readonly bounds?: { readonly of: string; readonly low?: Template; readonly high?: Template };
  /**
   * Makes this a metric check: `fails` only selects the rows, and dq computes the verdict from the values of `shows`.
   * It is for verdicts that one SQL condition cannot express.
   */
  readonly judgedBy?: MetricKind;
}

/** How a metric check gets its verdict: from the age of the newest row, or from the history of earlier runs. */
export const METRIC_KINDS = ['age', 'history'] as const;
export type MetricKind = (typeof METRIC_KINDS)[number];

/** No key is repeated. */
export interface KeysShape {
  readonly kind: 'keys';
  readonly columns: Template;
  /** Whether a row with NULL in its key is left out, or NULL is a value that can be repeated like any other. */
  readonly nulls: 'ignored' | 'equal';
  /** A condition for rows that are left out. It must never be NULL. */
  readonly skip?: Template;
}

/** A condition on each row and its neighbours in some order. */
export interface WindowShape extends Conditions {
  readonly kind: 'window';
  readonly partitionBy?: Template;
  readonly orderBy: Template;
  /** The values computed for each row, such as `lag(x) over ({{ window }})`. The conditions use them by name. */
  readonly columns: NamedTemplates;
}

/** Each hour, day, week or month has a row. Only `column` is SQL: the other templates give text as a user writes it. */
export interface SeriesShape {
  readonly kind: 'series';
  readonly column: Template;
  readonly step: Template;
  readonly start?: Template;
  readonly end?: Template;
  readonly weekdaysOnly?: Template;
  readonly excludeDays?: Template;
}

/** Each value is found in another relation. */
export interface LookupShape {
  readonly kind: 'lookup';
  /** The argument that names the other relation. */
  readonly with: string;
  /** The key: one column, or a list. */
  readonly column: Template;
  readonly compareColumn: Template;
  readonly where?: Template;
  readonly compareWhere?: Template;
  /** The column name of the missing value, as `fail_calc` sees it. */
  readonly as: string;
}

/** A condition on `row_count` and `compare_row_count`: how often each key appears in two relations. */
export interface CompareShape extends Conditions {
  readonly kind: 'compare';
  readonly with: string;
  /** The key. Without one, whole relations or groups are counted; `*` means every column. */
  readonly columns?: Template;
  /** The key in the other relation, if it is not the same as `columns`. */
  readonly compareColumns?: Template;
  /** The columns to leave out of `*`. */
  readonly exclude?: Template;
  /** The columns that identify a row. They are compared too, and reports pair the differing rows by them. */
  readonly rowKey?: Template;
  /** The decimal places to which fractional columns are rounded before they are compared. */
  readonly precision?: Template;
  /** How many failures a failing key counts for. One, by default. */
  readonly weight?: Template;
  /** A signed number for each failing key. The absolute value of their sum is added to the count. */
  readonly imbalance?: Template;
  /** Whether a grouped check counts one failure when both relations are empty, so that there are no groups. */
  readonly failsWithoutGroups?: boolean;
  /** What a failure shows after the key. By default, the two counts. */
  readonly shows: NamedTemplates;
}

/** A check of the table's list of columns. Its conditions are not SQL: they call `report` for each failure. */
export interface CatalogShape extends Conditions {
  readonly kind: 'catalog';
}

/** Any query that returns the failing rows, or rows of which `conditions` mark the failing ones. */
export interface QueryShape {
  readonly conditions?: Conditions;
  readonly kind: 'query';
  readonly sql: Template;
}
