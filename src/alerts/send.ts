import type { RunReport } from '../run/results.js';
import { fileFault } from '../support/atomic-file.js';
import { DqError, type Problem } from '../support/errors.js';
import { plural } from '../support/wording.js';
import { advance } from './changes.js';
import { PAYLOADS } from './payloads.js';
import { NOTHING_TOLD, readState, stateFileOf, withLock, writeState } from './state-file.js';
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
    try {
      return await withLock(file, () => tell(report, webhook, label, file, options), options.signal);
    } catch (error) {
      return [{ message: `Cannot keep track of the alerts for ${label}: ${fileFault(error)}.`, location: { file } }];
    }
  });
  return (await Promise.all(outcomes)).flat();
}

async function tell(
  report: RunReport,
  webhook: Webhook,
  label: string,
  file: string,
  options: DeliveryOptions,
): Promise<Problem[]> {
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
  await writeState(file, state);
  if (state.pending.length === 0) return problems;

  const fault = await deliver(webhook, PAYLOADS[webhook.kind](report.project, state.pending), options);
  if (fault) {
    const message = `Could not deliver ${plural(state.pending.length, 'alert')} to ${label}: ${fault}.`;
    return [...problems, { message, hint: 'The next run with this history tries again.' }];
  }
  await writeState(file, { ...state, pending: [] });
  return problems;
}
