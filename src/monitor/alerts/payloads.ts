/** The request bodies of alerts: a Slack message, a Teams card, or JSON for any other webhook. */

import type { Alert } from './alert.js';
import { type Message, type MessageEntry, renderMessage } from './message.js';

const PAYLOAD_VERSION = 1;

/** Slack truncates a message at 40,000 characters. */
const SLACK_BYTES = 38_000;
/** Teams refuses a message of over about 28 KB, which includes what the workflow adds to the card. */
const TEAMS_BYTES = 18_000;

type Payload = (project: string, alerts: readonly Alert[]) => object;

/** The body for each kind of webhook. */
export const PAYLOADS: Readonly<Record<'slack' | 'teams' | 'json', Payload>> = {
  slack: (project, alerts) => renderMessage(project, alerts, SLACK_BYTES, slackPayload),
  teams: (project, alerts) => renderMessage(project, alerts, TEAMS_BYTES, teamsPayload),
  json: (project, alerts) => ({ version: PAYLOAD_VERSION, project, alerts }),
};

function slackPayload({ project, summary, entries, rest, runUrl }: Message): object {
  const link = runUrl && `<${escapeForSlack(runUrl)}|Open the run>`;
  const lines = [`*dq* ${slackCode(project)}: ${summary}`, ...entries.map(slackLine), rest, link];
  return { text: lines.filter(Boolean).join('\n'), unfurl_links: false, unfurl_media: false };
}

function slackLine({ isFailing, name, warehouse, outcome, found, facts }: MessageEntry): string {
  const subject = slackCode(name) + (warehouse && ` on ${slackCode(warehouse)}`);
  const headline = `${isFailing ? ':x:' : ':white_check_mark:'} ${subject} ${outcome}${found ? `: ${slackCode(found)}` : ''}`;
  return [headline, ...facts.map(({ label, text }) => `${label} ${slackCode(text)}`)].join(' · ');
}

/** Text as inline code, so that it can neither format the message nor mention anyone. */
function slackCode(text: string): string {
  return `\`${escapeForSlack(text.replaceAll('`', "'"))}\``;
}

function escapeForSlack(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** An Adaptive Card, in the envelope that the webhook trigger of Teams' Workflows takes. */
function teamsPayload({ project, summary, entries, rest, runUrl }: Message): object {
  const card = {
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.2',
    msteams: { width: 'Full' },
    body: [
      teamsLine(`dq ${project}: ${summary}`, { weight: 'Bolder', size: 'Medium' }),
      ...entries.flatMap(teamsEntry),
      ...(rest ? [teamsLine(rest)] : []),
    ],
    actions: runUrl ? [{ type: 'Action.OpenUrl', title: 'Open the run', url: runUrl }] : [],
  };
  const attachment = { contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content: card };
  return { type: 'message', attachments: [attachment] };
}

function teamsEntry({ isFailing, name, warehouse, outcome, found, facts }: MessageEntry): object[] {
  const headline = `${name}${warehouse && ` on ${warehouse}`} ${outcome}${found ? `: ${found}` : ''}`;
  return [
    teamsLine(headline, { weight: 'Bolder', color: isFailing ? 'Attention' : 'Good' }),
    ...facts.map(({ label, text }) => ({ ...teamsLine(`${label}: ${text}`), spacing: 'None' })),
  ];
}

/**
 * Unlike a TextBlock or a FactSet, a TextRun is not read as Markdown. A zero-width space keeps it from holding a tag,
 * such as a mention's `<at>`, or a date function in double braces.
 */
function teamsLine(text: string, style: Readonly<Record<string, string>> = {}): object {
  const inert = text.replace(/<(?=[/!a-z])|\{(?=\{)/gi, '$&\u200b');
  return { type: 'RichTextBlock', inlines: [{ type: 'TextRun', text: inert, ...style }] };
}
