/**
 * Works out which alerts a run causes, by comparing its results with the checks that a webhook already knows to be
 * failing.
 */

import type { CheckResult, RunReport } from '../../results/index.js';
import { checkKey } from '../../results/index.js';
import { groupBy, plural, unique } from '../../support/index.js';
import { type Alert, type AlertContext, buildAlert, listOutOfRange } from './alert.js';
import type { RoutedWebhook } from './routing.js';

/** A check that the webhook was told is failing. Its status is `warn` once it has stopped, but has yet to recover. */
interface OpenAlert extends Pick<Alert, 'id' | 'warehouse' | 'status'> {
  /** The digests of an anomaly check's groups that were out of range. */
  readonly series?: readonly string[];
}

export interface AlertState {
  /** The checks that the webhook will know to be failing once all pending alerts are delivered. */
  readonly failing: readonly OpenAlert[];
  readonly pending: readonly Alert[];
}

/** While a webhook is down, only the last failure and recovery of a flapping check are kept. */
const MAX_PENDING_PER_CHECK = 2;

/**
 * The state after a run, with its alerts added to `pending`. A check that did not run, or was skipped, is unchanged. A
 * recovery goes to each webhook that got the failure, whether or not it `takes` the check today.
 */
export function advanceAlertState(
  state: AlertState,
  report: RunReport,
  context: AlertContext,
  takes?: RoutedWebhook['takes'],
): AlertState {
  const failing = new Map(state.failing.map((check) => [checkKey(check), check]));
  const pending = [...state.pending];
  for (const result of [...runAsCheck(report), ...report.results]) {
    const { id, warehouse, status } = result;
    const key = checkKey(result);
    const open = failing.get(key);
    const ownership = context.ownership?.get(key) ?? { owners: [], tags: result.tags };
    const addAlert = (event: Alert['event']): void =>
      void pending.push(buildAlert(event, result, report, { ...context, owners: ownership.owners }));
    if (isNewFailure(result, open) && (takes?.(ownership) ?? true)) {
      addAlert('failing');
      failing.set(key, { id, warehouse, status, series: listFailingSeries(result, open) });
    } else if (open && status === 'fail') {
      failing.set(key, { ...open, series: listFailingSeries(result, open) });
    } else if (open && hasRecovered(result, open)) {
      addAlert('recovered');
      failing.delete(key);
    } else if (open && hasStoppedFailing(result)) {
      failing.set(key, { ...open, status: 'warn' });
    }
  }
  const recent = new Set([...groupBy(pending, checkKey).values()].flatMap((all) => all.slice(-MAX_PENDING_PER_CHECK)));
  return { failing: [...failing.values()], pending: pending.filter((alert) => recent.has(alert)) };
}

/** A failure after an error is a new alert. An error after a failure is not, or an outage would repeat every alert. */
function isNewFailure({ status }: CheckResult, open: OpenAlert | undefined): boolean {
  if (status === 'fail') return open?.status !== 'fail';
  return status === 'error' && (!open || open.status === 'warn');
}

/** A grouped anomaly check passes if any group could be judged, so those that failed must be among them. */
function hasRecovered({ status, measurements = [] }: CheckResult, { series = [] }: OpenAlert): boolean {
  const judged = new Set(measurements.filter(({ low, high }) => (low ?? high) !== undefined).map(({ key }) => key));
  return status === 'pass' && series.every((key) => judged.has(key));
}

/** A known or waived failure shows as a warning, but goes on. */
function hasStoppedFailing({ status, known, waiver }: CheckResult): boolean {
  return status === 'pass' || (status === 'warn' && !known && !waiver);
}

function listFailingSeries(result: CheckResult, open: OpenAlert | undefined): string[] | undefined {
  const earlier = open?.status === 'warn' ? [] : (open?.series ?? []);
  const keys = unique([...earlier, ...listOutOfRange(result).flatMap(({ key }) => key ?? [])]);
  return keys.length > 0 ? keys : undefined;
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
