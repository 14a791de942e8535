import { commonestWidth, findHeader, RECORDS_LOOKED_AT } from '../header.js';
import type { FileOptions } from '../options.js';
import { bytesAt, CHUNK_BYTES, type PlainText } from '../plain-text.js';
import { CsvParser, type CsvRecord, type CsvSyntax, isBlank } from './records.js';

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
  const hasHeader = options.header ?? true;
  const filled = records.filter((record) => !isBlank(record));
  const top = findHeader(file, filled, options);
  if (filled.length === 0) return { syntax: syntaxWith(delimiter), skip, hasHeader, names: top.names };
  const trim = options.trim
    ? 'both'
    : options.trim === undefined && isPadded(head.split(/\r\n?|\n/, top.line).at(-1) ?? '', delimiter)
      ? 'leading'
      : 'none';
  const isBare = !hasHeader && top.names.length === 1;
  return {
    syntax: { ...syntaxWith(delimiter), trim },
    skip: isBare ? skip : top.line - 1,
    hasHeader,
    names: top.names,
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

/** A space follows every delimiter of the header. */
function isPadded(line: string, delimiter: string): boolean {
  const later = line
    .replace(/"[^"]*"/g, 'x')
    .split(delimiter)
    .slice(1)
    .filter(Boolean);
  return later.length > 0 && later.every((field) => field.startsWith(' '));
}
