/**
 * The `--markdown` report, sized to fit a pull request comment. Names, data and messages appear only inside code spans
 * and fences. Backslash escapes are not enough: GitHub finds mentions, issue numbers and links in escaped text too.
 */

import type { RunReport, Status } from '../../results/index.js';
import { plural, sum } from '../../support/index.js';
import { formatLocationIn, printableMessage } from '../details.js';
import { baselineChanges, buildEntries, type ReportEntry } from '../entries.js';
import { BY_URGENCY, byTable, formatRunSize, formatStatusCounts, modeName, runOutcomeOf } from '../overview.js';
import { detailLines } from '../plain-text.js';
import { withoutCiCommands } from '../terminal.js';
import { formatShortList, oneLine } from '../text.js';

/** GitHub allows 65,536 characters in a comment. This leaves room for a few lines that the workflow adds. */
const MAX_COMMENT_BYTES = 65_000;
/** Room for the closing line that says what was left out. */
const LAST_LINE_BYTES = 200;
const WIDTH = 100;
const MAX_LISTED = 100;

/** Lets a workflow find its earlier comment and replace it. */
const MARKER = '<!-- dq report -->';
const ICONS: Readonly<Record<Status, string>> = { pass: '✅', warn: '⚠️', fail: '❌', error: '🛑', skipped: '⏭️' };

/** A part of the report, in a one-line form and a full form. */
interface Section {
  readonly brief: string;
  readonly full: string;
  readonly checks: number;
}

export function markdownReport(report: RunReport, limitBytes = MAX_COMMENT_BYTES): string {
  const verdict = runOutcomeOf(report);
  const counts = formatStatusCounts(report.results);
  const head = paragraphs(
    `${MARKER}\n## ${ICONS[verdict.status]} dq: ${verdict.text}`,
    `${counts && `**${counts}** · `}${code(oneLine(report.project))} · ${modeName(report.mode)} · ${formatRunSize(report)}`,
  );
  const sections = [
    ...report.errors.map((error) => {
      const brief = `${ICONS.error} **ERROR** ${code(formatLocationIn(report, error) || oneLine(error.message, 80))}`;
      return section(brief, fence(printableMessage([error.message, error.hint ?? ''].join('\n'))));
    }),
    ...BY_URGENCY.flatMap((status) => buildEntries(report, status).map((entry) => entrySection(entry, status))),
    ...baselineChanges(report).map(({ label, since, names }) =>
      section(
        `**${plural(names.length, 'check')} ${label}** since ${since === 'the baseline' ? since : code(since)}`,
        list(names),
      ),
    ),
    ...(report.notices.length > 0
      ? [section(`**${plural(report.notices.length, 'notice')}**`, list(report.notices.map(printableMessage)))]
      : []),
    ...tablesSection(report),
  ];
  return `${(head + fitSections(sections, limitBytes - Buffer.byteLength(head) - LAST_LINE_BYTES)).trimEnd()}\n`;
}

/**
 * Fits the sections into `room` bytes. The first are given in full until half the room is used, and the rest get a line
 * each. Any room that is left then expands more of them.
 */
function fitSections(sections: readonly Section[], room: number): string {
  const chosen: string[] = [];
  let left = room;
  for (const { brief, full } of sections) {
    const text = left - Buffer.byteLength(full) >= room / 2 ? full : brief;
    if (Buffer.byteLength(text) > left) break;
    chosen.push(text);
    left -= Buffer.byteLength(text);
  }
  let isComplete = chosen.length === sections.length;
  sections.slice(0, chosen.length).forEach(({ full }, index) => {
    const extra = Buffer.byteLength(full) - Buffer.byteLength(chosen[index] ?? '');
    if (extra > left) {
      isComplete = false;
      return;
    }
    chosen[index] = full;
    left -= extra;
  });
  const omittedChecks = sum(sections.slice(chosen.length).map(({ checks }) => checks));
  const omitted =
    omittedChecks > 0 ? `${plural(omittedChecks, 'more check')} and some details are` : 'Some details are';
  return chosen.join('') + (isComplete ? '' : `_${omitted} left out to fit. The console output has them all._`);
}

function entrySection(entry: ReportEntry, status: Status): Section {
  const icon = status === 'pass' ? 'ℹ️' : ICONS[status];
  const brief = `${icon} **${entry.label}** ${code(entry.title)}${entry.subject && ` · ${code(entry.subject)}`}`;
  return section(brief, fence(detailLines(entry.facts, entry.tables, WIDTH).join('\n')), entry.checks);
}

function tablesSection(report: RunReport): Section[] {
  const tables = byTable(report).map(
    ({ warehouse, table, results }) => `${oneLine(`${warehouse}: ${table}`)}  ${formatStatusCounts(results)}`,
  );
  if (tables.length === 0) return [];
  const summary = `<details><summary>${plural(tables.length, 'table')}</summary>`;
  return [{ brief: '', full: paragraphs(summary, list(tables), '</details>'), checks: 0 }];
}

function section(brief: string, body: string, checks = 0): Section {
  return { brief: paragraphs(brief), full: paragraphs(brief, body), checks };
}

function paragraphs(...texts: string[]): string {
  return withoutCiCommands(texts.map((text) => `${text}\n\n`).join(''));
}

function list(lines: readonly string[]): string {
  return fence(formatShortList(lines, MAX_LISTED, '\n'));
}

function code(text: string): string {
  const line = shortenBacktickRuns(text);
  const ticks = delimiterFor(line, 1);
  const space = /^$|^[` ]|[` ]$/.test(line) ? ' ' : '';
  return ticks + space + line + space + ticks;
}

function fence(text: string): string {
  const lines = shortenBacktickRuns(text);
  const ticks = delimiterFor(lines, 3);
  return `${ticks}text\n${lines}\n${ticks}`;
}

/** Shortens long runs of backticks. GitHub's parser stops counting in a long run, so no delimiter could enclose one. */
function shortenBacktickRuns(text: string): string {
  return text.replace(/`{21,}/g, `${'`'.repeat(20)}…`);
}

function delimiterFor(text: string, minLength: number): string {
  return '`'.repeat((text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length + 1), minLength));
}
