/**
 * Reads CSV and TSV files into a raw table of text. A row with the wrong number of fields or a broken quote is an error
 * that names its line.
 */

import { plural } from '../../support/index.js';
import type { WarehouseError } from '../../warehouse/index.js';
import type { EmptyRows } from '../empty-rows.js';
import { fileError, setOptionHint } from '../errors.js';
import { type CsvSource, readGrids } from '../grid.js';
import type { FileLoadContext } from '../load-context.js';
import { formatOf } from '../paths.js';
import { type PlainText, toPlainText } from '../plain-text.js';
import type { RawTable } from '../raw-table.js';
import { quoteText } from '../sql.js';
import { type CsvLayout, detectLayout } from './layout.js';
import { CsvParser, type CsvRecord, isBlank, readRecords } from './parser.js';
import { mayHoldSeveralRows } from './stray-quotes.js';
import { scanStrictCsv } from './strict-scan.js';

interface CsvFile extends PlainText {
  readonly layout: CsvLayout;
}

export function readCsv(context: FileLoadContext, files: readonly string[]): Promise<RawTable> {
  return readGrids(context, files, async (file) => {
    const plain = await toPlainText(context, file);
    const defaultDelimiter = (context.options.format ?? formatOf(file)) === 'tsv' ? '\t' : ',';
    const layout = await detectLayout(plain, context.options, defaultDelimiter);
    const csv = { ...plain, layout };
    const emptyRows: EmptyRows = {};
    return {
      file,
      emptyRows,
      headerLine: layout.skip + 1,
      columns: layout.names.map((name) => ({ name })),
      delimiter: layout.syntax.delimiter,
      rows: () => readRows(context, csv, emptyRows),
      direct: () => findDirectSource(context, csv),
    };
  });
}

/** How DuckDB can read the file directly. Undefined unless the file is strict CSV from its first line to its last. */
async function findDirectSource(context: FileLoadContext, { path, layout }: CsvFile): Promise<CsvSource | undefined> {
  const { syntax, skip, hasHeader, names } = layout;
  const { emptyRows, skipFooter, quote } = context.options;
  const isStandardSyntax =
    syntax.quote === '"' && syntax.escape === '"' && syntax.trim === 'none' && /^[\t!#-~]$/.test(syntax.delimiter);
  if (!isStandardSyntax || skip > 0 || skipFooter || names.length === 1) return undefined;
  const scan = await scanStrictCsv(path, syntax.delimiter, names.length, context.signal);
  // DuckDB assumes that the first line end it meets is the file's, and it skips lines rather than records.
  if (!scan || scan.isFirstMultiline) return undefined;
  // A quoted value that may be several rows, or an empty row with no `empty_rows` option, may need an error or a notice
  // with its line. Only dq's own parser can give that.
  if ((scan.hasRowsInQuotes && quote === undefined) || (scan.emptyRecords > 0 && !emptyRows)) return undefined;
  const dropped = emptyRows === 'keep' ? 0 : scan.emptyRecords;
  return {
    path,
    options: `delim = ${quoteText(syntax.delimiter)}, skip = ${Number(hasHeader)}`,
    rows: scan.records - Number(hasHeader) - dropped,
    hasEmptyRows: dropped > 0,
  };
}

/**
 * Yields the data rows, without the header, the footer and blank lines. Notes in `leftOut` the empty rows that it
 * skips. Throws at the first malformed row.
 */
async function* readRows(
  context: FileLoadContext,
  { file, path, layout }: CsvFile,
  leftOut: EmptyRows,
): AsyncGenerator<CsvRecord[]> {
  const { skipFooter = 0, emptyRows, quote } = context.options;
  const width = layout.names.length;
  let inHeader = layout.hasHeader;
  /** Records held back because they may turn out to be the footer, or blank lines at the end. */
  const held: CsvRecord[] = [];
  let heldNonEmptyLines = 0;
  const isEmptyLine = ({ fields }: CsvRecord): boolean => fields.length === 1 && fields[0] === null;
  // An empty line in a one-column file is a NULL, so it is kept by default.
  const skipsEmptyRows = width === 1 ? emptyRows === 'skip' : emptyRows !== 'keep';
  const isFullRow = ({ fields }: CsvRecord): boolean => width > 1 && fields.length === width;
  const isSkipped = (record: CsvRecord): boolean => {
    if (!isBlank(record)) return false;
    // Spaces in a full row are values.
    return isFullRow(record)
      ? skipsEmptyRows && !record.fields.some(Boolean)
      : record.fields.length !== width || skipsEmptyRows;
  };
  let firstEmptyRowLine: number | undefined;

  for await (const records of readRecords(path, new CsvParser(layout.syntax, layout.skip), context.signal)) {
    let released = 0;
    for (const record of records) {
      if (record.quoteError === 'unclosed quote' || (inHeader && record.quoteError))
        throw malformedRowError(file, record, layout);
      if (quote === undefined && !record.quoteError && mayHoldSeveralRows(record, layout.syntax.delimiter))
        throw strayQuoteError(file, record);
      if (inHeader) inHeader = false;
      else if (isSkipped(record)) {
        if (!isFullRow(record)) continue;
        firstEmptyRowLine ??= record.line;
        // `''` is an empty field in quotes. Spreadsheets do not quote empty cells, so this row may be data.
        if (record.fields.includes('')) leftOut.doubtful ??= record.line;
      } else {
        held.push(record);
        if (!isEmptyLine(record)) heldNonEmptyLines++;
        // Release the oldest records, until only as many are held as the footer has lines.
        while (heldNonEmptyLines > skipFooter) {
          if (!isEmptyLine(held[released] ?? record)) heldNonEmptyLines--;
          released++;
        }
      }
    }
    const rows = held.splice(0, released);
    const malformed = rows.find((row) => row.quoteError || row.fields.length !== width);
    if (malformed) throw malformedRowError(file, malformed, layout);
    // An empty row with data below it is spacing, and so not part of a footer.
    if (firstEmptyRowLine !== undefined && (rows.at(-1)?.line ?? 0) > firstEmptyRowLine)
      leftOut.spacing = firstEmptyRowLine;
    yield rows;
  }
  // Empty rows above a footer are part of it.
  if (skipFooter === 0) leftOut.spacing = firstEmptyRowLine;
}

function strayQuoteError(file: string, { line }: CsvRecord): WarehouseError {
  return fileError(
    file,
    line,
    'A quote opens in this row and closes on a later line, but each of those lines looks like a row of its own.',
    `If quotes are ordinary characters in this file, ${setOptionHint("quote: ''")}. If this is one value, set \`quote: '"'\`.`,
  );
}

function malformedRowError(
  file: string,
  { line, fields, quoteError }: CsvRecord,
  { names, hasHeader }: CsvLayout,
): WarehouseError {
  if (quoteError) {
    return fileError(
      file,
      line,
      quoteError === 'unclosed quote'
        ? 'A quote opens in this row and is never closed.'
        : 'Text follows a closing quote in this row.',
      `Fix the row. If quotes are ordinary characters in this file, ${setOptionHint("quote: ''")}; if it writes them as \\", set \`escape: '\\'\`.`,
    );
  }
  return fileError(
    file,
    line,
    `This row has ${plural(fields.length, 'field')}, and the ${hasHeader ? 'header' : 'first'} has ${names.length}.`,
    `Fix the row. If dq misread the layout, ${setOptionHint('delimiter')}, \`skip\` (lines above the header) or \`skip_footer\`.`,
  );
}
