import type { RunReport, Status } from '../results/run-report.js';
import { plural } from '../support/wording.js';
import { type Evidence, evidenceOf, type Fact, factsOf, labelOf, placeOf, subjectOf } from './details.js';
import { listLostChecks } from './lost-checks.js';
import { foldsOf, hasSeveralWarehouses } from './overview.js';
import { oneLine, someOf } from './text.js';

/** One paragraph of a report that is read from top to bottom: a check, or several that share a cause. */
export interface Entry {
  readonly label: string;
  readonly title: string;
  /** The table and column, and the warehouse where the run has several. */
  readonly subject: string;
  readonly facts: readonly Fact[];
  readonly evidence: readonly Evidence[];
  readonly checks: number;
}

export const SHOWN_ROWS = 5;
const NAMED_CHECKS = 3;

export function entriesOf(report: RunReport, status: Status, rows = SHOWN_ROWS): Entry[] {
  const several = hasSeveralWarehouses(report);
  return foldsOf(report, status).map(({ first, results }) => {
    const label = status === 'pass' ? 'NOTE' : labelOf(first);
    const warehouse = several ? `on ${oneLine(first.warehouse)}` : '';
    if (results.length === 1) {
      const place = placeOf(report, first);
      return {
        label,
        title: oneLine(first.name),
        subject: [subjectOf(first), warehouse].filter(Boolean).join(' '),
        facts: [...factsOf(first), ...(place ? [{ label: 'spec', text: place }] : [])],
        evidence: evidenceOf(first, rows),
        checks: 1,
      };
    }
    const names = results.map((result) => `${oneLine(result.name)} (${placeOf(report, result)})`);
    return {
      label,
      title: plural(results.length, 'check'),
      subject: warehouse,
      facts: [
        ...factsOf(first).filter((fact) => fact.label === 'cause' || fact.label === 'hint'),
        { label: 'checks', text: someOf(names, NAMED_CHECKS, '\n') },
      ],
      evidence: [],
      checks: results.length,
    };
  });
}

/** The checks that have been fixed, removed or weakened since the baseline or a git ref. */
export function baselineChanges(report: RunReport): { label: string; since: string; names: string[] }[] {
  const several = hasSeveralWarehouses(report);
  // A report without `lost_checks` tells of removed checks only under `baseline`.
  const labels = report.lost_checks ? (['fixed'] as const) : (['fixed', 'removed'] as const);
  const listed = labels.flatMap((label) => {
    const checks = report.baseline?.[label] ?? [];
    const names = checks.map(({ name, warehouse }) => oneLine(several ? `${name} on ${warehouse}` : name));
    return names.length > 0 ? [{ label, since: 'the baseline', names }] : [];
  });
  return [...listed, ...listLostChecks(report)];
}
