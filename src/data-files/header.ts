/**
 * Finds the header among the first records of a CSV file or worksheet, skipping titles and comments above it. If it is
 * unclear which line is the header, it throws and names the option that settles it.
 */
import { groupBy, plural } from '../support/index.js';
import type { CsvRecord } from './csv/parser.js';
import { fileError, setOptionHint } from './errors.js';
import { countLineEnds } from './file-io.js';
import { PLACEHOLDERS } from './inference/column-parser.js';
import type { FileOptions } from './options.js';

interface Header {
  /** The line of the header, or of the first row if there is no header. */
  readonly line: number;
  /** One for each field of a row; empty where the header gives none. */
  readonly names: readonly string[];
}

export const MAX_HEADER_SEARCH_RECORDS = 200;
const MAX_TITLE_RECORDS = 30;
const NUMBER_OR_DATE = /^\s*[-+]?\d[\d\s.,:/TZ+-]*$/;
const DATE_START = /^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})\b/;

/** `records` are the first records that are not blank, after any lines that the `skip` option skips. */
export function findHeader(file: string, records: readonly CsvRecord[], options: FileOptions): Header {
  const hasHeader = options.header ?? true;
  const top = hasHeader && options.skip === undefined ? pickHeader(records) : records[0];
  if (!top) {
    if (options.columns && !hasHeader) return { line: 1, names: options.columns };
    throw fileError(file, undefined, 'This file is empty: it has neither rows nor a header.', 'Export it again.');
  }
  const below = records.slice(records.indexOf(top) + 1);
  const namesInFile = hasHeader ? readColumnNames(top, below) : top.fields.map(() => '');
  if (options.header === undefined && !top.quoteError) assertClearHeader(file, top, below, options);
  if (options.columns && options.columns.length !== namesInFile.length) {
    throw fileError(
      file,
      top.line,
      `This line has ${plural(namesInFile.length, 'field')}, and "columns" names ${options.columns.length}.`,
    );
  }
  return { line: top.line, names: options.columns ?? namesInFile };
}

/** The records that have the most common number of fields. In a tie, the wider ones. */
export function recordsOfCommonestWidth(records: readonly CsvRecord[]): CsvRecord[] {
  const groups = [...groupBy(records, ({ fields }) => fields.length).values()];
  return groups.sort((a, b) => b.length - a.length || (b[0]?.fields.length ?? 0) - (a[0]?.fields.length ?? 0))[0] ?? [];
}

/**
 * Picks the header: the first record, unless there are clearly titles or comments above it. When in doubt, nothing is
 * skipped.
 */
