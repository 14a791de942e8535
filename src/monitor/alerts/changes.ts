/**
 * Works out which alerts a run causes, by comparing its results with the checks that a webhook already knows to be
 * failing.
 */

import type { CheckResult, RunReport, Status } from '../../results/index.js';
import { checkKey } from '../../results/index.js';
import { groupBy, plural } from '../../support/index.js';
import { timeOf } from '../history/timeline.js';
import { withoutValues } from '../history/without-values.js';

/**
 * One change of status, as the JSON webhook gets it. It has no samples, groups or warehouse messages: those quote data.
 */
export interface Alert {
  readonly event: 'failing' | 'recovered';
  readonly time: string;
  readonly id: string;
  readonly name: string;
  readonly warehouse: string;
  readonly status: Status;
  readonly failures: number | null;
  readonly table?: string;
  readonly column?: string;
  readonly expected?: string;
  readonly found?: string;
  readonly age_seconds?: number;
  readonly tags: readonly string[];
  readonly file?: string;
  readonly line?: number;
}

export interface AlertState {
  /** The checks that the webhook will know to be failing once all pending alerts are delivered. */
  readonly failing: readonly Pick<Alert, 'id' | 'warehouse' | 'status'>[];
  readonly pending: readonly Alert[];
}

/** While a webhook is down, only the last failure and recovery of a flapping check are kept. */
const MAX_PENDING_PER_CHECK = 2;

/**
 * The state after a run, with its alerts added to `pending`. A check that did not run, or was skipped, is unchanged.
 */
export function advanceAlertState(state: AlertState, report: RunReport): AlertState {
  const failing = new Map(state.failing.map((check) => [checkKey(check), check]));
  const pending = [...state.pending];
  for (const result of [...runAsCheck(report), ...report.results]) {
    const key = checkKey(result);
    const event = eventOf(result, failing.get(key)?.status);
    if (!event) continue;
    const { id, name, warehouse, status, failures, table, column, expected, found, tags, file, line } =
      withoutValues(result);
    const details = {
      table,
      column,
      expected,
      found,
      age_seconds: result.age_seconds,
      tags,
      file: file || undefined,
      line,
    };
    pending.push({ event, time: timeOf(report), id, name, warehouse, status, failures, ...details });
    if (event === 'failing') failing.set(key, { id, warehouse, status });
    else failing.delete(key);
  }
  const recent = new Set([...groupBy(pending, checkKey).values()].flatMap((all) => all.slice(-MAX_PENDING_PER_CHECK)));
  return { failing: [...failing.values()], pending: pending.filter((alert) => recent.has(alert)) };
}

/** The alert that a result causes, if any. `alertedStatus` is the failing status that the webhook was last told. */
function eventOf(
  { status, known, waiver }: CheckResult,
  alertedStatus: Status | undefined,
): Alert['event'] | undefined {
  // A failure after an error is a new alert. An error after a failure is not, or an outage would repeat every alert.
  if (status === 'fail') return alertedStatus === 'fail' ? undefined : 'failing';
  if (status === 'error') return alertedStatus ? undefined : 'failing';
  // A known or waived failure shows as a warning, but has not recovered.
  if (status === 'skipped' || known || waiver) return undefined;
  return alertedStatus ? 'recovered' : undefined;
}

/** The run itself as a check, so that a run that cannot start, and so has no results, still raises an alert. */
function runAsCheck({ errors, exit_code: exitCode }: RunReport): CheckResult[] {
  // A run that a signal stopped has neither failed nor recovered.
  if (exitCode > 128) return [];
  const outcome =
    errors.length > 0 && exitCode === 2
      ? ({ status: 'error', failures: null, found: `${plural(errors.length, 'problem')}; see its log` } as const)
      : ({ status: 'pass', failures: 0 } as const);
  return [
    {
      id: 'dq.run',
      name: 'the run itself',
      warehouse: '',
      type: 'run',
      tags: [],
      meta: {},
      file: '',
      seconds: 0,
      ...outcome,
    },
  ];
}
