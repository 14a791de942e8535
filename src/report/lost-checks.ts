/** Describes, for the reports, the checks that were removed or weakened since a baseline or a git ref. */

import type { LostCheck, RunReport } from '../results/index.js';
import { groupBy, unique } from '../support/index.js';
import { formatLocationIn } from './details.js';
import { oneLine } from './text.js';

const MAX_LINE_LENGTH = 600;

/** One list for each kind of change (removed, weakened) and each thing compared with (the baseline, a git ref). */
export function listLostChecks(report: RunReport): { label: string; since: string; names: string[] }[] {
  const lists = groupBy(report.lost_checks ?? [], ({ change, since }) => `${change} ${since}`);
  return [...lists.values()].flatMap((same) =>
    same.slice(0, 1).map(({ change, since }) => ({
      label: change,
      since: oneLine(since),
      names: same.map((lost) => describeLostCheck(report, lost)),
    })),
  );
}

/** One line with the check's name, its location, and what was changed. */
export function describeLostCheck(report: RunReport, lost: LostCheck): string {
  const warehouses = unique([...report.results, ...(report.lost_checks ?? [])].map(({ warehouse }) => warehouse));
  const name = warehouses.length > 1 ? `${lost.name} on ${lost.warehouse}` : lost.name;
  const place = formatLocationIn(report, lost);
  return oneLine(`${name}${place && ` (${place})`}${lost.reason ? `: ${lost.reason}` : ''}`, MAX_LINE_LENGTH);
}
