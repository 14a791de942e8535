import { checkKey } from '../../results/check-key.js';
import { groupBy } from '../../support/collections.js';
import { formatCount, plural } from '../../support/wording.js';
import type { Alert } from './changes.js';

const PAYLOAD_VERSION = 1;

/** Slack cuts a message at 40,000 characters. These keep under that even if every character needs escaping. */
const MOST_LINES = 20;
const LONGEST_PART = 120;

/** The body for each kind of webhook. */
export const PAYLOADS = {
  slack: slackPayload,
  json: (project: string, alerts: readonly Alert[]): object => ({ version: PAYLOAD_VERSION, project, alerts }),
};

function slackPayload(project: string, alerts: readonly Alert[]): object {
  // Each check is one line, by how it stands now, and failures come first.
  const stories = [...groupBy(alerts, checkKey).values()].flatMap((story) => {
    const last = story.at(-1);
    return last ? [{ last, missed: story.length > 1 ? story[0] : undefined }] : [];
  });
  const failing = stories.filter(({ last }) => last.event === 'failing');
  const recovered = stories.filter(({ last }) => last.event === 'recovered');
  const counts = [
    failing.length > 0 && `${plural(failing.length, 'check')} began to fail`,
    recovered.length > 0 && `${plural(recovered.length, 'check')} recovered`,
  ];
  const lines = [...failing, ...recovered].slice(0, MOST_LINES).map(({ last, missed }) => lineOf(last, missed));
  if (stories.length > MOST_LINES) lines.push(`and ${formatCount(stories.length - MOST_LINES)} more`);
  const text = [`*dq* ${code(project)}: ${counts.filter(Boolean).join(', ')}`, ...lines].join('\n');
  return { text, unfurl_links: false, unfurl_media: false };
}

function lineOf(alert: Alert, missed: Alert | undefined): string {
  const subject = code(alert.name) + (alert.warehouse && ` on ${code(alert.warehouse)}`);
  if (alert.event === 'recovered') {
    const since = missed?.event === 'failing' ? ` (it began to fail at ${code(missed.time)})` : '';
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

/** Inside code, with Slack's three escapes, text can neither format the message nor call anyone. */
function code(text: string): string {
  const chars = [...text.slice(0, 4 * LONGEST_PART).replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, ' ')];
  const short = chars.slice(0, LONGEST_PART).join('') + (chars.length > LONGEST_PART ? '…' : '');
  return `\`${short.replaceAll('`', "'").replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')}\``;
}
