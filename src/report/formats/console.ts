import type { RunReport, Status } from '../../results/run-report.js';
import { displayWidth } from '../../support/display-width.js';
import type { Problem } from '../../support/errors.js';
import { redact } from '../../support/secrets.js';
import { formatCount, plural } from '../../support/wording.js';
import { absolutePath, formatPlace, prose } from '../details.js';
import { baselineChanges, type Entry, entriesOf } from '../entries.js';
import { byTable, effortOf, hasSeveralWarehouses, modeName, tallyOf, verdictOf, worstOf } from '../overview.js';
import { detailLines } from '../plain-text.js';
import { type Paint, painter, type TerminalStyle, type Tint, withoutCiCommands } from '../terminal.js';
import { oneLine, someOf } from '../text.js';
import { pad } from '../text-table.js';

const MOST_CHANGES = 50;

export interface RunHeading {
  readonly project: string;
  readonly mode: RunReport['mode'];
  readonly checks: number;
  readonly warehouses: readonly string[];
}

export interface ConsoleOptions extends TerminalStyle {
  /** Bad rows and groups shown for a check; five by default. */
  readonly rows?: number;
}

export const TINTS: Readonly<Record<Status, Tint>> = {
  pass: 'green',
  warn: 'yellow',
  fail: 'red',
  error: 'red',
  skipped: 'dim',
};

/** The most urgent comes last, next to the summary, which is where a terminal or a CI log stops. */
const READING_ORDER: readonly Status[] = ['pass', 'skipped', 'warn', 'fail', 'error'];
const MARGIN = 8;
const WIDEST_TABLE_NAME = 48;

/** The run's first line, without a line end. */
export function consoleHeader({ project, mode, checks, warehouses }: RunHeading): string {
  const where = warehouses.length > 0 ? ` on ${someOf(warehouses, 6)}` : '';
  return withoutCiCommands(
    oneLine(redact(`dq ${project}: ${plural(checks, 'check')}${where} (${modeName(mode)})`), 2000),
  );
}

/** Everything after the first line, ending in a line end. */
export function consoleReport(report: RunReport, { color, width, rows }: ConsoleOptions): string {
  const paint = painter(color);
  const paragraphs = [
    tableSummary(report, paint),
    report.notices.flatMap((notice) => labelled(paint, 'cyan', 'NOTE', prose(notice).split('\n'))),
    baselineChanges(report).flatMap(({ label, names }) =>
      labelled(
        paint,
        label === 'fixed' ? 'green' : 'yellow',
        label === 'weakened' ? 'WEAKER' : label.toUpperCase(),
        someOf(names, MOST_CHANGES, '\n').split('\n'),
      ),
    ),
    ...READING_ORDER.flatMap((status) =>
      entriesOf(report, status, rows).map((entry) => entryLines(entry, status, width, paint)),
    ),
    ...report.errors.map(({ message, hint, file, line }) => {
      const location = file === undefined ? undefined : { file: absolutePath(report, file), line };
      return [formatProblem({ message, hint, location }, { color })];
    }),
    summary(report, paint),
  ];
  const text = paragraphs.flatMap((lines) => (lines.length > 0 ? [`\n${lines.join('\n')}\n`] : [])).join('');
  return withoutCiCommands(text);
}

/** `file:line: message` as editors expect it, then the hint. It has no line end. */
export function formatProblem(
  { message, location, hint }: Problem,
  { color, warning }: { color: boolean; warning?: boolean },
): string {
  const paint = painter(color);
  const place = location ? `${paint('bold', formatPlace(redact(location.file), location.line))}: ` : '';
  const [first = '', ...rest] = prose(redact(message)).split('\n');
  const advice = hint ? prose(redact(hint)).split('\n') : [];
  const lines = [place + first, ...rest, ...advice.map((line) => paint('cyan', line))];
  return withoutCiCommands(labelled(paint, warning ? 'yellow' : 'red', warning ? 'WARN' : 'ERROR', lines).join('\n'));
}

function tableSummary(report: RunReport, paint: Paint): string[] {
  const several = hasSeveralWarehouses(report);
  const tables = byTable(report).map(({ warehouse, table, results }) => ({
    name: oneLine(several ? `${warehouse}: ${table}` : table),
    results,
  }));
  const widest = tables.reduce((width, { name }) => Math.max(width, displayWidth(name)), 0);
  return tables.map(({ name, results }) => {
    const worst = worstOf(results);
    const proved = results.filter((result) => result.proved_by).length;
    const proofs = proved > 0 ? paint('dim', ` (${formatCount(proved)} proved by constraints)`) : '';
    const mark = paint(TINTS[worst], (worst === 'skipped' ? 'skip' : worst).padEnd(MARGIN));
    return `${mark}${pad(name, Math.min(widest, WIDEST_TABLE_NAME))}  ${tallyOf(results)}${proofs}`;
  });
}

function entryLines(entry: Entry, status: Status, width: number, paint: Paint): string[] {
  const title = paint('bold', entry.title) + (entry.subject && `  ${paint('dim', entry.subject)}`);
  const details = detailLines(entry.facts, entry.evidence, width - MARGIN, paint);
  return labelled(paint, status === 'pass' ? 'cyan' : TINTS[status], entry.label, [title, ...details]);
}

function summary(report: RunReport, paint: Paint): string[] {
  const verdict = verdictOf(report);
  const word = paint('bold', paint(TINTS[verdict.status], verdict.text));
  if (report.results.length === 0) {
    return [report.errors.length > 0 ? `${word}: ${plural(report.errors.length, 'problem')} to mend.` : `${word}.`];
  }
  const unseen = report.results.filter(({ status, blind_spot }) => status === 'pass' && blind_spot?.counted === false);
  const advice = `${plural(unseen.length, 'check')} passed with a blind spot. --strict counts those as failures.`;
  return [
    ...(unseen.length > 0 ? [paint('cyan', advice)] : []),
    `${word}: ${tallyOf(report.results)}  ${paint('dim', `(${effortOf(report)})`)}`,
  ];
}

/** Lines behind a margin, the first of which carries the label. */
export function labelled(paint: Paint, tint: Tint, label: string, lines: readonly string[]): string[] {
  const head = paint('bold', paint(tint, label.padEnd(MARGIN)));
  return lines.map((line, at) => (at === 0 ? head + line : line && ' '.repeat(MARGIN) + line));
}
