/** Loads one table from its files: picks the reader for their format, and creates the table's view. */

import { readCsv } from './csv/read.js';
import { fileError } from './errors.js';
import type { ReaderCall } from './external-location.js';
import { readJson } from './json/read.js';
import type { FileLoadContext } from './load-context.js';
import { loadParquet } from './parquet.js';
import { addPartitions } from './partitions.js';
import { type Format, formatOf } from './paths.js';
import type { RawTable } from './raw-table.js';
import { quoteText } from './sql.js';
import { createViewWithTypes } from './typed-table.js';
import { readWorkbooks } from './workbook/read.js';

type TextReader = (context: FileLoadContext, files: readonly string[]) => Promise<RawTable>;

/** Parquet has no entry: it is typed already, and is queried in place. */
const TEXT_READERS: Partial<Record<Format, TextReader>> = {
  csv: readCsv,
  tsv: readCsv,
  json: readJson,
  jsonl: readJson,
  xlsx: readWorkbooks,
};

export async function loadTable(context: FileLoadContext, files: readonly string[]): Promise<void> {
  const { call } = context.table.source;
  if (call) return loadReaderCall(context, call);
  const formatFor = (file: string): Format => context.options.format ?? formatOf(file) ?? 'csv';
  const [first = ''] = files;
  const read = TEXT_READERS[formatFor(first)];
  const otherFormat = files.find((file) => TEXT_READERS[formatFor(file)] !== read);
  if (otherFormat)
    throw fileError(
      otherFormat,
      undefined,
      `This file and ${first} are one table, but differ in format.`,
      'Narrow the path or the glob.',
    );
  const { sheet, mergedCells } = context.options;
  if (read !== readWorkbooks && (sheet ?? mergedCells) !== undefined) {
    throw fileError(first, undefined, '"sheet" and "merged_cells" apply only to a workbook.', 'Remove them.');
  }
  if (!read) return loadParquet(context, files);
  const raw = await read(context, files);
  await createViewWithTypes(context, await addPartitions(context, raw));
}

/** Loads an `external_location` that is SQL. It runs as written, so the file is read as it is under dbt. */
async function loadReaderCall(context: FileLoadContext, { fragments, paths }: ReaderCall): Promise<void> {
  const call = fragments
    .map(
      (fragment, at) => fragment + (paths[at] === undefined ? '' : quoteText(context.access.readablePath(paths[at]))),
    )
    .join('');
  const select = `select * from ${call}`;
  await context.session.assertSelect(select, context.signal);
  if (/^(read_parquet|parquet_scan)\b/i.test(call)) return context.createView(select);
  const workTable = await context.createWorkTable(select);
  await context.createView(`from ${workTable}`, workTable);
}
