/** Measures and truncates text in terminal cells: CJK characters and emoji fill two, and combining marks none. */

import { createRequire } from 'node:module';

/** Characters that each fill one cell: printable ASCII, Latin letters and signs, and the ellipsis. */
const NARROW = /^[ -~\u00a0-\u00a8\u00aa-\u00ac\u00af-\u024f\u2026]*$/;

// Both are slow to load and most output is ASCII, so they are loaded on first use.
let stringWidth: typeof import('string-width') | undefined;
let segmenter: Intl.Segmenter | undefined;

/** Measuring is slow, and a table measures each cell several times and each character of a cell that it cuts. */
const measuredWidths = new Map<string, number>();
const MAX_MEASURED_TEXTS = 10_000;

export function displayWidth(text: string): number {
  if (NARROW.test(text)) return text.length;
  const known = measuredWidths.get(text);
  if (known !== undefined) return known;
  stringWidth ??= createRequire(import.meta.url)('string-width') as typeof import('string-width');
  const width = stringWidth.default(text);
  if (measuredWidths.size >= MAX_MEASURED_TEXTS) measuredWidths.clear();
  measuredWidths.set(text, width);
  return width;
}

/** The text if it fits in `width` cells, and otherwise its start and `…`. An emoji or an accented letter is never split. */
export function truncateToWidth(text: string, width: number): string {
  if (displayWidth(text) <= width) return text;
  if (NARROW.test(text)) return `${text.slice(0, Math.max(0, width - 1))}…`;
  segmenter ??= new Intl.Segmenter();
  let kept = '';
  let usedCells = 0;
  for (const { segment } of segmenter.segment(text)) {
    usedCells += displayWidth(segment);
    if (usedCells >= width) break;
    kept += segment;
  }
  return `${kept}…`;
}
