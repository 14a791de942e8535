/** Prints the two Markdown tables of docs/performance.md, each row as soon as its table is open. */
import type { CheckTiming, Timing } from './measure.js';

let openTable: 'none' | 'races' | 'figures' = 'none';
const heldRows: string[] = [];

/** A row of the first table: a planned run against the plain one. */
export function printRace(work: string, planned: CheckTiming, plain: CheckTiming): void {
  if (openTable === 'none') {
    console.log('\n| Work | dq | Unoptimised | Times as fast | Queries (dq of unoptimised) |\n|---|---|---|---|---|');
    openTable = 'races';
  }
  const ratio = (plain.seconds / planned.seconds).toFixed(1);
  const queries = `${planned.report.queries} of ${plain.report.queries}`;
  console.log(`| ${work} | ${seconds(planned)} | ${seconds(plain)} | ${ratio} | ${queries} |`);
}

/** A row of the second table. It is held back until that table is open. */
export function printRow(work: string, figures: string): void {
  const row = `| ${work} | ${figures} |`;
  if (openTable === 'figures') console.log(row);
  else heldRows.push(row);
}

/** Ends the first table, and opens the second. */
export function openFigures(): void {
  if (openTable === 'figures') return;
  openTable = 'figures';
  console.log(['\n| Work | Figures |\n|---|---|', ...heldRows].join('\n'));
}

export function seconds(timing: Timing): string {
  return `${timing.seconds.toFixed(2)} s`;
}

export function times(ratio: number): string {
  return `${ratio.toFixed(1)} times`;
}
