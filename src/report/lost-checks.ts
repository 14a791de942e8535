import type { LostCheck, RunReport } from '../results/run-report.js';
import { groupBy, unique } from '../support/collections.js';
import { placeOf } from './details.js';
import { oneLine } from './text.js';

const MAX_LINE_LENGTH = 600;

/** The removed and the weakened checks, in a list for each kind of change and each thing compared with. */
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

/** A removed or weakened check in one line: its name, its place, and what was done to it. */
export function describeLostCheck(report: RunReport, lost: LostCheck): string {
  const warehouses = unique([...report.results, ...(report.lost_checks ?? [])].map(({ warehouse }) => warehouse));
  const name = warehouses.length > 1 ? `${lost.name} on ${lost.warehouse}` : lost.name;
  const place = placeOf(report, lost);
  return oneLine(`${name}${place && ` (${place})`}${lost.reason ? `: ${lost.reason}` : ''}`, MAX_LINE_LENGTH);
}
