/** The options of `runChecks`, and the type that makes a forgotten option a compile error wherever options are passed on. */
import type { Check, Project, WarehouseTables } from '../project/index.js';
import type { CheckResult, Extent, JudgedWarehouse, RunReport } from '../results/index.js';

/** `Options` with every field required. An optional one may still be set to `undefined`, but cannot be left out. */
export type AllFields<Options> = { readonly [Name in keyof Required<Options>]: Options[Name] };

export const DEFAULT_SAMPLES = 5;

/** The warehouses and checks for one attempt of `--wait`. Reloaded between attempts, to find new data files. */
export type ProjectSnapshot = Pick<Project, 'warehouses' | 'checks'>;

/** The start or the end of a query. Both events of one query have the same `checks` array. */
export interface QueryEvent {
  readonly state: 'started' | 'ended';
  /** The checks that the query serves. */
  readonly checks: readonly Check[];
}

/** A field without a comment has the meaning that the public `CheckOptions` documents. */
export interface RunOptions {
  readonly asOf?: Date;
  readonly optimize?: boolean;
  readonly proofs?: boolean;
  readonly largeTableRows?: number;
  readonly samples?: number;
  readonly warnError?: boolean;
  /** The checks whose warning becomes a failure, where `warnError` does not make all of them one. */
  readonly failsOnWarning?: (check: Check) => boolean;
  readonly failFast?: boolean;
  readonly queryTimeoutSeconds?: number;
  readonly maxBytes?: number;
  readonly wholeRows?: boolean;
  readonly why?: boolean;
  readonly waitSeconds?: number;
  readonly pokeIntervalSeconds?: number;
  readonly hooks?: boolean;
  readonly storeFailures?: boolean;
  readonly failuresDir?: string;
  readonly cache?: string;
  readonly cacheDays?: number;
  readonly measureFailures?: boolean;
  readonly baselineKeys?: boolean;
  readonly env?: NodeJS.ProcessEnv;
  readonly signal?: AbortSignal;
  readonly review?: (result: CheckResult, check: Check) => CheckResult;
  readonly onResult?: (result: CheckResult) => void;
  readonly onWarehouses?: (warehouses: readonly JudgedWarehouse[]) => void;
  readonly onQuery?: (event: QueryEvent) => void;
  /** The stored tables that the checks read. */
  readonly storedTables?: readonly WarehouseTables[];
  readonly log?: (line: string) => void;
  readonly trace?: (line: string) => void;
  /** Loads the project again, so that a later attempt finds the data files that have arrived since. */
  readonly reloadProject?: () => Promise<ProjectSnapshot>;
  /** Reads the reports of earlier runs, for anomaly checks. Absent when no history is kept. */
  readonly earlierRuns?: () => Promise<readonly RunReport[]>;
  /** How the baseline measured a check's failure, if there is a baseline. */
  readonly earlierExtent?: (check: Check) => Extent | undefined;
  /** The columns that the project declares to be the key of a check's table. */
  readonly declaredKey?: (check: Check) => readonly string[] | undefined;
}
