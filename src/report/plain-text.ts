import type { Evidence, Fact } from './details.js';
import { type Paint, painter } from './terminal.js';
import { tableLines } from './text-table.js';

/** Facts in two columns, then each table. The console, JUnit bodies and annotations all lay a check out so. */
export function detailLines(
  facts: readonly Fact[],
  evidence: readonly Evidence[],
  width: number,
  paint: Paint = painter(false),
): string[] {
  const indent = Math.max('expected'.length, ...facts.map((fact) => fact.label.length)) + 2;
  return [
    ...facts.flatMap(({ label, text }) =>
      text.split('\n').map((line, at) => (at === 0 ? paint('dim', label.padEnd(indent)) : ' '.repeat(indent)) + line),
    ),
    ...evidence.flatMap((table) => [
      '',
      ...tableLines(table, width, paint),
      ...(table.more ? [paint('dim', `… ${table.more}`)] : []),
    ]),
  ];
}
