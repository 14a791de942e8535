/**
 * Sends a run's alerts. Each webhook gets one message with the checks that began to fail or recovered since its last
 * message. What it has been sent is kept in a state file in the history folder.
 */

import type { RunReport } from '../../results/index.js';
import { DqError, describeFileError, type Problem, plural } from '../../support/index.js';
import type { AlertContext } from './alert.js';
import { type AlertState, advanceAlertState } from './changes.js';
import { PAYLOADS } from './payloads.js';
import type { RoutedWebhook } from './routing.js';
import { EMPTY_ALERT_STATE, lockStateFile, readState, stateFileOf, writeState } from './state-file.js';
import { type DeliveryOptions, deliver } from './webhook.js';

/** Returns the problems that occurred. A problem with one webhook does not affect the others. */
export async function sendAlerts(
  report: RunReport,
  webhooks: readonly RoutedWebhook[],
  historyFolder: string,
  options: DeliveryOptions & AlertContext = {},
): Promise<Problem[]> {
  const outcomes = webhooks.map(async (webhook): Promise<Problem[]> => {
    const sameKind = webhooks.filter(({ kind }) => kind === webhook.kind);
    const label =
      sameKind.length > 1 ? `${webhook.kind} webhook ${sameKind.indexOf(webhook) + 1}` : `the ${webhook.kind} webhook`;
    const file = stateFileOf(historyFolder, webhook);
    const stateProblems: Problem[] = [];
    const recordStateProblem = (error: unknown): void => {
      const message = `Cannot keep track of the alerts for ${label}: ${describeFileError(error)}.`;
      stateProblems[0] ??= {
        code: 'file_unwritable',
        message,
        location: { file },
        hint: 'Until dq can write there, alerts may repeat.',
      };
    };
    // A repeated alert is better than none, so it is sent even if the lock or the state file cannot be written.
    const unlock = await lockStateFile(file, options.signal).catch(recordStateProblem);
    if (options.signal?.aborted && !unlock) return stateProblems;
    try {
      const save = (state: AlertState): Promise<void> => writeState(file, state).catch(recordStateProblem);
      return [...(await sendToWebhook(report, { webhook, label, file, save }, options)), ...stateProblems];
    } finally {
      await unlock?.().catch(() => undefined);
    }
  });
  return (await Promise.all(outcomes)).flat();
}

interface Recipient {
  readonly webhook: RoutedWebhook;
  readonly label: string;
  /** The webhook's state file. */
  readonly file: string;
  save(state: AlertState): Promise<void>;
}

async function sendToWebhook(
  report: RunReport,
  recipient: Recipient,
  options: DeliveryOptions & AlertContext,
): Promise<Problem[]> {
  const { webhook, label, file, save } = recipient;
  const problems: Problem[] = [];
  let state = EMPTY_ALERT_STATE;
  try {
    state = readState(file);
  } catch (error) {
    if (!(error instanceof DqError)) throw error;
    const hint = `dq rewrites the file, and alerts ${label} again for every failing check.`;
    problems.push({ code: error.code, message: error.message, location: { file }, hint });
  }

  // The state is saved before sending, so that a run that dies in between repeats an alert instead of losing it.
  state = advanceAlertState(state, report, options, webhook.takes);
  await save(state);
  if (state.pending.length === 0) return problems;

  const failure = await deliver(webhook, PAYLOADS[webhook.kind](report.project, state.pending), options);
  if (failure) {
    const message = `Could not deliver ${plural(state.pending.length, 'alert')} to ${label}: ${failure}.`;
    return [...problems, { code: 'alert_failed', message, hint: 'The next run with this history tries again.' }];
  }
  await save({ ...state, pending: [] });
  return problems;
}
