import { sum } from '../support/collections.js';
import { plural } from '../support/wording.js';
import type { Paint } from './terminal.js';

/** Printable text, ready for any format to escape. */
export interface TextTable {
  readonly columns: readonly { readonly name: string; readonly numeric?: boolean }[];
  readonly rows: readonly (readonly string[])[];
}

const GAP = 2;
const NARROWEST_CUT = 20;
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\u{20000}-\u{3fffd}]/u;
const ZERO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;

/** Aligned lines within `width`: the widest columns are cut first, then the last ones are left out and counted. */
export function tableLines(table: TextTable, width: number, paint: Paint): string[] {
  const names = table.columns.map((column) => column.name);
  const natural = names.map((name, at) =>
    table.rows.reduce((widest, row) => Math.max(widest, displayWidth(row[at] ?? '')), displayWidth(name)),
  );
  const widths = fittedWidths(natural, width);
  const line = (cells: readonly string[]): string =>
    widths
      .map((size, at) => pad(cut(cells[at] ?? '', size), size, table.columns[at]?.numeric))
      .join(' '.repeat(GAP))
      .trimEnd();
  const hidden = names.length - widths.length;
  return [
    paint('dim', line(names)),
    paint('dim', line(widths.map((size) => '─'.repeat(size)))),
    ...table.rows.map(line),
    ...(hidden > 0 ? [paint('dim', `… and ${plural(hidden, 'more column')}`)] : []),
  ];
}

/** Terminal cells, near enough for alignment. */
export function displayWidth(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : sum([...text].map(cellsOf));
}

export function pad(text: string, width: number, right = false): string {
  const space = ' '.repeat(Math.max(0, width - displayWidth(text)));
  return right ? space + text : text + space;
}

function fittedWidths(natural: readonly number[], width: number): number[] {
  const capped = (cap: number, count: number): number[] => natural.slice(0, count).map((size) => Math.min(size, cap));
  const fits = (widths: number[]): boolean => sum(widths) + GAP * (widths.length - 1) <= width;
  let count = 1;
  while (count < natural.length && fits(capped(NARROWEST_CUT, count + 1))) count++;
  let cap = Math.max(...natural.slice(0, count));
  while (cap > NARROWEST_CUT && !fits(capped(cap, count))) cap--;
  return capped(cap, count);
}

function cut(text: string, width: number): string {
  if (displayWidth(text) <= width) return text;
  let [kept, used] = ['', 0];
  for (const char of text) {
    used += cellsOf(char);
    if (used >= width) break;
    kept += char;
  }
  return `${kept}…`;
}

function cellsOf(char: string): number {
  if (ZERO_WIDTH.test(char)) return 0;
  return WIDE.test(char) ? 2 : 1;
}
