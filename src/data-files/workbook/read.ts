/**
 * Reads one sheet of an `.xlsx` workbook into a raw table. Its header, footer and column types are detected as for a
 * CSV file.
 */
import { readFile } from 'node:fs/promises';
import type { WorkBook, WorkSheet } from '@e965/xlsx';
import { chunks, messageOf, suggestOrList } from '../../support/index.js';
import type { WarehouseError } from '../../warehouse/index.js';
import { type CsvRecord, isBlank } from '../csv/parser.js';
import { excerpt, fileError, setOptionHint } from '../errors.js';
import { type Grid, readGrids } from '../grid.js';
import { findHeader, MAX_HEADER_SEARCH_RECORDS } from '../header.js';
import type { FileLoadContext } from '../load-context.js';
import type { FileOptions } from '../options.js';
import type { RawColumn, RawTable } from '../raw-table.js';
import { readCells, type SheetCell } from './cells.js';

type Library = typeof import('@e965/xlsx');

interface SheetRow extends CsvRecord {
  readonly cells: readonly (SheetCell | undefined)[];
}

const BATCH_ROWS = 1000;
const TEXT_FILE_OPTIONS = ['encoding', 'delimiter', 'quote', 'escape', 'decimal', 'records'] as const;

export async function readWorkbooks(context: FileLoadContext, files: readonly string[]): Promise<RawTable> {
  const textFileOption = TEXT_FILE_OPTIONS.find((name) => context.options[name] !== undefined);
  if (textFileOption)
    throw fileError(files[0] ?? '', undefined, `"${textFileOption}" does not apply to a workbook.`, 'Remove it.');
  const library = await import('@e965/xlsx');
  return readGrids(context, files, async (file) => {
    const book = await parseWorkbook(library, file);
    const sheet = chooseSheet(context, file, book);
    return toGrid(file, readCells(library, book, sheet, context.options), context.options);
  });
}

async function parseWorkbook(library: Library, file: string): Promise<WorkBook> {
  const bytes = await readFile(file);
  const notWorkbookError = (cause: string, hint: string): WarehouseError =>
    fileError(file, undefined, `This is not an .xlsx workbook that dq can read: ${cause}.`, hint);
  // The library would parse any other bytes as text or as an older format, and guess at their values.
  const magic = bytes.toString('latin1', 0, 4);
  if (magic === '\xd0\xcf\x11\xe0') {
    throw notWorkbookError('it has a password, or is in the older .xls format', 'Save it as .xlsx with no password.');
  }
  if (magic !== 'PK\x03\x04') {
    throw notWorkbookError(
      'it is not a zip archive',
      `Export it again. If it is text, ${setOptionHint('format: csv')}.`,
    );
  }
  let book: WorkBook;
  try {
    book = library.read(bytes, { dense: true, cellNF: true, cellHTML: false, sheetStubs: true });
  } catch (error) {
    throw notWorkbookError(`it is damaged or cut short (${messageOf(error)})`, 'Export or copy it again.');
  }
  if (book.bookType !== 'xlsx')
    throw notWorkbookError(`its format is ${book.bookType ?? 'another'}`, 'Save it as .xlsx.');
  // The library silently omits a sheet that it cannot parse.
  const damagedSheet = book.SheetNames.find((name) => !book.Sheets[name]);
  if (damagedSheet !== undefined)
    throw notWorkbookError(`its sheet ${excerpt(damagedSheet)} is damaged`, 'Export or copy it again.');
  return book;
}

