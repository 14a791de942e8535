import { plural } from '../../support/wording.js';
import type { WarehouseError } from '../../warehouse/errors.js';
import { type CsvSource, readGrids } from '../grid.js';
import { type FileLoadContext, setOption, unreadable } from '../load-context.js';
import { formatOf } from '../paths.js';
import { type PlainText, plainText } from '../plain-text.js';
import type { RawTable } from '../raw-table.js';
import { quoteText } from '../sql.js';
import { type CsvLayout, csvLayout } from './layout.js';
import { CsvParser, type CsvRecord, isBlank, recordsOf, scanRegular } from './records.js';

interface CsvFile extends PlainText {
  readonly layout: CsvLayout;
}

/** Reads every field of every row as text. */
export function readCsv(loading: FileLoadContext, files: readonly string[]): Promise<RawTable> {
  return readGrids(loading, files, async (file) => {
    const plain = await plainText(loading, file);
    const usual = (loading.options.format ?? formatOf(file)) === 'tsv' ? '\t' : ',';
    const layout = await csvLayout(plain, loading.options, usual);
    const csv = { ...plain, layout };
    return {
      file,
      headerLine: layout.skip + 1,
      columns: layout.names.map((name) => ({ name })),
      delimiter: layout.syntax.delimiter,
      rows: () => rowsOf(loading, csv),
      direct: () => directSource(loading, csv),
    };
  });
}

/** Undefined unless the file is strict CSV from its first line to its last. */
async function directSource(loading: FileLoadContext, { path, layout }: CsvFile): Promise<CsvSource | undefined> {
  const { syntax, skip, hasHeader, names } = layout;
  const { emptyRows, skipFooter } = loading.options;
  const isPlain =
    syntax.quote === '"' && syntax.escape === '"' && syntax.trim === 'none' && /^[\t!#-~]$/.test(syntax.delimiter);
  if (!isPlain || skip > 0 || skipFooter || names.length === 1) return undefined;
  const scan = await scanRegular(path, syntax.delimiter, names.length, loading.signal);
  // DuckDB takes the first line end that it meets for that of the file, and skips lines, not records.
  if (!scan || scan.isFirstWrapped) return undefined;
  const dropped = emptyRows === 'keep' ? 0 : scan.emptyRecords;
  return {
    path,
    options: `delim = ${quoteText(syntax.delimiter)}, skip = ${Number(hasHeader)}`,
    rows: scan.records - Number(hasHeader) - dropped,
    hasEmptyRows: dropped > 0,
  };
}

/** The records that are rows of the table. Throws at the first that does not fit. */
async function* rowsOf(loading: FileLoadContext, { file, path, layout }: CsvFile): AsyncGenerator<CsvRecord[]> {
  const { skipFooter = 0, emptyRows } = loading.options;
  const width = layout.names.length;
  let inHeader = layout.hasHeader;
  /** Records that may yet turn out to be the footer, or blank lines at the end. */
  const held: CsvRecord[] = [];
  let filledHeld = 0;
  const isEmptyLine = ({ fields }: CsvRecord): boolean => fields.length === 1 && fields[0] === null;
  const isFiller = (record: CsvRecord): boolean =>
    isBlank(record) && (record.fields.length !== width || (width === 1 ? emptyRows === 'skip' : emptyRows !== 'keep'));

  for await (const records of recordsOf(path, new CsvParser(layout.syntax, layout.skip), loading.signal)) {
    let released = 0;
    for (const record of records) {
      if (record.flaw === 'unclosed quote' || (inHeader && record.flaw)) throw misfit(file, record, layout);
      if (inHeader) inHeader = false;
      else if (!isFiller(record)) {
        held.push(record);
        if (!isEmptyLine(record)) filledHeld++;
        while (filledHeld > skipFooter) if (!isEmptyLine(held[released++] ?? record)) filledHeld--;
      }
    }
    const rows = held.splice(0, released);
    const wrong = rows.find((row) => row.flaw || row.fields.length !== width);
    if (wrong) throw misfit(file, wrong, layout);
    yield rows;
  }
}

function misfit(file: string, { line, fields, flaw }: CsvRecord, { names, hasHeader }: CsvLayout): WarehouseError {
  if (flaw) {
    return unreadable(
      file,
      line,
      flaw === 'unclosed quote'
        ? 'A quote opens in this row and is never closed.'
        : 'Text follows a closing quote in this row.',
      `Mend the row. If quotes are ordinary characters in this file, ${setOption("quote: ''")}; if it writes them as \\", set \`escape: '\\'\`.`,
    );
  }
  return unreadable(
    file,
    line,
    `This row has ${plural(fields.length, 'field')}, and the ${hasHeader ? 'header' : 'first'} has ${names.length}.`,
    `Mend the row. If dq misread the layout, ${setOption('delimiter')}, \`skip\` (lines above the header) or \`skip_footer\`.`,
  );
}
