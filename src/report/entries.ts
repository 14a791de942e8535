/**
 * Turns a run's results into the entries that the console and Markdown reports list, and lists the checks that changed
 * since a baseline or git ref.
 */

import type { RunReport, Status } from '../results/index.js';
import { plural } from '../support/index.js';
import {
  buildDetailTables,
  type DetailTable,
  describeResult,
  type Fact,
  formatLocationIn,
  formatSubject,
  statusLabel,
} from './details.js';
import { listLostChecks } from './lost-checks.js';
import { groupResults, hasSeveralWarehouses } from './overview.js';
import { formatShortList, oneLine } from './text.js';

/** One paragraph of a report: a check, or several checks with the same error. */
export interface ReportEntry {
  readonly label: string;
  readonly title: string;
  /** The table and column, plus the warehouse if the run has several. */
  readonly subject: string;
  readonly facts: readonly Fact[];
  readonly tables: readonly DetailTable[];
  /** How many checks the entry stands for. */
  readonly checks: number;
}

export const SHOWN_ROWS = 5;
const MAX_NAMED_CHECKS = 3;

export function buildEntries(report: RunReport, status: Status, rows = SHOWN_ROWS): ReportEntry[] {
  const namesWarehouse = hasSeveralWarehouses(report);
  return groupResults(report, status).map(({ first, results }) => {
    const label = status === 'pass' ? 'NOTE' : statusLabel(first);
    const warehouse = namesWarehouse ? `on ${oneLine(first.warehouse)}` : '';
    if (results.length === 1) {
      const place = formatLocationIn(report, first);
      return {
        label,
        title: oneLine(first.name),
        subject: [formatSubject(first), warehouse].filter(Boolean).join(' '),
        facts: [...describeResult(first), ...(place ? [{ label: 'spec', text: place }] : [])],
        tables: buildDetailTables(first, rows),
        checks: 1,
      };
    }
    const names = results.map((result) => `${oneLine(result.name)} (${formatLocationIn(report, result)})`);
    return {
      label,
      title: plural(results.length, 'check'),
      subject: warehouse,
      facts: [
        ...describeResult(first).filter((fact) => fact.label === 'cause' || fact.label === 'hint'),
        { label: 'checks', text: formatShortList(names, MAX_NAMED_CHECKS, '\n') },
      ],
      tables: [],
      checks: results.length,
    };
  });
}

/** The checks that have been fixed, removed or weakened since the baseline or a git ref. */
export function baselineChanges(report: RunReport): { label: string; since: string; names: string[] }[] {
  const namesWarehouse = hasSeveralWarehouses(report);
  // A report without `lost_checks` lists removed checks only under `baseline`.
  const labels = report.lost_checks ? (['fixed'] as const) : (['fixed', 'removed'] as const);
  const listed = labels.flatMap((label) => {
    const checks = report.baseline?.[label] ?? [];
    const names = checks.map(({ name, warehouse }) => oneLine(namesWarehouse ? `${name} on ${warehouse}` : name));
    return names.length > 0 ? [{ label, since: 'the baseline', names }] : [];
  });
  return [...listed, ...listLostChecks(report)];
}
