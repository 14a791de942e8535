/** Finds the header among the first records of a CSV file or a sheet, and asks where it is in doubt. */
import { groupBy } from '../support/collections.js';
import { plural } from '../support/wording.js';
import type { CsvRecord } from './csv/records.js';
import { PLACEHOLDERS } from './inference/column-parser.js';
import { setOption, unreadable } from './load-context.js';
import type { FileOptions } from './options.js';
import { lineEndsIn } from './plain-text.js';

export interface Header {
  /** Of the header, or of the first row if there is no header. */
  readonly line: number;
  /** One for each field of a row; empty where the header gives none. */
  readonly names: readonly string[];
}

export const RECORDS_LOOKED_AT = 200;
const MAX_TITLE_RECORDS = 30;
const LIKE_DATA = /^\s*[-+]?\d[\d\s.,:/TZ+-]*$/;
const LIKE_DAY = /^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})\b/;

/** `records` are those that are not blank, from below the lines that `skip` names. */
export function findHeader(file: string, records: readonly CsvRecord[], options: FileOptions): Header {
  const hasHeader = options.header ?? true;
  const top = hasHeader && options.skip === undefined ? headerAmong(records) : records[0];
  if (!top) {
    if (options.columns && !hasHeader) return { line: 1, names: options.columns };
    throw unreadable(file, undefined, 'This file is empty: it has neither rows nor a header.', 'Export it again.');
  }
  const below = records.slice(records.indexOf(top) + 1);
  const written = hasHeader ? namesIn(top, below) : top.fields.map(() => '');
  if (options.header === undefined && !top.flaw) checkHeader(file, top, below, options);
  if (options.columns && options.columns.length !== written.length) {
    throw unreadable(
      file,
      top.line,
      `This line has ${plural(written.length, 'field')}, and "columns" names ${options.columns.length}.`,
    );
  }
  return { line: top.line, names: options.columns ?? written };
}

export function commonestWidth(records: readonly CsvRecord[]): CsvRecord[] {
  const groups = [...groupBy(records, ({ fields }) => fields.length).values()];
  return groups.sort((a, b) => b.length - a.length || (b[0]?.fields.length ?? 0) - (a[0]?.fields.length ?? 0))[0] ?? [];
}

