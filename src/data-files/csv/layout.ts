/**
 * Detects the layout of a CSV file from its first lines: the delimiter, the lines to skip, the header and any padding.
 * Options that the user has set are used as they are.
 */

import { CHUNK_BYTES, readBytesAt } from '../file-io.js';
import { findHeader, MAX_HEADER_SEARCH_RECORDS, recordsOfCommonestWidth } from '../header.js';
import type { FileOptions } from '../options.js';
import type { PlainText } from '../plain-text.js';
import { CsvParser, type CsvRecord, type CsvSyntax, isBlank } from './parser.js';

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

/** Every row is validated against this layout later. `defaultDelimiter` is for a file in which none is detected. */
export async function detectLayout(
  { file, path }: PlainText,
  options: FileOptions,
  defaultDelimiter: string,
): Promise<CsvLayout> {
  const bytes = await readBytesAt(path, 0, CHUNK_BYTES);
  const head = bytes.toString();
  // Excel's `sep=;` on the first line.
  const sepDirective = /^"?sep=(.)"?[,;\t]*(\r|\n|$)/i.exec(head)?.[1];
  const skip = options.skip ?? (sepDirective ? 1 : 0);
  const quote = options.quote ?? '"';
  const syntaxWith = (delimiter: string): CsvSyntax => ({
    delimiter,
    quote,
    escape: options.escape ?? quote,
    trim: 'none',
  });
  const recordsWith = (delimiter: string): CsvRecord[] =>
    parseFirstRecords(head, bytes.length < CHUNK_BYTES, new CsvParser(syntaxWith(delimiter), skip));

  const delimiter = options.delimiter ?? sepDirective ?? detectDelimiter(recordsWith, defaultDelimiter);
  const records = recordsWith(delimiter);
  const hasHeader = options.header ?? true;
  const filled = records.filter((record) => !isBlank(record));
  const header = findHeader(file, filled, options);
  if (filled.length === 0) return { syntax: syntaxWith(delimiter), skip, hasHeader, names: header.names };
  const headerText = head.split(/\r\n?|\n/, header.line).at(-1) ?? '';
  let trim: CsvSyntax['trim'] = 'none';
  if (options.trim) trim = 'both';
  else if (options.trim === undefined && isPadded(headerText, delimiter)) trim = 'leading';
  // With one column and no header, leading blank lines are rows of NULL, and are not skipped.
  const isSingleBareColumn = !hasHeader && header.names.length === 1;
  return {
    syntax: { ...syntaxWith(delimiter), trim },
    skip: isSingleBareColumn ? skip : header.line - 1,
    hasHeader,
    names: header.names,
  };
}

function parseFirstRecords(head: string, isWhole: boolean, parser: CsvParser): CsvRecord[] {
  const records: CsvRecord[] = [];
  const step = 2 ** 14;
  for (let at = 0; at < head.length && records.length < MAX_HEADER_SEARCH_RECORDS; at += step) {
    records.push(...parser.read(head.slice(at, at + step), isWhole && at + step >= head.length));
  }
  // A first record longer than `head` has an unclosed quote, or no line end. It must not be mistaken for an empty file.
  return records.length > 0 ? records : parser.read('', true);
}

/** The delimiter that splits the most records into the same number of fields. Fitting the first line counts double. */
function detectDelimiter(recordsWith: (delimiter: string) => CsvRecord[], defaultDelimiter: string): string {
  let best = { delimiter: defaultDelimiter, score: 0, width: 0 };
  for (const delimiter of DELIMITERS) {
    const records = recordsWith(delimiter).filter((record) => record.fields.length > 1 || !isBlank(record));
    const agreeing = recordsOfCommonestWidth(
      records.filter(({ fields, quoteError }) => !quoteError && fields.length > 1),
    );
    const [first] = agreeing;
    if (!first) continue;
    const fitsFirstLine = records[0]?.fields.length === first.fields.length;
    // If it splits neither the first line nor half of the rest, it is probably just a character in some values.
    if (records[0]?.fields.length === 1 && agreeing.length * 2 < records.length) continue;
    const score = agreeing.length * (fitsFirstLine ? 2 : 1);
    const width = first.fields.length;
    if (score > best.score || (score === best.score && width > best.width)) best = { delimiter, score, width };
  }
  return best.delimiter;
}

/** Whether a space follows every delimiter of the line. */
function isPadded(line: string, delimiter: string): boolean {
  const fieldsAfterDelimiter = line
    .replace(/"[^"]*"/g, 'x')
    .split(delimiter)
    .slice(1)
    .filter(Boolean);
  return fieldsAfterDelimiter.length > 0 && fieldsAfterDelimiter.every((field) => field.startsWith(' '));
}
