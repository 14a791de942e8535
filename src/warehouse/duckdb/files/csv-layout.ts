import { groupBy } from '../../../support/collections.js';
import { plural } from '../../../support/wording.js';
import { CsvParser, type CsvRecord, type CsvSyntax, isBlank } from './csv-records.js';
import { setOption, unreadable } from './loading.js';
import type { FileOptions } from './options.js';
import { bytesAt, CHUNK_BYTES, type PlainText } from './plain-text.js';
import { PLACEHOLDERS } from './reading.js';

export interface CsvLayout {
  readonly syntax: CsvSyntax;
  /** Lines above the header, or above the first row if there is no header. */
  readonly skip: number;
  readonly hasHeader: boolean;
  /** One for each field of a row; empty where the header gives none. */
  readonly names: readonly string[];
}

/** In order of preference: a comma is the likeliest to be part of a value. */
const DELIMITERS = ['\t', ';', '|', ','];
const RECORDS_LOOKED_AT = 200;
const LIKE_DATA = /^\s*[-+]?\d[\d\s.,:/TZ+-]*$/;

/** Finds how a file is laid out from its first lines. Every row is checked against this later. */
export async function csvLayout({ file, path }: PlainText, options: FileOptions, usual: string): Promise<CsvLayout> {
  const bytes = await bytesAt(path, 0, CHUNK_BYTES);
  const head = bytes.toString();
  const announced = /^"?sep=(.)"?[,;\t]*(\r|\n|$)/i.exec(head)?.[1];
  const skip = options.skip ?? (announced ? 1 : 0);
  const quote = options.quote ?? '"';
  const syntaxWith = (delimiter: string): CsvSyntax => ({
    delimiter,
    quote,
    escape: options.escape ?? quote,
    trim: 'none',
  });
  const recordsWith = (delimiter: string): CsvRecord[] =>
    firstRecords(head, bytes.length < CHUNK_BYTES, new CsvParser(syntaxWith(delimiter), skip));

  const delimiter = options.delimiter ?? announced ?? likeliestDelimiter(recordsWith, usual);
  const records = recordsWith(delimiter);
  const filled = records.filter((record) => !isBlank(record));
  const hasHeader = options.header ?? true;
  const top = hasHeader && options.skip === undefined ? headerAmong(filled) : filled[0];
  if (!top) {
    if (options.columns && !hasHeader)
      return { syntax: syntaxWith(delimiter), skip, hasHeader, names: options.columns };
    throw unreadable(file, undefined, 'This file is empty: it has neither rows nor a header.', 'Export it again.');
  }
  const below = filled.slice(filled.indexOf(top) + 1);
  const written = hasHeader ? namesIn(top, below) : top.fields.map(() => '');
  if (hasHeader && !top.flaw) checkHeader(file, top, below[0], options);
  if (options.columns && options.columns.length !== written.length) {
    throw unreadable(
      file,
      top.line,
      `This line has ${plural(written.length, 'field')}, and "columns" names ${options.columns.length}.`,
    );
  }
  const trim = options.trim
    ? 'both'
    : options.trim === undefined && isPadded(head.split(/\r\n?|\n/, top.line).at(-1) ?? '', delimiter)
      ? 'leading'
      : 'none';
  const isBare = !hasHeader && written.length === 1;
  return {
    syntax: { ...syntaxWith(delimiter), trim },
    skip: isBare ? skip : top.line - 1,
    hasHeader,
    names: options.columns ?? written,
  };
}

function firstRecords(head: string, isWhole: boolean, parser: CsvParser): CsvRecord[] {
  const records: CsvRecord[] = [];
  const step = 2 ** 14;
  for (let at = 0; at < head.length && records.length < RECORDS_LOOKED_AT; at += step) {
    records.push(...parser.read(head.slice(at, at + step), isWhole && at + step >= head.length));
  }
  // A first record that outruns the head has an unclosed quote, or no line end. It must not pass for an empty file.
  return records.length > 0 ? records : parser.read('', true);
}

function likeliestDelimiter(recordsWith: (delimiter: string) => CsvRecord[], usual: string): string {
  let best = { delimiter: usual, score: 0, width: 0 };
  for (const delimiter of DELIMITERS) {
    const records = recordsWith(delimiter).filter((record) => record.fields.length > 1 || !isBlank(record));
    const split = commonestWidth(records.filter(({ fields, flaw }) => !flaw && fields.length > 1));
    const [first] = split;
    if (!first) continue;
    const fitsFirstLine = records[0]?.fields.length === first.fields.length;
    if (records[0]?.fields.length === 1 && split.length * 2 < records.length) continue;
    const score = split.length * (fitsFirstLine ? 2 : 1);
    const width = first.fields.length;
    if (score > best.score || (score === best.score && width > best.width)) best = { delimiter, score, width };
  }
  return best.delimiter;
}

function commonestWidth(records: readonly CsvRecord[]): CsvRecord[] {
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

function checkHeader(file: string, header: CsvRecord, row: CsvRecord | undefined, options: FileOptions): void {
  if (options.header !== undefined) return;
  if (looksLikeData(header)) {
    throw unreadable(
      file,
      header.line,
      'This line looks like data, not like a header.',
      `If it is data, ${setOption('header: false')}, with the names under \`columns\`. If not, set \`header: true\`.`,
    );
  }
  const unnamed = (at: number): boolean => at > 0 && !header.fields[at]?.trim();
  const namesMore =
    row?.fields.length === header.fields.length && row.fields.some((cell, at) => cell?.trim() && unnamed(at));
  if (options.skip === undefined && row && namesMore && !cellsIn(row).some((cell) => LIKE_DATA.test(cell))) {
    throw unreadable(
      file,
      header.line,
      'The header could be this line, which leaves columns without a name, or the next.',
      `For the next, ${setOption(`skip: ${row.line - 1}`)}. For this one, set \`header: true\`.`,
    );
  }
}

/** Years may name columns, but not the first. */
function looksLikeData(record: CsvRecord): boolean {
  return LIKE_DATA.test(record.fields[0] ?? '') || cellsIn(record).some((cell) => /^-?\d+[.,]\d+$/.test(cell));
}

/** A space follows every delimiter of the header. */
function isPadded(line: string, delimiter: string): boolean {
  const later = line
    .replace(/"[^"]*"/g, 'x')
    .split(delimiter)
    .slice(1)
    .filter(Boolean);
  return later.length > 0 && later.every((field) => field.startsWith(' '));
}

function cellsIn(record: CsvRecord): string[] {
  return record.fields.flatMap((field) => field?.trim() || []);
}