/** The first record, unless titles or comments clearly stand above the header. When in doubt, nothing is skipped. */
function headerAmong(records: readonly CsvRecord[]): CsvRecord | undefined {
  const width = commonestWidth(records)[0]?.fields.length ?? 0;
  const firstFull = records.findIndex(({ fields }) => fields.length >= width);
  const labelled = labelsFigures(records.slice(firstFull)) ? firstFull : 0;
  const isComment = (record: CsvRecord): boolean => /^(#|\/\/)/.test(record.fields[0] ?? '');
  const isTitle = (record: CsvRecord, at: number): boolean => {
    const isSetApart = (records[at + 1]?.line ?? 0) > record.line + 1;
    const isShort = record.fields.length < width && (isComment(record) || isSetApart || at < labelled);
    return !record.flaw && (isShort || (cellsIn(record).length === 1 && Boolean(record.fields[0])));
  };
  const at = records.findIndex((record, index) => !isTitle(record, index));
  const [title, header, row] = [records[at - 1], records[at], records[at + 1]];
  if (!title || !header || cellsIn(header).length < 2 || looksLikeData(header)) return records[0];
  const isClear =
    isComment(title) || header.line > title.line + 1 || (row && cellsIn(row).some((cell) => LIKE_DATA.test(cell)));
  return isClear || (title.fields.length > 2 && title.fields.length === header.fields.length) ? header : records[0];
}

/** The first record is all words, each its own, and one of them stands over nothing but numbers or dates. */
function labelsFigures([header, ...rows]: readonly CsvRecord[]): boolean {
  const names = header ? cellsIn(header) : [];
  if (rows.length < 2 || new Set(names).size !== header?.fields.length) return false;
  if (names.some((name) => LIKE_DATA.test(name) || PLACEHOLDERS.includes(name))) return false;
  return names.some((_, at) => rows.every(({ fields }) => LIKE_DATA.test(fields[at] ?? '')));
}

/** Some exports end only the header, or only the rows, with a delimiter. */
function namesIn(header: CsvRecord, rows: readonly CsvRecord[]): string[] {
  const names = header.fields.map((name) => (name ?? '').trim());
  if (rows.length > 1 && rows.every(({ fields }) => fields.length === names.length + 1 && fields.at(-1) === null)) {
    return [...names, ''];
  }
  const isSpare =
    rows.length > 0 && names.at(-1) === '' && rows.every(({ fields }) => fields.length === names.length - 1);
  return isSpare ? names.slice(0, -1) : names;
}

function checkHeader(file: string, header: CsvRecord, below: readonly CsvRecord[], options: FileOptions): void {
  const rival = options.skip === undefined ? rivalHeader(header, below) : undefined;
  if (rival && !looksLikeData(header)) {
    throw unreadable(
      file,
      header.line,
      `The header could be this line, or line ${rival.line}.`,
      `For line ${rival.line}, ${setOption(`skip: ${rival.line - 1}`)}. For this one, set \`header: true\`.`,
    );
  }
  if (looksLikeData(header) || resemblesRows(header, below)) {
    throw unreadable(
      file,
      header.line,
      'This line looks like data, not like a header.',
      `If it is data, ${setOption('header: false')}, with the names under \`columns\`. If it is a title, set \`skip\`. If it is the header, set \`header: true\`.`,
    );
  }
}

/** A later record that may be the true header, with a block of titles or a first header row above it. */
function rivalHeader(header: CsvRecord, below: readonly CsvRecord[]): CsvRecord | undefined {
  const endsInColon = /:\s*$/.test(header.fields[0] ?? '');
  const hasFigures = cellsIn(header).some((cell) => LIKE_DATA.test(cell));
  return below.slice(0, MAX_TITLE_RECORDS).find((record, at) => {
    const names = cellsIn(record);
    if (record.fields.length !== header.fields.length || names.some((name) => LIKE_DATA.test(name))) return false;
    const above = [header, ...below.slice(0, at)];
    const isNew = (column: number): boolean => above.every(({ fields }) => !fields[column]?.trim());
    const namesMore = record.fields.some((cell, column) => column > 0 && cell?.trim() && isNew(column));
    if (namesMore && at === 0) return true;
    if (names.length < 2 || new Set(names).size < names.length || names.some((name) => PLACEHOLDERS.includes(name))) {
      return false;
    }

    const isSetApart = record.line > lastLineOf(above.at(-1) ?? header) + 1;
    const figures = figureColumns(record, below.slice(at + 1));
    const newFigures = figures.filter((column) => !above.some(({ fields }) => LIKE_DATA.test(fields[column] ?? '')));
    if (namesMore) return isSetApart || endsInColon || newFigures.length > 0;
    if (isSetApart) return endsInColon || newFigures.length > 0 || (hasFigures && figures.length > 0);
    return endsInColon ? figures.length > 0 : at === 0 && newFigures.length > 1;
  });
}

/** The columns in which the record has a word, and the rows below have nothing but numbers or dates. */
function figureColumns(record: CsvRecord, rows: readonly CsvRecord[]): number[] {
  return [...record.fields.keys()].filter((column) => {
    const cells = rows.flatMap(({ fields }) => fields[column]?.trim() || []);
    return record.fields[column]?.trim() && cells.length > 0 && cells.every((cell) => LIKE_DATA.test(cell));
  });
}

function lastLineOf({ line, fields }: CsvRecord): number {
  return line + lineEndsIn(fields.join(' '));
}

/** A date stands over dates, or numbers over numbers. Years, and numbers in rising order, may well name columns. */
function resemblesRows(header: CsvRecord, rows: readonly CsvRecord[]): boolean {
  const over = (pattern: RegExp): string[] =>
    header.fields.flatMap((cell, at) =>
      cell && pattern.test(cell) && rows.length > 0 && rows.every(({ fields }) => pattern.test(fields[at] ?? ''))
        ? cell
        : [],
    );
  if (over(LIKE_DAY).length > 0) return true;
  const whole = /^(?!(19|20)\d\d)-?\d+$/;
  const numbers = cellsIn(header).flatMap((cell) => (whole.test(cell) ? Number(cell) : []));
  const isRising = numbers.length > 1 && numbers.every((number, at) => number > (numbers[at - 1] ?? -Infinity));
  // A data frame names its unnamed column 0.
  return !isRising && numbers.some(Boolean) && over(whole).length > 0;
}

/** Years may name columns, but not the first. */
function looksLikeData(record: CsvRecord): boolean {
  return LIKE_DATA.test(record.fields[0] ?? '') || cellsIn(record).some((cell) => /^-?\d+[.,]\d+$/.test(cell));
}

function cellsIn(record: CsvRecord): string[] {
  return record.fields.flatMap((field) => field?.trim() || []);
}
