/** The types of the JSON report. They are a public format: fields may be added, but never renamed or removed. */
import type { ErrorCode } from '../support/index.js';
import type { JsonValue } from '../yaml/index.js';

export const REPORT_VERSION = 1;

/** `error` means that dq could not judge; `skipped`, that it did not try or did not finish. */
export const STATUSES = ['pass', 'warn', 'fail', 'error', 'skipped'] as const;
export type Status = (typeof STATUSES)[number];

/** A number that JSON would round stays text. */
export type SampleValue = string | number | boolean | null;

/** A run, exactly as `--json` writes it. Secrets and hidden values are already masked. */
export interface RunReport {
  readonly version: typeof REPORT_VERSION;
  readonly dq_version: string;
  readonly project: string;
  /** The folder that each `file` is relative to, itself relative to the working directory. */
  readonly project_dir: string;
  readonly mode: 'strict' | 'dbt';
  /** ISO 8601, UTC. */
  readonly started_at: string;
  /** The pinned clock of `--as-of`. */
  readonly as_of?: string;
  /** The schema that `--schema` put in place of the default one. */
  readonly schema?: string;
  /** Where the checks' tables are. Reports of earlier releases, and of runs that could not start, lack it. */
  readonly warehouses?: readonly JudgedWarehouse[];
  /** How the checks were selected, if not by default. */
  readonly selection?: RecordedSelection;
  /** Present if warnings counted as failures. */
  readonly warn_error?: boolean;
  /** The names that `--vars` set. Their values are not stored. */
  readonly var_names?: readonly string[];
  readonly seconds: number;
  readonly queries: number;
  /** For all the queries of the run, on warehouses that bill by bytes. */
  readonly bytes_billed?: number;
  readonly exit_code: number;
  /** Errors of the run as a whole, as opposed to those of one check. */
  readonly errors: readonly RunError[];
  /** What the user should know though nothing is wrong, such as tests of a kind that dq does not run. */
  readonly notices: readonly string[];
  readonly results: readonly CheckResult[];
  /** Present with `--baseline`: checks that failed there and now pass, and any that are gone from the project. */
  readonly baseline?: { readonly fixed: readonly CheckName[]; readonly removed: readonly CheckName[] };
  /** Present with `--baseline` or `--changed-since`: the checks that have since been removed or weakened. */
  readonly lost_checks?: readonly LostCheck[];
}

export interface JudgedWarehouse {
  readonly name: string;
  /** Its default database and schema, where its settings give them. */
  readonly database?: string;
  readonly schema?: string;
  /** Each schema that holds a table of the checks, after its database if the engine has both: `shop.pr_12`. */
  readonly schemas: readonly string[];
}

export interface RecordedSelection {
  readonly select?: readonly string[];
  readonly exclude?: readonly string[];
  readonly selector?: string;
}

export interface LostCheck extends CheckName {
  /** `removed` covers a check that is switched off or deselected. `weakened` covers any edit that is not known to be as strict. */
  readonly change: 'removed' | 'weakened';
  /** "the baseline", or the git ref. */
  readonly since: string;
  /** The edits that weaken it, or why it counts as removed though it exists. */
  readonly reason?: string;
  readonly file?: string;
  readonly line?: number;
  /** Whether it fails the run, as it does under `--fail-on-removed`. */
  readonly blocks?: boolean;
}

export interface CheckName {
  readonly name: string;
  readonly warehouse: string;
}

export interface RunError {
  /** What kind of error it is. Reports of earlier releases lack it, and later releases may add codes. */
  readonly code?: ErrorCode;
  readonly message: string;
  readonly hint?: string;
  readonly file?: string;
  readonly line?: number;
}

