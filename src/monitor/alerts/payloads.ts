/** The request bodies of alerts: a Slack message, or JSON for any other webhook. */

import { checkKey } from '../../results/index.js';
import { formatCount, groupBy, plural } from '../../support/index.js';
import type { Alert } from './changes.js';

const PAYLOAD_VERSION = 1;

/** Slack truncates a message at 40,000 characters. These limits keep under that even if every character is escaped. */
const MAX_LINES = 20;
const MAX_TEXT_LENGTH = 120;

/** The body for each kind of webhook. */
export const PAYLOADS = {
  slack: slackPayload,
  json: (project: string, alerts: readonly Alert[]): object => ({ version: PAYLOAD_VERSION, project, alerts }),
};

function slackPayload(project: string, alerts: readonly Alert[]): object {
  // One line per check, for its latest alert. Failures come first.
  const checks = [...groupBy(alerts, checkKey).values()].flatMap((checkAlerts) => {
    const last = checkAlerts.at(-1);
    return last ? [{ last, earlier: checkAlerts.length > 1 ? checkAlerts[0] : undefined }] : [];
  });
  const failing = checks.filter(({ last }) => last.event === 'failing');
  const recovered = checks.filter(({ last }) => last.event === 'recovered');
  const counts = [
    failing.length > 0 && `${plural(failing.length, 'check')} began to fail`,
    recovered.length > 0 && `${plural(recovered.length, 'check')} recovered`,
  ];
  const lines = [...failing, ...recovered].slice(0, MAX_LINES).map(({ last, earlier }) => slackLine(last, earlier));
  if (checks.length > MAX_LINES) lines.push(`and ${formatCount(checks.length - MAX_LINES)} more`);
  const text = [`*dq* ${code(project)}: ${counts.filter(Boolean).join(', ')}`, ...lines].join('\n');
  return { text, unfurl_links: false, unfurl_media: false };
}

function slackLine(alert: Alert, earlier: Alert | undefined): string {
  const subject = code(alert.name) + (alert.warehouse && ` on ${code(alert.warehouse)}`);
  if (alert.event === 'recovered') {
    const since = earlier?.event === 'failing' ? ` (it began to fail at ${code(earlier.time)})` : '';
    return `:white_check_mark: ${subject} recovered${alert.status === 'warn' ? ', with a warning' : ''}${since}`;
  }
  const found = foundOf(alert);
  const verb = alert.status === 'error' ? 'could not be judged' : 'failed';
  return `:x: ${subject} ${verb}${found ? `: ${code(found)}` : ''}`;
}

function foundOf({ found, age_seconds: age, failures }: Alert): string | undefined {
  if (found) return found;
  if (typeof age === 'number') return `${plural(Number((age / 3600).toFixed(1)), 'hour')} old`;
  return failures === null ? undefined : plural(failures, 'failure');
}

/** Text as inline code with Slack's three escapes, so that it can neither format the message nor mention anyone. */
function code(text: string): string {
  // The first cut only bounds the work. Control characters could break the line or reorder it.
  const chars = [...text.slice(0, 4 * MAX_TEXT_LENGTH).replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, ' ')];
  const short = chars.slice(0, MAX_TEXT_LENGTH).join('') + (chars.length > MAX_TEXT_LENGTH ? '…' : '');
  return `\`${short.replaceAll('`', "'").replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')}\``;
}
