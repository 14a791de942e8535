import type { RunReport, Status } from '../run/results.js';
import { plural } from '../support/wording.js';
import { type Evidence, evidenceOf, type Fact, factsOf, labelOf, placeOf, subjectOf } from './details.js';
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

/** The checks that have been fixed or removed since the baseline. */
export function baselineChanges(report: RunReport): { label: 'fixed' | 'removed'; names: string[] }[] {
  const several = hasSeveralWarehouses(report);
  return (['fixed', 'removed'] as const).flatMap((label) => {
    const checks = report.baseline?.[label] ?? [];
    const names = checks.map(({ name, warehouse }) => oneLine(several ? `${name} on ${warehouse}` : name));
    return names.length > 0 ? [{ label, names }] : [];
  });
}
