import type { RunReport } from '../../results/run-report.js';
import { describeFileError } from '../../support/atomic-file.js';
import { DqError, type Problem } from '../../support/errors.js';
import { plural } from '../../support/wording.js';
import { type AlertState, advance } from './changes.js';
import { PAYLOADS } from './payloads.js';
import { lock, NOTHING_TOLD, readState, stateFileOf, writeState } from './state-file.js';
import { type DeliveryOptions, deliver, type Webhook } from './webhook.js';

/**
 * Tells each webhook, in one message, which checks began to fail or recovered since it was last told. What it has
 * been told is kept in the history's folder. Returns what went wrong; one webhook's trouble holds up no other.
 */
export async function sendAlerts(
  report: RunReport,
  webhooks: readonly Webhook[],
  historyFolder: string,
  options: DeliveryOptions = {},
): Promise<Problem[]> {
  const outcomes = webhooks.map(async (webhook): Promise<Problem[]> => {
    const alike = webhooks.filter(({ kind }) => kind === webhook.kind);
    const label =
      alike.length > 1 ? `${webhook.kind} webhook ${alike.indexOf(webhook) + 1}` : `the ${webhook.kind} webhook`;
    const file = stateFileOf(historyFolder, webhook);
    const untracked: Problem[] = [];
    const cannotTrack = (error: unknown): void => {
      const message = `Cannot keep track of the alerts for ${label}: ${describeFileError(error)}.`;
      untracked[0] ??= { message, location: { file }, hint: 'Until dq can write there, alerts may repeat.' };
    };
    // An alert that repeats is better than none, so it goes out even with no lock and no saved state.
    const unlock = await lock(file, options.signal).catch(cannotTrack);
    if (options.signal?.aborted && !unlock) return untracked;
    try {
      const save = (state: AlertState): Promise<void> => writeState(file, state).catch(cannotTrack);
      return [...(await tell(report, { webhook, label, file, save }, options)), ...untracked];
    } finally {
      await unlock?.().catch(() => undefined);
    }
  });
  return (await Promise.all(outcomes)).flat();
}

interface Recipient {
  readonly webhook: Webhook;
  readonly label: string;
  /** Holds what the webhook has been told. */
  readonly file: string;
  save(state: AlertState): Promise<void>;
}

async function tell(report: RunReport, recipient: Recipient, options: DeliveryOptions): Promise<Problem[]> {
  const { webhook, label, file, save } = recipient;
  const problems: Problem[] = [];
  let state = NOTHING_TOLD;
  try {
    state = readState(file);
  } catch (error) {
    if (!(error instanceof DqError)) throw error;
    const hint = `It is written afresh, and ${label} hears again of every check that fails.`;
    problems.push({ message: error.message, location: { file }, hint });
  }

  // Saved before sending: a run that dies in between repeats an alert, rather than losing it.
  state = advance(state, report);
  await save(state);
  if (state.pending.length === 0) return problems;

  const fault = await deliver(webhook, PAYLOADS[webhook.kind](report.project, state.pending), options);
  if (fault) {
    const message = `Could not deliver ${plural(state.pending.length, 'alert')} to ${label}: ${fault}.`;
    return [...problems, { message, hint: 'The next run with this history tries again.' }];
  }
  await save({ ...state, pending: [] });
  return problems;
}
