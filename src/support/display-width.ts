/** Measures and truncates text in terminal cells: CJK characters and emoji fill two, and combining marks none. */

import { createRequire } from 'node:module';

const PRINTABLE_ASCII = /^[ -~]*$/;

// Both are slow to load and most output is ASCII, so they are loaded on first use.
let stringWidth: typeof import('string-width') | undefined;
let segmenter: Intl.Segmenter | undefined;

export function displayWidth(text: string): number {
  if (PRINTABLE_ASCII.test(text)) return text.length;
  stringWidth ??= createRequire(import.meta.url)('string-width') as typeof import('string-width');
  return stringWidth.default(text);
}

/** The text if it fits in `width` cells, and otherwise its start and `…`. An emoji or an accented letter is never split. */
export function truncateToWidth(text: string, width: number): string {
  if (displayWidth(text) <= width) return text;
  if (PRINTABLE_ASCII.test(text)) return `${text.slice(0, Math.max(0, width - 1))}…`;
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