export interface CheckResult extends CheckName {
  /** Together with `warehouse`, identifies the check, in this run and in later ones. */
  readonly id: string;
  readonly status: Status;
  /** In dbt's unit for the check; null when it was not judged. */
  readonly failures: number | null;
  /** The whole count, where `limit` has cut `failures` as it does in dbt. */
  readonly failures_before_limit?: number;
  /** Where `failures` counts values or keys: the rows that hold them. */
  readonly rows_at_fault?: number;
  /** How far a measure of the whole table is outside its bounds; null when there was nothing to measure. */
  readonly off_by?: number | null;
  readonly type: string;
  readonly table?: string;
  readonly column?: string;
  readonly description?: string;
  readonly tags: readonly string[];
  readonly meta: Readonly<Record<string, JsonValue>>;
  readonly file: string;
  readonly line?: number;
  /** What good data looks like: "status is one of new, paid". */
  readonly expected?: string;
  /** What was there instead: "2 values in 14 rows". */
  readonly found?: string;
  /** What kind of error it is, when `status` is `error`. Reports of earlier releases lack it. */
  readonly code?: ErrorCode;
  /** Why it is an error or was skipped, and how to fix that. */
  readonly message?: string;
  readonly hint?: string;
  /** Bad data that dbt's rules let through. It is part of `failures` in strict mode, and only a note otherwise. */
  readonly blind_spot?: { readonly failures: number; readonly reason: string; readonly counted: boolean };
  /** The constraint that guarantees a pass, if one made the scan unnecessary. */
  readonly proved_by?: string;
  /** Under `--cache`: the verdict is that of an earlier run, since nothing that it depends on has changed. */
  readonly reused?: true;
  /** When a reused verdict was judged. ISO 8601, UTC. */
  readonly judged_at?: string;
  /** Under `--defer`: each table that was read from another environment, and the relation that stood in for it. */
  readonly deferred?: readonly { readonly table: string; readonly relation: string }[];
  /** A few failing rows, values or groups, all with the same keys. */
  readonly samples?: readonly Readonly<Record<string, SampleValue>>[];
  /** The columns of `samples` that every report shows: the key, and those that fail. */
  readonly sample_focus?: readonly string[];
  /** Why there are no samples, or why they lack columns. */
  readonly sample_note?: string;
  /** For a check of unique keys: whole rows that have the first keys of `samples`. */
  readonly duplicate_rows?: readonly Readonly<Record<string, SampleValue>>[];
  /** For a check that looks keys up in another table: those that it lacks. */
  readonly missing_keys?: MissingKeys;
  /** For a comparison with `key_columns`: its differing rows, paired by key. */
  readonly differences?: RowDifferences;
  /** The worst of the failing groups, and how many there are in all. */
  readonly groups?: readonly GroupResult[];
  readonly groups_at_fault?: number;
  /** Under `--why`: what the failing rows share, or the segment that makes up an anomaly. */
  readonly why?: Why;
  /** The error that stopped the search for `why`. */
  readonly why_note?: string;
  /** What an anomaly check measured, for the table or for each group, and the range that it expected. */
  readonly measurements?: readonly Measurement[];
  /** The `key` of each group that fails because it has no value, and so no measurement. */
  readonly vanished?: readonly string[];
  /** For an anomaly check with a time column: the last buckets of a few series, the anomalous ones first. */
  readonly series?: readonly MeasuredSeries[];
  /** How old the newest row is, for a freshness check; of the stalest group, if it has groups. */
  readonly age_seconds?: number;
  /** When the newest row was loaded, in ISO 8601 and UTC, with microseconds; of the stalest group, if it has groups. */
  readonly max_loaded_at?: string;
  /** Selects the failing rows. */
  readonly sql?: string;
  /** Its share of the time of the queries that served it. */
  readonly seconds: number;
  /** Its share of the bytes billed for those queries, on a warehouse that bills by bytes. */
  readonly bytes_billed?: number;
  /** Present if a failure is shown as a warning because it is no worse than in the baseline. */
  readonly known?: {
    readonly baseline_failures: number;
    /** The lowest share of the rows and the lowest age since the failure was first known. */
    readonly share?: number;
    readonly age_seconds?: number;
  };
  /** Present if a failing check has a waiver. Until that expires, the failure is shown as a warning. */
  readonly waiver?: { readonly reason: string; readonly until: string; readonly expired: boolean };
  readonly definition?: CheckDefinition;
  /** How bad a failure is, for a later run to compare with. */
  readonly extent?: Extent;
}

/** Everything that decides a check's verdict besides the data, as it was written. Secrets are masked. */
export interface CheckDefinition {
  readonly arguments: Readonly<Record<string, JsonValue>>;
  /** `strict`, and the other settings that are not at their default. */
  readonly settings: Readonly<Record<string, string>>;
  /** A digest of each variable that its templates read. */
  readonly variables?: Readonly<Record<string, JsonValue>>;
  /** A digest of the project's own SQL, macros and check type behind it. */
  readonly code?: string;
  /** The same on every machine, schema, clock and release of dq, until the check is edited. */
  readonly digest: string;
  readonly waived_until?: string;
}