/** The sheet that `sheet` names, or else the only visible one that holds anything. */
function chooseSheet(context: FileLoadContext, file: string, book: WorkBook): WorkSheet {
  const sheets = book.SheetNames.map((name, at) => ({
    name,
    sheet: book.Sheets[name] ?? {},
    isHidden: Boolean(book.Workbook?.Sheets?.[at]?.Hidden),
  }));
  const wanted = context.options.sheet;
  if (wanted !== undefined) {
    const named = sheets.find(({ name }) => name.trim().toLowerCase() === wanted.trim().toLowerCase());
    if (named) return named.sheet;
    throw fileError(file, undefined, `This workbook has no sheet "${wanted}".`, suggestOrList(wanted, book.SheetNames));
  }
  // The cell type `z` is a cell with no value.
  const filled = sheets.filter(({ sheet }) => sheet['!data']?.some((row) => row.some((cell) => cell.t !== 'z')));
  const listed = filled.map(({ name, isHidden }) => excerpt(name) + (isHidden ? ' (hidden)' : '')).join(', ');
  const [only, another] = filled.filter(({ isHidden }) => !isHidden);
  const hint = `To choose, ${setOptionHint(`sheet: ${excerpt((only ?? filled[0])?.name ?? '')}`)}, or another name.`;
  if (filled.length === 0) return {};
  if (!only || another) throw fileError(file, undefined, `It is not clear which sheet is the table: ${listed}.`, hint);
  if (filled.length > 1) {
    context.reporter.notify({ location: { file }, message: `Only the visible sheet is read, of ${listed}.`, hint });
  }
  return only.sheet;
}

/** Finds the header and the data rows of a sheet. */
function toGrid(file: string, sheet: (SheetCell | undefined)[][], options: FileOptions): Grid {
  const all = cropRows(sheet).slice(options.skip ?? 0);
  const filled = all.filter((row) => !isBlank(row));
  const header = findHeader(file, filled.slice(0, MAX_HEADER_SEARCH_RECORDS), options);
  const firstLine = header.line + (options.header === false ? 0 : 1);
  const lastLine = filled.at(-1 - (options.skipFooter ?? 0))?.line ?? 0;
  const keepsEmpty = header.names.length === 1 ? options.emptyRows !== 'skip' : options.emptyRows === 'keep';
  const rows = (keepsEmpty ? all : filled).filter(({ line }) => line >= firstLine && line <= lastLine);
  const columns = header.names.map((name, at) => describeColumn(file, name, rows, at, options));
  const records = rows.map(({ line, fields }): CsvRecord => ({ line, fields }));
  // A sheet stores nothing for an empty row, so it is like a blank line rather than a row of delimiters.
  const gap = keepsEmpty ? undefined : all.find((row) => row.line >= firstLine && row.line < lastLine && isBlank(row));
  return {
    file,
    headerLine: header.line,
    columns,
    emptyRows: { spacing: gap?.line },
    rows: () => chunks(records, BATCH_ROWS),
  };
}

/** Rows of one width, without the empty columns to the left and the right of the table. */
function cropRows(sheet: (SheetCell | undefined)[][]): SheetRow[] {
  let left = Infinity;
  let right = 0;
  for (const cells of sheet) {
    const first = cells.findIndex((cell) => cell?.text);
    if (first < 0) continue;
    left = Math.min(left, first);
    right = Math.max(right, cells.findLastIndex((cell) => cell?.text) + 1);
  }
  return sheet.map((row, at) => {
    const cells = Array.from({ length: Math.max(0, right - left) }, (_, column) => row[left + column]);
    return { line: at + 1, cells, fields: cells.map((cell) => cell?.text ?? null) };
  });
}

/** A column, with an error for its first cell that has an unresolved issue. */
function describeColumn(
  file: string,
  name: string,
  rows: readonly SheetRow[],
  at: number,
  { nullValues = [], types }: FileOptions,
): RawColumn {
  const declared = types?.get(name.toLowerCase()) ?? types?.get('*');
  const isString = rows.every(({ cells }) => cells[at]?.isString ?? true);
  for (const { line, cells } of rows) {
    const cell = cells[at];
    const issue = cell?.issue;
    if (!cell || !issue || nullValues.includes(cell.text ?? '') || issue.isResolved?.(declared, isString)) continue;
    const message = `Column "${name}" ${issue.cause}, in cell ${issue.address}.`;
    return { name, isString, error: fileError(file, line, message, issue.hint(name)) };
  }
  return { name, isString };
}
