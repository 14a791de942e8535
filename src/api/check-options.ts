/** Every option of the library's `check()`, in one flat interface. */
import type { Check, DbtOptions, Project } from '../project/index.js';
import type { CheckResult, JudgedWarehouse } from '../results/index.js';
import type { QueryEvent } from '../run/index.js';

export interface CheckOptions {
  // The project

  /** The folder with `dq.yml` or `dbt_project.yml`. */
  readonly projectDir?: string;
  /** The folder with dbt's `profiles.yml`. */
  readonly profilesDir?: string;
  /** The name of the dbt profile to use. */
  readonly profile?: string;
  /** Spec files or folders. Only their checks run; the rest of the project still serves `ref()`. */
  readonly paths?: readonly string[];
  /** Outputs of the dbt profile, or warehouses of `dq.yml`. The same checks run on each. */
  readonly targets?: readonly string[];
  /** Replaces the default schema of the targets. Tables that name a schema of their own stay there. */
  readonly schema?: string;
  /** The database to check, as in `postgres://user@host/db`. */
  readonly url?: string;
  /** A folder of CSV, Parquet and JSON files to check. */
  readonly files?: string;
  /** Values for `var()`: a YAML mapping, as dbt's `--vars` takes. */
  readonly vars?: string;
  /** The number of connections to each warehouse. */
  readonly threads?: number;
  /** Whether blind spots count as failures. By default they do, except in a dbt project. */
  readonly strict?: boolean;
  /** dbt's `manifest.json`, to take relations and the graph from. */
  readonly manifest?: string;
  /** The folder with the dbt artifacts that `state:`, `result:` and `source_status:` compare with. */
  readonly state?: string;
  /** Reads a table that the target lacks from where the manifest of `deferState` or `state` has it. */
  readonly defer?: boolean;
  /** The folder with the manifest to defer to, if that is not `state`. */
  readonly deferState?: string;
  /** With `defer`, reads the manifest's table even if the target has one. */
  readonly favorState?: boolean;
  /** dbt's folder for artifacts, where `source_status:` finds the current `sources.json`. */
  readonly targetPath?: string;
  /** Renders for this dialect, so that no warehouse needs to be configured. */
  readonly dialect?: string;
  /** Whether the tests that stale YAML loses in a dbt project are errors, as by default, or warnings. */
  readonly lostTests?: 'error' | 'warn';
  /** Options of dbt's command line, with underscores: `{ resource_types: ['test'], warn_error_options: {…} }`. */
  readonly dbtOptions?: DbtOptions;
  /** The environment variables. Defaults to those of the process. */
  readonly env?: NodeJS.ProcessEnv;

  // The selection

  /** The checks to run, in dbt's selection syntax. */
  readonly select?: readonly string[];
  /** The checks to leave out, in the same syntax. */
  readonly exclude?: readonly string[];
  /** A name in `selectors.yml`. */
  readonly selector?: string;
  /** When a check that reads several tables is selected, as in dbt. */
  readonly indirectSelection?: 'eager' | 'cautious' | 'buildable' | 'empty';
  /** Also checks the tables' freshness, or `only` that. */
  readonly freshness?: boolean | 'only';

  // The gate

  /** An earlier `--json` report. A failure that is no worse than there becomes a warning marked known. */
  readonly baseline?: string;
  /** An earlier `--json` report. Only what did not pass there runs. */
  readonly rerunFailed?: string;
  /** A git ref. Only the checks that changes since then could affect run. */
  readonly changedSince?: string;
  /** Fails the run if a check has been removed or weakened since `baseline` or `changedSince`. */
  readonly failOnRemoved?: boolean;
  /** False saves the queries that measure each failure, and makes the report less useful as a baseline. */
  readonly measureFailures?: boolean;
  /** Also stores a digest of the failing keys, and compares it with the baseline's. */
  readonly baselineKeys?: boolean;

  // The monitor

  /** A folder that keeps each run's report, for anomaly checks, trends and alerts. */
  readonly history?: string;
  /** Runs older than this many days are deleted from the history. */
  readonly historyDays?: number;
  /** Slack-compatible URLs to alert when a check starts failing and when it recovers. They need `history`. */
  readonly slackWebhooks?: readonly string[];
  /** URLs of Microsoft Teams workflows that get the same alerts. */
  readonly teamsWebhooks?: readonly string[];
  /** URLs that get the same alerts as plain JSON. */
  readonly webhooks?: readonly string[];

  // The queries

  /** The time to use as the present, in place of the warehouse's clock. */
  readonly asOf?: Date;
  /** False sends one plain query for each check, with no shared scans. */
  readonly optimize?: boolean;
  /** False scans even where a constraint guarantees a pass. */
  readonly proofs?: boolean;
  /** The estimated row count from which a table gets prefilters and probes, rather than the fewest queries. */
  readonly largeTableRows?: number;
  /** How many failing rows to show for each check. With 0, no value is fetched, except to compare two warehouses. */
  readonly samples?: number;

  // The run

  /** Makes every warning a failure. */
  readonly warnError?: boolean;
  /** Stops at the first check that fails or cannot be judged. It has no effect with `waitSeconds`. */
  readonly failFast?: boolean;
  /** The time limit of the whole run. */
  readonly timeoutSeconds?: number;
  /** The time limit of each statement. */
  readonly queryTimeoutSeconds?: number;
  /** The most bytes that the run may be billed for. It is an error if no warehouse can estimate them. */
  readonly maxBytes?: number;
  /** Fetches every column for samples, also on a warehouse that bills for each. */
  readonly wholeRows?: boolean;
  /** Looks for what the failing rows of each failure share. It is in the report's results, not in those of `onResult`. */
  readonly why?: boolean;
  /** Reruns what has not passed, until it has or this time is up. No connection is held in between. */
  readonly waitSeconds?: number;
  /** The pause between those attempts. */
  readonly pokeIntervalSeconds?: number;
  /** Also runs the hooks of `dbt_project.yml`. */
  readonly hooks?: boolean;
  /** Writes each check's failing rows to a table, where dbt does. */
  readonly storeFailures?: boolean;
  /** Writes each check's failing rows to a CSV file in this folder. */
  readonly failuresDir?: string;
  /** A folder in which verdicts are kept. One is reused if nothing that it depends on has changed. */
  readonly cache?: string;
  /** How many days after it was judged a verdict may be reused. 7 by default. */
  readonly cacheDays?: number;
  /** Cancels the run, on the servers too. Unfinished checks are reported as skipped. */
  readonly signal?: AbortSignal;

  // Callbacks

  /** Called once the checks are known, before any of them runs. */
  readonly onStart?: (project: Project, checks: readonly Check[]) => Promise<void> | void;
  /** Called once after `onStart`, as soon as it is known which schemas the checks read. */
  readonly onWarehouses?: (warehouses: readonly JudgedWarehouse[]) => void;
  /** Called when a query for some checks is sent, and when it ends. */
  readonly onQuery?: (event: QueryEvent) => void;
  /** May replace each result, before `failFast` and `onResult` see it. */
  readonly review?: (result: CheckResult, check: Check) => CheckResult;
  /** Called with each result. With `waitSeconds`, it is called for each attempt of a check. */
  readonly onResult?: (result: CheckResult) => void;
  /** Receives what templates `log` and `print`, and a line for each wait. */
  readonly log?: (line: string) => void;
  /** Receives each statement and each retry. */
  readonly trace?: (line: string) => void;
}
