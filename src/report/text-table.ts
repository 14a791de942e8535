import { sum } from '../support/collections.js';
import { displayWidth, truncateToWidth } from '../support/display-width.js';
import { plural } from '../support/wording.js';
import type { Paint } from './terminal.js';

/** Printable text, ready for any format to escape. */
export interface TextTable {
  readonly columns: readonly TextColumn[];
  readonly rows: readonly (readonly string[])[];
  /** How many further columns the data has. */
  readonly omittedColumns?: number;
}

interface TextColumn {
  readonly name: string;
  readonly numeric?: boolean;
  /** Never left out, even if the line then runs past its width. */
  readonly pinned?: boolean;
}

const GAP = 2;
const NARROWEST_CUT = 20;
/** Holds a UUID or a timestamp whole. */
const NARROWEST_PINNED_CUT = 40;

/** Aligned lines within `width`: the widest columns are cut first, then the last that are not pinned are left out. */
export function tableLines(table: TextTable, width: number, paint: Paint): string[] {
  const names = table.columns.map((column) => column.name);
  const natural = names.map((name, at) =>
    table.rows.reduce((widest, row) => Math.max(widest, displayWidth(row[at] ?? '')), displayWidth(name)),
  );
  const widths = fittedWidths(table.columns, natural, width);
  const line = (cells: readonly string[]): string =>
    widths
      .map(({ at, size }) => pad(truncateToWidth(cells[at] ?? '', size), size, table.columns[at]?.numeric))
      .join(' '.repeat(GAP))
      .trimEnd();
  const hidden = names.length - widths.length + (table.omittedColumns ?? 0);
  return [
    paint('dim', line(names)),
    paint('dim', widths.map(({ size }) => '─'.repeat(size)).join(' '.repeat(GAP))),
    ...table.rows.map(line),
    ...(hidden > 0 ? [paint('dim', `… and ${plural(hidden, 'more column')}`)] : []),
  ];
}

export function pad(text: string, width: number, right = false): string {
  const space = ' '.repeat(Math.max(0, width - displayWidth(text)));
  return right ? space + text : text + space;
}

interface Fitted {
  readonly at: number;
  readonly size: number;
}

/** The columns that are shown, in their order. Pinned columns get the room first. */
function fittedWidths(columns: readonly TextColumn[], natural: readonly number[], width: number): Fitted[] {
  const sized = (shown: readonly number[], cap: number, pinnedCap: number): Fitted[] =>
    shown.map((at) => ({ at, size: Math.min(natural[at] ?? 0, columns[at]?.pinned ? pinnedCap : cap) }));
  const fits = (fitted: readonly Fitted[]): boolean => sum(fitted.map(({ size }) => size + GAP)) - GAP <= width;
  const all = columns.map((_, at) => at);
  const shown = all.filter((at) => columns[at]?.pinned);
  const widest = Math.max(0, ...natural);

  let pinnedCap = Math.max(widest, NARROWEST_PINNED_CUT);
  while (pinnedCap > NARROWEST_PINNED_CUT && !fits(sized(shown, 0, pinnedCap))) pinnedCap--;
  for (const at of all.filter((each) => !columns[each]?.pinned)) {
    if (shown.length > 0 && !fits(sized([...shown, at], NARROWEST_CUT, pinnedCap))) break;
    shown.push(at);
  }
  shown.sort((a, b) => a - b);
  let cap = widest;
  while (cap > NARROWEST_CUT && !fits(sized(shown, cap, pinnedCap))) cap--;
  return sized(shown, cap, pinnedCap);
}
