import { isAbsolute, relative, resolve, sep } from 'node:path';
import type { CheckResult, RunReport, SampleValue } from '../results/run-report.js';
import { sum } from '../support/collections.js';
import { formatCount, plural } from '../support/wording.js';
import { printableBlock } from './terminal.js';
import { clip, formatValue, oneLine } from './text.js';
import type { TextTable } from './text-table.js';

/** What every format tells of one check, so that all tell the same. The text is printable and bounded, not escaped. */
export interface Fact {
  readonly label: string;
  readonly text: string;
}

export interface Evidence extends TextTable {
  readonly title: 'Groups at fault' | 'Samples';
  /** "and 12 more groups". */
  readonly more?: string;
}

const LONGEST_FACT = 4000;
const LONGEST_SQL = 50_000;
const MOST_COLUMNS = 100;

/** A message of any number of lines. */
export function prose(text: string): string {
  return printableBlock(clip(text.trim(), LONGEST_FACT));
}

export function factsOf(result: CheckResult): Fact[] {
  const { blind_spot: blindSpot, known, waiver } = result;
  const facts: [string, string | false | undefined][] = [
    ['about', result.description],
    ['expected', result.expected],
    ['found', foundOf(result)],
    [result.status === 'error' || result.status === 'skipped' ? 'cause' : 'note', result.message],
    ['hint', result.hint],
    [
      'blind spot',
      blindSpot &&
        `${blindSpot.reason}: ${plural(blindSpot.failures, 'failure')} that dbt's rules let through` +
          (blindSpot.counted ? '' : ', not counted here'),
    ],
    ['samples', result.sample_note],
    ['proved by', result.proved_by],
    ['known', known && `the baseline had ${plural(known.baseline_failures, 'failure')}, and this is no worse`],
    ['waiver', waiver && `${waiver.expired ? 'ended on' : 'until'} ${waiver.until}: ${waiver.reason}`],
  ];
  return facts.flatMap(([label, text]) => (text ? [{ label, text: prose(text) }] : []));
}

/** The result in one line. */
export function gistOf(result: CheckResult): string {
  const found = foundOf(result);
  const judged = found && result.expected ? `Expected: ${result.expected}. Found: ${found}.` : found;
  return oneLine(prose(judged ?? result.message ?? result.expected ?? result.status).replace(/\s*\n\s*/g, ' '), 1000);
}

/** PASS, WARN, KNOWN, WAIVED, FAIL, ERROR or SKIP. */
export function labelOf(result: CheckResult): string {
  if (result.status === 'warn' && result.known) return 'KNOWN';
  if (result.status === 'warn' && result.waiver?.expired === false) return 'WAIVED';
  return result.status === 'skipped' ? 'SKIP' : result.status.toUpperCase();
}

/** "orders.status", "orders" or nothing. */
export function subjectOf(result: CheckResult): string {
  return oneLine([result.table, result.column].filter(Boolean).join('.'));
}

export function sqlOf(result: CheckResult): string | undefined {
  return result.sql && printableBlock(clip(result.sql.trim(), LONGEST_SQL));
}

/** The groups at fault and the bad rows, up to `most` of each. */
export function evidenceOf(result: CheckResult, most: number): Evidence[] {
  const evidence: Evidence[] = [];
  const groups = result.groups?.slice(0, most) ?? [];
  if (groups.length > 0) {
    const keys = tableOf(groups.map(({ group }) => group));
    const others = (result.groups_at_fault ?? result.groups?.length ?? 0) - groups.length;
    evidence.push({
      title: 'Groups at fault',
      columns: [...keys.columns, { name: 'failures', numeric: true }],
      rows: groups.map(({ failures }, at) => [...(keys.rows[at] ?? []), formatCount(failures)]),
      more: others > 0 ? `and ${plural(others, 'more group')}` : undefined,
    });
  }
  const samples = tableOf(result.samples?.slice(0, most) ?? [], result.sample_focus);
  if (samples.columns.length > 0) evidence.push({ title: 'Samples', ...samples });
  return evidence;
}

export function absolutePath(report: RunReport, file: string): string {
  return resolve(report.project_dir, file);
}

/** `file:line`, relative to the working directory unless the file is far from it. */
export function formatPlace(file: string, line?: number): string {
  const path = relative(process.cwd(), file) || '.';
  const climbs = sum(path.split(sep).map((part) => (part === '..' ? 1 : 0)));
  return oneLine(climbs > 2 && isAbsolute(file) ? file : path) + (line === undefined ? '' : `:${line}`);
}

/** Where a check or a run's error stands, or nothing if it has no file. */
export function placeOf(report: RunReport, { file, line }: { file?: string; line?: number }): string {
  return file ? formatPlace(absolutePath(report, file), line) : '';
}

function foundOf(result: CheckResult): string | undefined {
  if (result.status === 'error' || result.status === 'skipped') return undefined;
  return result.found ?? (result.failures ? plural(result.failures, 'failure') : undefined);
}

function tableOf(records: readonly Readonly<Record<string, SampleValue>>[], focus: readonly string[] = []): TextTable {
  const all = Object.keys(records[0] ?? {});
  const pinned = new Set(focus.slice(0, MOST_COLUMNS));
  const others = new Set(all.filter((key) => !pinned.has(key)).slice(0, MOST_COLUMNS - pinned.size));
  const keys = all.filter((key) => pinned.has(key) || others.has(key));
  const isNumeric = (key: string): boolean =>
    records.some((record) => record[key] !== null) &&
    records.every((record) => record[key] === null || /^-?\d+(\.\d+)?$/.test(String(record[key])));
  return {
    columns: keys.map((key) => ({ name: oneLine(key, 100), numeric: isNumeric(key), pinned: pinned.has(key) })),
    omittedColumns: all.length - keys.length,
    rows: records.map((record) => keys.map((key) => formatValue(record[key] ?? null))),
  };
}
