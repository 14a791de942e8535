/** Finds rows of a CSV file or a sheet that may not be data: totals, closing notes, and a header that comes again. */

import type { Cell } from '../warehouse/rows.js';
import { excerpt, type FileLoadContext, setOption } from './load-context.js';
import { quoteText } from './sql.js';

/** The rows of one file in a raw table. */
export interface StoredFile {
  readonly stored: string;
  readonly index: number;
  /** The names of the table's columns, and the place of each in the file. */
  readonly names: readonly string[];
  readonly order: readonly number[];
}

export interface StrayRow {
  /** In the file's order. */
  readonly cells: readonly Cell[];
  readonly message: string;
  readonly hint: string;
}

interface Row {
  readonly id: number;
  readonly cells: readonly Cell[];
}

/** Rows at the end of a file that are looked at. */
const TAIL_ROWS = 12;
/** Columns that are added up, or compared with the header. */
const MAX_COLUMNS = 20;
/** Of a wider row, only so many cells are looked at. */
const MAX_CELLS = 200;

const TOTAL_WORDS =
  '(?:sub-?)?tota(?:l|ls|le|les|ux|al|lt)|sum|summe|summa|suma|somme|soma|gesamt\\p{L}*|insgesamt|razem|celkem|yhteensä|toplam|итого|всего|合計|合计|总计|総計|합계';
