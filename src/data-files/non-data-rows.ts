/**
 * Finds rows of a loaded CSV file or worksheet that may not be data: totals, subtotals, footnotes and repeated headers. Checks
 * would judge such a row as data, so the caller reports it as an error.
 */

import type { Cell } from '../warehouse/index.js';
import { excerpt, setOptionHint } from './errors.js';
import type { FileLoadContext } from './load-context.js';
import { quoteText } from './sql.js';

/** The rows of one file in a raw table, where `part` is a row's file `index` and `r0`, `r1`, … hold its fields. */
interface StoredFile {
  readonly workTable: string;
  readonly index: number;
  /** The names of the table's columns. `order` has the index of each in the file. */
  readonly names: readonly string[];
  readonly order: readonly number[];
}

interface NonDataRow {
  /** In the file's order. */
  readonly cells: readonly Cell[];
  readonly message: string;
  readonly hint: string;
}

interface Row {
  readonly id: number;
  readonly cells: readonly Cell[];
}

/** How many rows at the end of a file are examined. */
const TAIL_ROWS = 12;
/** How many columns are summed, or compared with the header. */
const MAX_COLUMNS = 20;
/** How many cells of a row are examined. */
const MAX_CELLS = 200;
/** How many of the first columns are searched for the label of a subtotal, and how many such rows are examined. */
const LABEL_COLUMNS = 4;
const MAX_SUBTOTALS = 12;

const TOTAL_WORDS =
  '(?:sub-?)?tota(?:l|ls|le|les|ux|al|lt)|sum|(?:zwischen)?summe|summa|suma|somme|soma|gesamt\\p{L}*|insgesamt|razem|celkem|yhteensä|toplam|итого|всего|合計|合计|总计|総計|합계';
