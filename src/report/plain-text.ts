/** Lays out one check's details as plain text, for the console, JUnit bodies, Markdown and GitHub annotations. */

import type { DetailTable, Fact } from './details.js';
import { type Paint, painter } from './terminal.js';
import { tableLines } from './text-table.js';

/** The facts in two columns (label and text), then each table. */
export function detailLines(
  facts: readonly Fact[],
  tables: readonly DetailTable[],
  width: number,
  paint: Paint = painter(false),
): string[] {
  const indent = Math.max('expected'.length, ...facts.map((fact) => fact.label.length)) + 2;
  return [
    ...facts.flatMap(({ label, text }) =>
      text
        .split('\n')
        .map((line, index) => (index === 0 ? paint('dim', label.padEnd(indent)) : ' '.repeat(indent)) + line),
    ),
    ...tables.flatMap((table) => [
      '',
      ...tableLines(table, width, paint),
      ...(table.more ? [paint('dim', `… ${table.more}`)] : []),
    ]),
  ];
}