const BARE_TOTAL = new RegExp(`^(?:grand )?(?:${TOTAL_WORDS}) ?:?$`, 'iu');
const WITH_TOTAL = new RegExp(`(?<!\\p{L})(?:${TOTAL_WORDS})(?!\\p{L})`, 'iu');
const WEAK_TOTAL = /^(all|overall|combined)\b/i;
const NOTE =
  /^(?:(?:sources?|notes?|quelle) ?:|(?:report )?(?:generated|exported|printed)(?::| (?:on|at|by|from) | \d)|end of (?:report|file|data)|©|copyright |\*+ ?\p{L}+ |\(?\d+ (?:rows|records)\b)/iu;
const FIGURE = /^[-+(]?[$€£¥]? ?-?\d[\d\s.,'’]*[$€£¥%)]?$/;

export async function findStrayRow(loading: FileLoadContext, file: StoredFile): Promise<StrayRow | undefined> {
  if (file.names.length === 1) return undefined;
  const { header, skipFooter } = loading.options;
  const repeated = header === undefined ? await findRepeatedHeader(loading, file) : undefined;
  return repeated ?? (skipFooter === undefined ? findFooter(loading, file) : undefined);
}

/** Files that were joined end to end keep each of their headers. */
async function findRepeatedHeader(loading: FileLoadContext, file: StoredFile): Promise<StrayRow | undefined> {
  const same = file.names
    .slice(0, MAX_COLUMNS)
    .flatMap((name, at) => (name ? `r${at} in (${[name, `\ufeff${name}`].map(quoteText).join(', ')})` : []));
  if (same.length < 2 || loading.options.columns) return undefined;
  const [row] = await readRows(loading, file, `${same.join(' and ')} limit 1`);
  if (!row) return undefined;
  return {
    cells: row.cells,
    message: 'This row repeats the header.',
    hint: `Remove it. If it is data, ${setOption('header: true')}.`,
  };
}

async function findFooter(loading: FileLoadContext, file: StoredFile): Promise<StrayRow | undefined> {
  const [[first, last] = []] = await loading.run(
    `select min(rowid), max(rowid) from ${file.stored} where part = ${file.index}`,
  );
  const rows = await readRows(loading, file, `(rowid = ${first} or rowid > ${last} - ${TAIL_ROWS})`);
  const keep = 'To keep it, set `skip_footer: 0`.';
  const leaveOut = (row: Row): string =>
    `To leave it out, ${setOption(`skip_footer: ${Number(last) - row.id + 1}`)}. ${keep}`;
  const totals = (row: Row, hint: string): StrayRow => {
    const label = labelOf(row);
    const subject = label ? `This row is labelled ${excerpt(label)}` : 'This row adds up the others';
    return { cells: row.cells, message: `${subject}, and may hold totals rather than data.`, hint };
  };

  for (const [at, row] of rows.entries()) {
    const above = rows.slice(0, at);
    const below = rows.slice(at + 1);
    const endsData = below.every((each) => filledCells(each).length <= 1);
    const isFirstOfMany = at === 0 && below.length > 0;
    if (isFirstOfMany) {
      const isTotal = WITH_TOTAL.test(labelOf(row) ?? '') && (await addsUp(loading, file, row, '>', 2));
      if (isTotal) return totals(row, `Remove the row. ${keep}`);
    } else if (await isTotalsRow(loading, file, row, above, endsData)) {
      return totals(row, leaveOut(row));
    } else if (at > 0 && endsData && isNote(row)) {
      const message = `This row holds only ${excerpt(row.cells[0] ?? '')}, and may be a note rather than data.`;
      return { cells: row.cells, message, hint: leaveOut(row) };
    }
  }
  return undefined;
}

/** The less a row's label says, the more its shape or its figures have to. */
async function isTotalsRow(
  loading: FileLoadContext,
  file: StoredFile,
  row: Row,
  above: readonly Row[],
  endsData: boolean,
): Promise<boolean> {
  const label = labelOf(row);
  if (label === undefined) return endsData && !row.cells[0]?.trim() && addsUp(loading, file, row, '<', 3);
  if (WEAK_TOTAL.test(label)) return endsData && addsUp(loading, file, row, '<', 2);
  if (!WITH_TOTAL.test(label)) return false;
  const column = row.cells.findIndex((cell) => cell?.trim() === label);
  if (endsData && column === 0 && BARE_TOTAL.test(label)) return true;
  const allAbove = (at: number, test: (cell: string) => boolean): boolean =>
    above.length > 1 && above.every(({ cells }) => test(cells[at]?.trim() ?? ''));
  const startsEmpty = !row.cells[0]?.trim() && allAbove(0, Boolean);
  const isUnderFigures = allAbove(column, (cell) => /^\d[\d./:, -]*$/.test(cell));
  if (endsData && (startsEmpty || isUnderFigures)) return true;
  return addsUp(loading, file, row, '<', endsData ? 1 : 2);
}

/** Whether a figure of the row is the sum of at least `minTerms` values above it (`<`) or below it (`>`). */
async function addsUp(
  loading: FileLoadContext,
  { stored, index, order }: StoredFile,
  row: Row,
  side: '<' | '>',
  minTerms: number,
): Promise<boolean> {
  const columns = [...order.keys()].filter((at) => FIGURE.test(row.cells[order[at] ?? at]?.trim() ?? ''));
  // The decimal mark is not known yet, so both are tried.
  const numbers = columns
    .slice(-MAX_COLUMNS)
    .flatMap((at) =>
      ['.', ','].map(
        (mark) => `try_cast(replace(regexp_replace(r${at}, '[^-0-9${mark}]', '', 'g'), ',', '.') as double)`,
      ),
    );
  if (numbers.length === 0) return false;
  const tests = numbers.map((number) => {
    const terms = `(nullif(${number}, 0)) filter (rowid ${side} ${row.id})`;
    const total = `max(${number}) filter (rowid = ${row.id})`;
    return `(count${terms} >= ${minTerms} and abs(sum${terms} - ${total}) <= 1e-4 * abs(${total}))`;
  });
  const [[answer] = []] = await loading.run(`select ${tests.join(' or ')} from ${stored} where part = ${index}`);
  return answer === 'true';
}

async function readRows(
  loading: FileLoadContext,
  { stored, index, order }: StoredFile,
  condition: string,
): Promise<Row[]> {
  const columns = [...order.keys()]
    .sort((a, b) => (order[a] ?? 0) - (order[b] ?? 0))
    .slice(0, MAX_CELLS)
    .map((at) => `r${at}`);
  const rows = await loading.run(
    `select rowid, ${columns.join(', ')} from ${stored} where part = ${index} and ${condition}`,
  );
  return rows.map(([id, ...cells]) => ({ id: Number(id), cells })).sort((a, b) => a.id - b.id);
}

function filledCells({ cells }: Row): string[] {
  return cells.flatMap((cell) => cell?.trim() || []);
}

/** The first cell that is not a figure. */
function labelOf(row: Row): string | undefined {
  return filledCells(row).find((cell) => !FIGURE.test(cell));
}

function isNote(row: Row): boolean {
  return filledCells(row).length === 1 && NOTE.test(row.cells[0]?.trim() ?? '');
}
