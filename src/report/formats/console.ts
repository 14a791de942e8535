/**
 * The report that `dq check` prints: a line per table, the details of each check that needs attention, and a summary.
 * Also formats errors for all commands.
 */

import type { RunReport, Status } from '../../results/index.js';
import type { Problem } from '../../support/index.js';
import { displayWidth, formatCount, plural, redact } from '../../support/index.js';
import { formatFileLocation, printableMessage, resolveReportPath } from '../details.js';
import { baselineChanges, buildEntries, type ReportEntry } from '../entries.js';
import {
  byTable,
  formatRunSize,
  formatStatusCounts,
  hasSeveralWarehouses,
  modeName,
  runOutcomeOf,
  worstStatusOf,
} from '../overview.js';
import { detailLines } from '../plain-text.js';
import { type Paint, painter, type TerminalStyle, type TextStyle, withoutCiCommands } from '../terminal.js';
import { formatShortList, oneLine } from '../text.js';
import { padToWidth } from '../text-table.js';

const MAX_LISTED_CHANGES = 50;

interface RunHeading {
  readonly project: string;
  readonly mode: RunReport['mode'];
  readonly checks: number;
  readonly warehouses: readonly string[];
  readonly judged?: RunReport['warehouses'];
}

interface ConsoleOptions extends TerminalStyle {
  /** How many sample rows and failing groups to show for a check. Five by default. */
  readonly rows?: number;
}

export const STATUS_STYLES: Readonly<Record<Status, TextStyle>> = {
  pass: 'green',
  warn: 'yellow',
  fail: 'red',
  error: 'red',
  skipped: 'dim',
};

/** The most urgent status comes last, next to the summary, since the end of the output is what a reader sees first. */
const READING_ORDER: readonly Status[] = ['pass', 'skipped', 'warn', 'fail', 'error'];
const MARGIN = 8;
const MAX_TABLE_NAME_WIDTH = 48;

/** The run's first line, without a trailing newline. */
export function consoleHeader({ project, mode, checks, warehouses, judged = [] }: RunHeading): string {
  const where = warehouses.length > 0 ? ` on ${formatShortList(warehouses, 6)}` : '';
  const places = judged
    .filter(({ schemas }) => schemas.length > 0)
    .map(({ name, schemas }) => formatShortList(schemas, 6) + (judged.length > 1 ? ` on ${name}` : ''));
  const within = places.length > 0 ? `, in ${places.join('; ')}` : '';
  return withoutCiCommands(
    oneLine(redact(`dq ${project}: ${plural(checks, 'check')}${where} (${modeName(mode)})${within}`), 2000),
  );
}

/** Everything after the first line, with a trailing newline. */
export function consoleReport(report: RunReport, { color, width, rows }: ConsoleOptions): string {
  const paint = painter(color);
  const paragraphs = [
    tableSummary(report, paint),
    report.notices.flatMap((notice) => labelled(paint, 'cyan', 'NOTE', printableMessage(notice).split('\n'))),
    baselineChanges(report).flatMap(({ label, names }) =>
      labelled(
        paint,
        label === 'fixed' ? 'green' : 'yellow',
        label === 'weakened' ? 'WEAKER' : label.toUpperCase(),
        formatShortList(names, MAX_LISTED_CHANGES, '\n').split('\n'),
      ),
    ),
    ...READING_ORDER.flatMap((status) =>
      buildEntries(report, status, rows).map((entry) => entryLines(entry, status, width, paint)),
    ),
    ...report.errors.map(({ message, hint, file, line }) => {
      const location = file === undefined ? undefined : { file: resolveReportPath(report, file), line };
      return [formatProblem({ message, hint, location }, { color })];
    }),
    summary(report, paint),
  ];
  const text = paragraphs.flatMap((lines) => (lines.length > 0 ? [`\n${lines.join('\n')}\n`] : [])).join('');
  return withoutCiCommands(text);
}

/** `file:line: message`, as editors expect it, then the hint. It has no trailing newline. */
export function formatProblem(
  { message, location, hint }: Problem,
  { color, warning }: { color: boolean; warning?: boolean },
): string {
  const paint = painter(color);
  const place = location ? `${paint('bold', formatFileLocation(redact(location.file), location.line))}: ` : '';
  const [first = '', ...rest] = printableMessage(redact(message)).split('\n');
  const advice = hint ? printableMessage(redact(hint)).split('\n') : [];
  const lines = [place + first, ...rest, ...advice.map((line) => paint('cyan', line))];
  return withoutCiCommands(labelled(paint, warning ? 'yellow' : 'red', warning ? 'WARN' : 'ERROR', lines).join('\n'));
}

function tableSummary(report: RunReport, paint: Paint): string[] {
  const namesWarehouse = hasSeveralWarehouses(report);
  const tables = byTable(report).map(({ warehouse, table, results }) => ({
    name: oneLine(namesWarehouse ? `${warehouse}: ${table}` : table),
    results,
  }));
  const widest = tables.reduce((width, { name }) => Math.max(width, displayWidth(name)), 0);
  return tables.map(({ name, results }) => {
    const worst = worstStatusOf(results);
    const proved = results.filter((result) => result.proved_by).length;
    const proofs = proved > 0 ? paint('dim', ` (${formatCount(proved)} proved by constraints)`) : '';
    const mark = paint(STATUS_STYLES[worst], (worst === 'skipped' ? 'skip' : worst).padEnd(MARGIN));
    return `${mark}${padToWidth(name, Math.min(widest, MAX_TABLE_NAME_WIDTH))}  ${formatStatusCounts(results)}${proofs}`;
  });
}

function entryLines(entry: ReportEntry, status: Status, width: number, paint: Paint): string[] {
  const title = paint('bold', entry.title) + (entry.subject && `  ${paint('dim', entry.subject)}`);
  const details = detailLines(entry.facts, entry.tables, width - MARGIN, paint);
  return labelled(paint, status === 'pass' ? 'cyan' : STATUS_STYLES[status], entry.label, [title, ...details]);
}

function summary(report: RunReport, paint: Paint): string[] {
  const verdict = runOutcomeOf(report);
  const word = paint('bold', paint(STATUS_STYLES[verdict.status], verdict.text));
  if (report.results.length === 0) {
    return [report.errors.length > 0 ? `${word}: ${plural(report.errors.length, 'problem')} to fix.` : `${word}.`];
  }
  const withUncountedBlindSpot = report.results.filter(
    ({ status, blind_spot }) => status === 'pass' && blind_spot?.counted === false,
  );
  const advice = `${plural(withUncountedBlindSpot.length, 'check')} passed with a blind spot. --strict counts those as failures.`;
  return [
    ...(withUncountedBlindSpot.length > 0 ? [paint('cyan', advice)] : []),
    `${word}: ${formatStatusCounts(report.results)}  ${paint('dim', `(${formatRunSize(report)})`)}`,
  ];
}

/** Indents lines by the margin, and puts the label in the margin of the first. */
export function labelled(paint: Paint, style: TextStyle, label: string, lines: readonly string[]): string[] {
  const head = paint('bold', paint(style, label.padEnd(MARGIN)));
  return lines.map((line, index) => (index === 0 ? head + line : line && ' '.repeat(MARGIN) + line));
}
