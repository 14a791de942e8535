import { statSync } from 'node:fs';
import { plural } from '../../../support/wording.js';
import type { WarehouseError } from '../../fault.js';
import { duckdbDialect } from '../dialect.js';
import { type CsvLayout, csvLayout } from './csv-layout.js';
import { CsvParser, type CsvRecord, isBlank, isRegular, recordsOf } from './csv-records.js';
import { excerpt, type Loading, setOption, unreadable } from './loading.js';
import { formatOf } from './paths.js';
import { type PlainText, plainText, save } from './plain-text.js';
import type { Place, RawTable, Sought } from './raw-table.js';

const { text } = duckdbDialect;

interface CsvFile extends PlainText {
  readonly layout: CsvLayout;
}

/** Reads every field of every row as text. Files of one table may order their columns differently. */
export async function readCsv(loading: Loading, files: readonly string[]): Promise<RawTable> {
  const read: CsvFile[] = [];
  let stored = '';
  let rows = 0;
  for (const file of files) {
    const plain = await plainText(loading, file);
    const usual = (loading.options.format ?? formatOf(file)) === 'tsv' ? '\t' : ',';
    const csv = { ...plain, layout: await csvLayout(plain, loading.options, usual) };
    read.push(csv);
    const order = columnOrder(csv, read[0] ?? csv);
    stored ||= await loading.store(`select ${order.map((_, at) => `null::varchar as r${at}`).join(', ')} limit 0`);
    const added = await append(loading, stored, csv, order);
    rows += added;
    if (added > 0)
      await refuseTotals(loading, `select r${order.indexOf(0)} from ${stored} where rowid = ${rows - 1}`, csv);
  }
  const [first] = read;
  if (!first) throw new Error('a table needs a file');
  const { layout } = first;
  return {
    stored,
    columns: layout.names.map((name) => ({ name })),
    header: { file: first.file, line: layout.skip + 1 },
    delimiter: layout.syntax.delimiter,
    find: (sought) => find(loading, read, first, sought),
  };
}

/** For each column of the first file, its place in this one. */
function columnOrder(csv: CsvFile, first: CsvFile): number[] {
  const free: (string | undefined)[] = csv.layout.names.map((name) => name.toLowerCase());
  const order = first.layout.names.map((name) => {
    const at = free.indexOf(name.toLowerCase());
    if (at >= 0) free[at] = undefined;
    return at;
  });
  const odd = first.layout.names[order.indexOf(-1)] ?? free.find((name) => name !== undefined);
  if (odd === undefined) return order;
  throw unreadable(
    csv.file,
    csv.layout.skip + 1,
    `This file and ${first.file} are one table, but only one has the column ${excerpt(odd)}.`,
    'Give them the same columns, or make them two tables.',
  );
}

/** Returns how many rows it added. */
async function append(loading: Loading, stored: string, csv: CsvFile, order: readonly number[]): Promise<number> {
  const { syntax, skip, hasHeader, names } = csv.layout;
  const { nullValues = [], emptyRows, skipFooter } = loading.options;
  const fields = order.map((at) => `f${at}`);
  const values = fields.map((field) =>
    nullValues.length > 0 ? `case when ${field} not in (${nullValues.map(text).join(', ')}) then ${field} end` : field,
  );
  const filled =
    emptyRows === 'keep' || names.length === 1 ? 'true' : fields.map((field) => `${field} <> ''`).join(' or ');
  const insert = (path: string, columns: readonly string[], options: string): Promise<number> =>
    loading.insert(
      `insert into ${stored} select ${values.join(', ')}
       from read_csv(${loading.fileSql(path)}, columns = {${columns.map((name) => `${name}: 'varchar'`).join(', ')}},
         auto_detect = false, header = false, quote = '"', escape = '"', allow_quoted_nulls = false,
         compression = 'none', hive_partitioning = false, ${options})
       where ${filled}`,
    );
  const columns = names.map((_, at) => `f${at}`);

  const isPlain =
    syntax.quote === '"' && syntax.escape === '"' && syntax.trim === 'none' && /^[\t!#-~]$/.test(syntax.delimiter);
  if (
    isPlain &&
    skip === 0 &&
    !skipFooter &&
    names.length > 1 &&
    (await isRegular(csv.path, syntax.delimiter, names.length, loading.signal))
  ) {
    try {
      return await insert(csv.path, columns, `delim = ${text(syntax.delimiter)}, skip = ${Number(hasHeader)}`);
    } catch {
      // Very long records, and some with line ends inside, are beyond DuckDB's parallel reader.
      loading.signal.throwIfAborted();
    }
  }
  const tidy = { longest: 2 ** 21 };
  const path = await save(loading, tidyText(loading, csv, tidy));
  if (statSync(path).size === 0) return 0;
  return insert(
    path,
    ['line', ...columns],
    `delim = ',', new_line = '\\n', parallel = false, max_line_size = ${tidy.longest}`,
  );
}

/** The rows as strict CSV. Each starts with its line, so that a row of one NULL is not an empty line. */
async function* tidyText(loading: Loading, csv: CsvFile, measures: { longest: number }): AsyncGenerator<string> {
  for await (const rows of rowsOf(loading, csv)) {
    let lines = '';
    for (const row of rows) {
      let line = String(row.line);
      for (const field of row.fields) {
        line += field === null ? ',' : `,"${field.includes('"') ? field.replaceAll('"', '""') : field}"`;
      }
      // A UTF-16 unit takes up to three bytes.
      measures.longest = Math.max(measures.longest, line.length * 3);
      lines += `${line}\n`;
    }
    yield lines;
  }
}

/** The records that are rows of the table. Throws at the first that does not fit. */
async function* rowsOf(loading: Loading, { file, path, layout }: CsvFile): AsyncGenerator<CsvRecord[]> {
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

/** A row of totals would be counted as data, and would double every sum. */
async function refuseTotals(loading: Loading, lastLabelSql: string, csv: CsvFile): Promise<void> {
  if (loading.options.skipFooter !== undefined || csv.layout.names.length === 1) return;
  const [[label] = []] = await loading.run(lastLabelSql);
  if (!label || !/^\s*((grand )?totals?|sum):?\s*$/i.test(label)) return;
  const [place] = await find(loading, [csv], csv, [{ column: 0, value: label, row: 0 }]);
  throw unreadable(
    csv.file,
    place?.line,
    `The last row starts with ${excerpt(label)}, and may hold totals rather than data.`,
    `To leave it out, ${setOption('skip_footer: 1')}. To keep it, set \`skip_footer: 0\`.`,
  );
}

async function find(
  loading: Loading,
  files: readonly CsvFile[],
  first: CsvFile,
  sought: readonly Sought[],
): Promise<Place[]> {
  const places: (Place | undefined)[] = sought.map(() => undefined);
  search: for (const csv of files) {
    const order = columnOrder(csv, first);
    for await (const rows of rowsOf(loading, csv)) {
      for (const [at, { column, value }] of sought.entries()) {
        const row = places[at] ? undefined : rows.find(({ fields }) => fields[order[column] ?? column] === value);
        if (row) places[at] = { file: csv.file, line: row.line };
      }
      if (places.every(Boolean)) break search;
    }
  }
  return places.map((place) => place ?? { file: first.file });
}