const BARE_TOTAL = new RegExp(`^(?:grand )?(?:${TOTAL_WORDS}) ?:?$`, 'iu');
const CONTAINS_TOTAL = new RegExp(`(?<!\\p{L})(?:${TOTAL_WORDS})(?!\\p{L})`, 'iu');
/** Labels that are also ordinary values, and so mark a total only if the numbers add up. */
const WEAK_TOTAL_LABEL = /^(all|overall|combined)\b/i;
const SUBTOTAL_LABEL = /sub[- ]?total|sous-total|zwischensumme/i;
const STATISTIC_LABEL = /^(average|avg|mean|median|count|min|max)(imum)?\b/i;
const NOTE =
  /^(?:(?:sources?|notes?|quelle) ?:|(?:report )?(?:generated|exported|printed)(?::| (?:on|at|by|from) | \d)|end of (?:report|file|data)|©|copyright |\*+ ?\p{L}+ |\(?\d+ (?:rows|records)\b)/iu;
const NUMBER = /^[-+(]?[$€£¥]? ?-?\d[\d\s.,'’]*[$€£¥%)]?$/;

/**
 * The first suspect row. An option that the user has set (`header`, `subtotals`, `skip_footer`) settles its question,
 * and turns that search off; `skip_footer: 0` also keeps subtotals.
 */
export async function findNonDataRow(context: FileLoadContext, file: StoredFile): Promise<NonDataRow | undefined> {
  if (file.names.length === 1) return undefined;
  const { header, skipFooter, subtotals } = context.options;
  const repeated = header === undefined ? await findRepeatedHeader(context, file) : undefined;
  if (repeated || skipFooter === 0) return repeated;
  const subtotal = subtotals === 'keep' ? undefined : await findSubtotal(context, file);
  return subtotal ?? (skipFooter === undefined ? findTotalsOrNote(context, file) : undefined);
}

/** Looks among the data for a row that is labelled as a total, and adds up the rows since the previous such row. */
async function findSubtotal(context: FileLoadContext, file: StoredFile): Promise<NonDataRow | undefined> {
  const pattern = quoteText(`(?i)(?:^|\\PL)(?:${TOTAL_WORDS})(?:\\PL|$)`);
  const tests = file.order.flatMap((place, at) => (place < LABEL_COLUMNS ? `regexp_matches(r${at}, ${pattern})` : []));
  const labelled = await readRows(context, file, `(${tests.join(' or ')}) order by rowid limit ${MAX_SUBTOTALS}`);
  for (const [at, row] of labelled.entries()) {
    const column = row.cells.findIndex((cell) => CONTAINS_TOTAL.test(cell ?? ''));
    const label = row.cells[column]?.trim() ?? '';
    // Only numbers after the label are tested. Those before it are keys, and id 3 is the sum of ids 1 and 2.
    const figures = { id: row.id, cells: row.cells.map((cell, place) => (place > column ? cell : null)) };
    const minTerms = SUBTOTAL_LABEL.test(label) ? 1 : 2;
    if (!(await isSumOfOthers(context, file, figures, 'above', minTerms, labelled[at - 1]?.id))) continue;
    const below = await readRows(context, file, `rowid > ${row.id} order by rowid limit ${TAIL_ROWS}`);
    // A total at the end of the file is left to `findTotalsOrNote`, whose hint fits it better.
    if (context.options.skipFooter === undefined && below.every(isFooterRow)) continue;
    return {
      cells: row.cells,
      message: `This row is labelled ${excerpt(label)}, and may hold a subtotal rather than data.`,
      hint: `Export the file without subtotals. To keep them as rows, ${setOptionHint('subtotals: keep')}.`,
    };
  }
  return undefined;
}

/** Whether a row could belong to a footer: it is nearly empty, or labelled as a total or a statistic. */
function isFooterRow(row: Row): boolean {
  const label = labelOf(row) ?? '';
  return filledCells(row).length <= 1 || CONTAINS_TOTAL.test(label) || STATISTIC_LABEL.test(label);
}

/** Concatenated files keep each of their headers. */
async function findRepeatedHeader(context: FileLoadContext, file: StoredFile): Promise<NonDataRow | undefined> {
  const equalsName = file.names
    .slice(0, MAX_COLUMNS)
    .flatMap((name, at) => (name ? `r${at} in (${[name, `\ufeff${name}`].map(quoteText).join(', ')})` : []));
  if (equalsName.length < 2 || context.options.columns) return undefined;
  const [row] = await readRows(context, file, `${equalsName.join(' and ')} limit 1`);
  if (!row) return undefined;
  return {
    cells: row.cells,
    message: 'This row repeats the header.',
    hint: `Remove it. If it is data, ${setOptionHint('header: true')}.`,
  };
}

/** Looks for a totals row at the top, and for totals or a footnote among the last rows. */
async function findTotalsOrNote(context: FileLoadContext, file: StoredFile): Promise<NonDataRow | undefined> {
  const [[first, last] = []] = await context.run(
    `select min(rowid), max(rowid) from ${file.workTable} where part = ${file.index}`,
  );
  const rows = await readRows(context, file, `(rowid = ${first} or rowid > ${last} - ${TAIL_ROWS})`);
  const keepHint = 'To keep it, set `skip_footer: 0`.';
  const leaveOutHint = (row: Row): string =>
    `To leave it out, ${setOptionHint(`skip_footer: ${Number(last) - row.id + 1}`)}. ${keepHint}`;
  const describeTotalsRow = (row: Row, hint: string): NonDataRow => {
    const label = labelOf(row);
    const subject = label ? `This row is labelled ${excerpt(label)}` : 'This row adds up the others';
    return { cells: row.cells, message: `${subject}, and may hold totals rather than data.`, hint };
  };

  for (const [at, row] of rows.entries()) {
    const above = rows.slice(0, at);
    const below = rows.slice(at + 1);
    const isLastDataRow = below.every((each) => filledCells(each).length <= 1);
    const isFirstOfMany = at === 0 && below.length > 0;
    if (at > 0 && context.options.subtotals === 'keep' && !below.every(isFooterRow)) continue;
    if (isFirstOfMany) {
      const isTotal = CONTAINS_TOTAL.test(labelOf(row) ?? '') && (await isSumOfOthers(context, file, row, 'below', 2));
      if (isTotal) return describeTotalsRow(row, `Remove the row. ${keepHint}`);
    } else if (await isTotalsRow(context, file, row, above, isLastDataRow)) {
      return describeTotalsRow(row, leaveOutHint(row));
    } else if (at > 0 && isLastDataRow && isNote(row)) {
      const message = `This row holds only ${excerpt(row.cells[0] ?? '')}, and may be a note rather than data.`;
      return { cells: row.cells, message, hint: leaveOutHint(row) };
    }
  }
  return undefined;
}

/** Whether a row holds totals. The weaker its label, the more evidence its position and its numbers must give. */
async function isTotalsRow(
  context: FileLoadContext,
  file: StoredFile,
  row: Row,
  above: readonly Row[],
  isLastDataRow: boolean,
): Promise<boolean> {
  const label = labelOf(row);
  if (label === undefined)
    return isLastDataRow && !row.cells[0]?.trim() && isSumOfOthers(context, file, row, 'above', 3);
  if (WEAK_TOTAL_LABEL.test(label)) return isLastDataRow && isSumOfOthers(context, file, row, 'above', 2);
  if (!CONTAINS_TOTAL.test(label)) return false;
  const column = row.cells.findIndex((cell) => cell?.trim() === label);
  if (isLastDataRow && column === 0 && BARE_TOTAL.test(label)) return true;
  const allAbove = (at: number, test: (cell: string) => boolean): boolean =>
    above.length > 1 && above.every(({ cells }) => test(cells[at]?.trim() ?? ''));
  const startsEmpty = !row.cells[0]?.trim() && allAbove(0, Boolean);
  const isUnderNumbers = allAbove(column, (cell) => /^\d[\d./:, -]*$/.test(cell));
  if (isLastDataRow && (startsEmpty || isUnderNumbers)) return true;
  return isSumOfOthers(context, file, row, 'above', isLastDataRow ? 1 : 2);
}

/**
 * Whether a number in the row is the sum of at least `minTerms` values above or below it. Only the rows
 * after `afterId` count.
 */
async function isSumOfOthers(
  context: FileLoadContext,
  { workTable, index, order }: StoredFile,
  row: Row,
  side: 'above' | 'below',
  minTerms: number,
  afterId = -1,
): Promise<boolean> {
  const columns = [...order.keys()].filter((at) => NUMBER.test(row.cells[order[at] ?? at]?.trim() ?? ''));
  // The decimal mark is not known yet, so both are tried.
  const numbers = columns
    .slice(-MAX_COLUMNS)
    .flatMap((at) =>
      ['.', ','].map(
        (mark) => `try_cast(replace(regexp_replace(r${at}, '[^-0-9${mark}]', '', 'g'), ',', '.') as double)`,
      ),
    );
  if (numbers.length === 0) return false;
  const operator = side === 'above' ? '<' : '>';
  const tests = numbers.map((number) => {
    const terms = `(nullif(${number}, 0)) filter (rowid ${operator} ${row.id})`;
    const total = `max(${number}) filter (rowid = ${row.id})`;
    return `(count${terms} >= ${minTerms} and abs(sum${terms} - ${total}) <= 1e-4 * abs(${total}))`;
  });
  const [[answer] = []] = await context.run(
    `select ${tests.join(' or ')} from ${workTable} where part = ${index} and rowid > ${afterId} and rowid ${operator}= ${row.id}`,
  );
  return answer === 'true';
}

async function readRows(
  context: FileLoadContext,
  { workTable, index, order }: StoredFile,
  condition: string,
): Promise<Row[]> {
  const columns = [...order.keys()]
    .sort((a, b) => (order[a] ?? 0) - (order[b] ?? 0))
    .slice(0, MAX_CELLS)
    .map((at) => `r${at}`);
  const rows = await context.run(
    `select rowid, ${columns.join(', ')} from ${workTable} where part = ${index} and ${condition}`,
  );
  return rows.map(([id, ...cells]) => ({ id: Number(id), cells })).sort((a, b) => a.id - b.id);
}

function filledCells({ cells }: Row): string[] {
  return cells.flatMap((cell) => cell?.trim() || []);
}

/** The first cell that is not a number. */
function labelOf(row: Row): string | undefined {
  return filledCells(row).find((cell) => !NUMBER.test(cell));
}

function isNote(row: Row): boolean {
  return filledCells(row).length === 1 && NOTE.test(row.cells[0]?.trim() ?? '');
}
