/** The types of dbt's settings for one run: its options, its `DBT_…` variables and the project's `flags:`, merged. */
import type { JsonValue } from '../../yaml/index.js';

/** dbt's command-line options under their names in `run_results.json`, such as `warn_error_options`. */
export type DbtOptions = Readonly<Record<string, JsonValue | undefined>>;

/** What becomes of one of dbt's warnings. `allowed` is a warning that `warn_error_options` lists as one. */
export type WarningAction = 'error' | 'warn' | 'allowed' | 'silence';

export interface DbtFlags {
  /** The dbt command that the run stands in for. dq's own commands have none. */
  readonly command?: string;
  readonly isDbtProject: boolean;
  /** The value of each flag that is set anywhere, among those that dq acts on or accepts on the command line. */
  readonly values: Readonly<Record<string, JsonValue>>;
  /** Names the settings that dq does not know or does not act on. */
  readonly notices: readonly string[];
  boolean(name: string): boolean | undefined;
  text(name: string): string | undefined;
  list(name: string): readonly string[];
  /** Whether the value comes from a file, rather than from an option or a variable. */
  isFromProject(name: string): boolean;
  /** What `warn_error` and `warn_error_options` make of the warning with this event name. */
  actionFor(event: string): WarningAction;
}