/** Measurements of a failure, by which a later run decides whether it has got worse. */
export interface Extent {
  /** The `error_if` or `warn_if` that was crossed. */
  readonly threshold?: string;
  readonly rows_at_fault?: number;
  /** Null if they could not be counted. */
  readonly rows_checked?: number | null;
  /** For a test written in SQL: the rows of each table that it reads, by name. `rows_checked` is their sum. */
  readonly table_rows?: Readonly<Record<string, number>>;
  /** Each failing group, or the whole table as one group. */
  readonly groups?: FailureDigest;
  /** The groups in the baseline's form, where that differs. It may hold values, so no report has it. */
  readonly groups_to_compare?: FailureDigest;
  /** The value of a `fail_calc` that reads a hidden column. */
  readonly fail_calc?: FailureDigest;
  /** Each failing key, under `--baseline-keys`. */
  readonly keys?: FailureDigest;
}

/** Hashes of the failing groups or keys. It has no `all` if they were too many or could not be read. */
export interface FailureDigest {
  /** One digest of the whole set. */
  readonly all?: string;
  /** Present if it holds the rows that the check returned in place of groups. */
  readonly unit?: 'row';
  /** The readings of each group or key, by its digest. Absent if there are too many to list. */
  readonly each?: Readonly<Record<string, Readings>>;
  /** Present if values are hidden: identifies the secret that the digests are keyed with, or is `none` without one. */
  readonly secret?: string;
}

/** Measures by name. Text is the digest of a value, and null means that there was nothing to measure. */
export type Readings = Readonly<Record<string, number | string | null>>;

/** For an anomaly, the failing rows are those of the judged bucket, or all rows if the check has no buckets. */
export interface Why {
  /** SQL in the warehouse's dialect, for a `where`. */
  readonly condition: string;
  /** The failing rows that meet the condition. */
  readonly failures: number;
  /** All the rows that meet it, within the check's `where`. */
  readonly rows: number;
  /** The same two counts, without the condition. */
  readonly total_failures: number;
  readonly total_rows: number;
  /** For an anomaly: the measure of the rows that meet the condition. */
  readonly change?: {
    /** The start of the judged bucket, as in `MeasuredSeries`. */
    readonly bucket?: string;
    readonly value: number | null;
    readonly usual?: number;
    /** The part of the change, from 0 to 1, that is gone without these rows. Absent if they are a failing group. */
    readonly share?: number;
  };
}

export interface MissingKeys {
  /** How many distinct keys are missing. */
  readonly count: number;
  /** Those that the most rows have. */
  readonly commonest: readonly { readonly key: Readonly<Record<string, SampleValue>>; readonly rows: number }[];
}

/** `added` rows are only in the checked table, and `removed` rows only in the one that it is compared with. */
export const ROW_CHANGES = ['added', 'removed', 'changed'] as const;

export interface RowDifferences {
  readonly key_columns: readonly string[];
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  /** In how many of the changed rows each column differs. A column that never does is left out. */
  readonly changed_columns: Readonly<Record<string, number>>;
  readonly samples: readonly RowChange[];
}

export interface RowChange {
  readonly change: (typeof ROW_CHANGES)[number];
  /** For a changed row: the columns that differ. */
  readonly columns?: readonly string[];
  /** The row in the checked table, and in the other one. */
  readonly row?: Readonly<Record<string, SampleValue>>;
  readonly compare_row?: Readonly<Record<string, SampleValue>>;
}

export interface GroupResult {
  readonly group: Readonly<Record<string, SampleValue>>;
  readonly failures: number;
}

export interface MeasuredSeries {
  readonly group?: Readonly<Record<string, SampleValue>>;
  readonly bucket: 'hour' | 'day' | 'week';
  /** `time` is the start of a bucket on the warehouse's clock, as `2025-03-10T09:00`. */
  readonly points: readonly {
    readonly time: string;
    readonly value: number | null;
    readonly low?: number;
    readonly high?: number;
  }[];
}

export interface Measurement {
  /** A digest of the group, by which later runs find it even when its values are hidden. */
  readonly key?: string;
  readonly group?: Readonly<Record<string, SampleValue>>;
  readonly value: number;
  readonly low?: number;
  readonly high?: number;
}
