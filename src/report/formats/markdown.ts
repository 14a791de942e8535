import type { RunReport, Status } from '../../results/run-report.js';
import { sum } from '../../support/collections.js';
import { plural } from '../../support/wording.js';
import { placeOf, prose } from '../details.js';
import { baselineChanges, type Entry, entriesOf } from '../entries.js';
import { BY_URGENCY, byTable, effortOf, modeName, tallyOf, verdictOf } from '../overview.js';
import { detailLines } from '../plain-text.js';
import { withoutCiCommands } from '../terminal.js';
import { oneLine, someOf } from '../text.js';

/** GitHub takes 65,536 characters in a comment. This leaves room for a few lines of the poster's own. */
const COMMENT_BYTES = 65_000;
const LAST_LINE_BYTES = 200;
const WIDTH = 100;
const MOST_LISTED = 100;

/** Lets a workflow find its earlier comment and replace it. */
const MARKER = '<!-- dq report -->';
const ICONS: Readonly<Record<Status, string>> = { pass: '✅', warn: '⚠️', fail: '❌', error: '🛑', skipped: '⏭️' };

/** A part of the page, as one line and in full. */
interface Section {
  readonly brief: string;
  readonly full: string;
  readonly checks: number;
}

/**
 * Names, data and messages stand only inside code spans and fences. Backslashes would not do: GitHub finds mentions,
 * issue numbers and links in escaped text too.
 */
export function markdownReport(report: RunReport, limitBytes = COMMENT_BYTES): string {
  const verdict = verdictOf(report);
  const tally = tallyOf(report.results);
  const head = paragraphs(
    `${MARKER}\n## ${ICONS[verdict.status]} dq: ${verdict.text}`,
    `${tally && `**${tally}** · `}${code(oneLine(report.project))} · ${modeName(report.mode)} · ${effortOf(report)}`,
  );
  const sections = [
    ...report.errors.map((error) => {
      const brief = `${ICONS.error} **ERROR** ${code(placeOf(report, error) || oneLine(error.message, 80))}`;
      return section(brief, fence(prose([error.message, error.hint ?? ''].join('\n'))));
    }),
    ...BY_URGENCY.flatMap((status) => entriesOf(report, status).map((entry) => entrySection(entry, status))),
    ...baselineChanges(report).map(({ label, since, names }) =>
      section(
        `**${plural(names.length, 'check')} ${label}** since ${since === 'the baseline' ? since : code(since)}`,
        list(names),
      ),
    ),
    ...(report.notices.length > 0
      ? [section(`**${plural(report.notices.length, 'notice')}**`, list(report.notices.map(prose)))]
      : []),
    ...tablesSection(report),
  ];
  return `${(head + within(sections, limitBytes - Buffer.byteLength(head) - LAST_LINE_BYTES)).trimEnd()}\n`;
}

/** The first sections in full, as far as half the room goes; then a line for each; then details where room is left. */
function within(sections: readonly Section[], room: number): string {
  const chosen: string[] = [];
  let left = room;
  for (const { brief, full } of sections) {
    const text = left - Buffer.byteLength(full) >= room / 2 ? full : brief;
    if (Buffer.byteLength(text) > left) break;
    chosen.push(text);
    left -= Buffer.byteLength(text);
  }
  let whole = chosen.length === sections.length;
  sections.slice(0, chosen.length).forEach(({ full }, at) => {
    const extra = Buffer.byteLength(full) - Buffer.byteLength(chosen[at] ?? '');
    if (extra > left) whole = false;
    else [chosen[at], left] = [full, left - extra];
  });
  const unnamed = sum(sections.slice(chosen.length).map(({ checks }) => checks));
  const omitted = unnamed > 0 ? `${plural(unnamed, 'more check')} and some details are` : 'Some details are';
  return chosen.join('') + (whole ? '' : `_${omitted} left out to fit. The console output has them all._`);
}

function entrySection(entry: Entry, status: Status): Section {
  const icon = status === 'pass' ? 'ℹ️' : ICONS[status];
  const brief = `${icon} **${entry.label}** ${code(entry.title)}${entry.subject && ` · ${code(entry.subject)}`}`;
  return section(brief, fence(detailLines(entry.facts, entry.evidence, WIDTH).join('\n')), entry.checks);
}

function tablesSection(report: RunReport): Section[] {
  const tables = byTable(report).map(
    ({ warehouse, table, results }) => `${oneLine(`${warehouse}: ${table}`)}  ${tallyOf(results)}`,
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
  return fence(someOf(lines, MOST_LISTED, '\n'));
}

function code(text: string): string {
  const line = shortTicks(text);
  const ticks = backticksBeyond(line, 1);
  const space = /^$|^[` ]|[` ]$/.test(line) ? ' ' : '';
  return ticks + space + line + space + ticks;
}

function fence(text: string): string {
  const lines = shortTicks(text);
  const ticks = backticksBeyond(lines, 3);
  return `${ticks}text\n${lines}\n${ticks}`;
}

/** GitHub's parser stops counting in a long run of backticks, so no delimiter could be longer than one. */
function shortTicks(text: string): string {
  return text.replace(/`{21,}/g, `${'`'.repeat(20)}…`);
}

function backticksBeyond(text: string, least: number): string {
  return '`'.repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}