function pickHeader(records: readonly CsvRecord[]): CsvRecord | undefined {
  const width = recordsOfCommonestWidth(records)[0]?.fields.length ?? 0;
  const firstFullWidth = records.findIndex(({ fields }) => fields.length >= width);
  // If the first record of full width clearly labels its columns, any shorter record above it is a title.
  const clearHeaderIndex = labelsNumericColumn(records.slice(firstFullWidth)) ? firstFullWidth : 0;
  const isComment = (record: CsvRecord): boolean => /^(#|\/\/)/.test(record.fields[0] ?? '');
  const isTitle = (record: CsvRecord, at: number): boolean => {
    // A gap in the line numbers is a blank line.
    const isSeparated = (records[at + 1]?.line ?? 0) > record.line + 1;
    const isShort = record.fields.length < width && (isComment(record) || isSeparated || at < clearHeaderIndex);
    return !record.quoteError && (isShort || (filledCells(record).length === 1 && Boolean(record.fields[0])));
  };
  const at = records.findIndex((record, index) => !isTitle(record, index));
  const title = records[at - 1];
  const header = records[at];
  const row = records[at + 1];
  if (!title || !header || filledCells(header).length < 2 || looksLikeData(header)) return records[0];
  const isClear =
    isComment(title) ||
    header.line > title.line + 1 ||
    (row && filledCells(row).some((cell) => NUMBER_OR_DATE.test(cell)));
  // A spreadsheet saves a title with a delimiter for each empty cell beside it.
  const isPaddedTitle = title.fields.length > 2 && title.fields.length === header.fields.length;
  return isClear || isPaddedTitle ? header : records[0];
}

/** Whether the first record is all distinct words, and at least one of them is above only numbers or dates. */
function labelsNumericColumn([header, ...rows]: readonly CsvRecord[]): boolean {
  const names = header ? filledCells(header) : [];
  if (rows.length < 2 || new Set(names).size !== header?.fields.length) return false;
  if (names.some((name) => NUMBER_OR_DATE.test(name) || PLACEHOLDERS.includes(name))) return false;
  return names.some((_, at) => rows.every(({ fields }) => NUMBER_OR_DATE.test(fields[at] ?? '')));
}

/** The column names. Some exports put a trailing delimiter on only the header, or on only the rows. */
function readColumnNames(header: CsvRecord, rows: readonly CsvRecord[]): string[] {
  const names = header.fields.map((name) => (name ?? '').trim());
  if (rows.length > 1 && rows.every(({ fields }) => fields.length === names.length + 1 && fields.at(-1) === null)) {
    return [...names, ''];
  }
  const hasTrailingDelimiter =
    rows.length > 0 && names.at(-1) === '' && rows.every(({ fields }) => fields.length === names.length - 1);
  return hasTrailingDelimiter ? names.slice(0, -1) : names;
}

/** Throws if the chosen line looks like data, or if a later line could just as well be the header. */
function assertClearHeader(file: string, header: CsvRecord, below: readonly CsvRecord[], options: FileOptions): void {
  const other = options.skip === undefined ? findOtherHeader(header, below) : undefined;
  if (other && !looksLikeData(header)) {
    throw fileError(
      file,
      header.line,
      `The header could be this line, or line ${other.line}.`,
      `For line ${other.line}, ${setOptionHint(`skip: ${other.line - 1}`)}. For this one, set \`header: true\`.`,
    );
  }
  if (looksLikeData(header) || resemblesRows(header, below)) {
    throw fileError(
      file,
      header.line,
      'This line looks like data, not like a header.',
      `If it is data, ${setOptionHint('header: false')}, with the names under \`columns\`. If it is a title, set \`skip\`. If it is the header, set \`header: true\`.`,
    );
  }
}

/** A later record that may be the real header, below a block of titles or below the first row of a two-row header. */
function findOtherHeader(header: CsvRecord, below: readonly CsvRecord[]): CsvRecord | undefined {
  // "Report date:" is more likely a label in a block of titles than a column's name.
  const endsInColon = /:\s*$/.test(header.fields[0] ?? '');
  const hasNumbers = filledCells(header).some((cell) => NUMBER_OR_DATE.test(cell));
  return below.slice(0, MAX_TITLE_RECORDS).find((record, at) => {
    const names = filledCells(record);
    if (record.fields.length !== header.fields.length || names.some((name) => NUMBER_OR_DATE.test(name))) return false;
    const above = [header, ...below.slice(0, at)];
    const isEmptyAbove = (column: number): boolean => above.every(({ fields }) => !fields[column]?.trim());
    const fillsEmptyColumn = record.fields.some((cell, column) => column > 0 && cell?.trim() && isEmptyAbove(column));
    if (fillsEmptyColumn && at === 0) return true;
    if (names.length < 2 || new Set(names).size < names.length || names.some((name) => PLACEHOLDERS.includes(name))) {
      return false;
    }

    const isSeparated = record.line > lastLineOf(above.at(-1) ?? header) + 1;
    const numericColumns = findNumericColumns(record, below.slice(at + 1));
    // Columns whose numbers start right below this record, which suggests that it names them.
    const newNumericColumns = numericColumns.filter(
      (column) => !above.some(({ fields }) => NUMBER_OR_DATE.test(fields[column] ?? '')),
    );
    if (fillsEmptyColumn) return isSeparated || endsInColon || newNumericColumns.length > 0;
    if (isSeparated) return endsInColon || newNumericColumns.length > 0 || (hasNumbers && numericColumns.length > 0);
    return endsInColon ? numericColumns.length > 0 : at === 0 && newNumericColumns.length > 1;
  });
}

/** The columns in which the record has a word, and the rows below have nothing but numbers or dates. */
function findNumericColumns(record: CsvRecord, rows: readonly CsvRecord[]): number[] {
  return [...record.fields.keys()].filter((column) => {
    const cells = rows.flatMap(({ fields }) => fields[column]?.trim() || []);
    return record.fields[column]?.trim() && cells.length > 0 && cells.every((cell) => NUMBER_OR_DATE.test(cell));
  });
}

function lastLineOf({ line, fields }: CsvRecord): number {
  return line + countLineEnds(fields.join(' '));
}

/**
 * Whether the header looks like the rows below it: a date above dates, or an integer above integers. Years, and numbers
 * in rising order, are plausible column names.
 */
function resemblesRows(header: CsvRecord, rows: readonly CsvRecord[]): boolean {
  const cellsMatchingColumn = (pattern: RegExp): string[] =>
    header.fields.flatMap((cell, at) => {
      if (!cell || !pattern.test(cell) || rows.length === 0) return [];
      return rows.every(({ fields }) => pattern.test(fields[at] ?? '')) ? cell : [];
    });
  if (cellsMatchingColumn(DATE_START).length > 0) return true;
  const nonYearInteger = /^(?!(19|20)\d\d)-?\d+$/;
  const numbers = filledCells(header).flatMap((cell) => (nonYearInteger.test(cell) ? Number(cell) : []));
  const isRising = numbers.length > 1 && numbers.every((number, at) => number > (numbers[at - 1] ?? -Infinity));
  // A lone 0 is not evidence of data, since pandas names an unnamed column 0.
  return !isRising && numbers.some(Boolean) && cellsMatchingColumn(nonYearInteger).length > 0;
}

/** Whether a record starts with a number or date, or has a decimal anywhere. Later columns may be named by years. */
function looksLikeData(record: CsvRecord): boolean {
  return NUMBER_OR_DATE.test(record.fields[0] ?? '') || filledCells(record).some((cell) => /^-?\d+[.,]\d+$/.test(cell));
}

function filledCells(record: CsvRecord): string[] {
  return record.fields.flatMap((field) => field?.trim() || []);
}
