import { readCsv } from './csv/read.js';
import { readJson } from './json/read.js';
import { type FileLoadContext, unreadable } from './load-context.js';
import type { ReaderCall } from './location.js';
import { loadParquet } from './parquet.js';
import { addPartitions } from './partitions.js';
import { type Format, formatOf } from './paths.js';
import { quoteText } from './sql.js';
import { publishTyped } from './typed-table.js';
import { readWorkbooks } from './workbook/read.js';

const LOADERS: Record<Format, typeof loadTable> = {
  csv: loadCsv,
  tsv: loadCsv,
  json: loadJson,
  jsonl: loadJson,
  parquet: loadParquet,
  xlsx: loadWorkbook,
};

/** Makes the table's view in the files' schema. */
export async function loadTable(loading: FileLoadContext, files: readonly string[]): Promise<void> {
  const { call } = loading.table.source;
  if (call) return loadCall(loading, call);
  const formatFor = (file: string): Format => loading.options.format ?? formatOf(file) ?? 'csv';
  const [first = ''] = files;
  const load = LOADERS[formatFor(first)];
  const odd = files.find((file) => LOADERS[formatFor(file)] !== load);
  if (odd)
    throw unreadable(
      odd,
      undefined,
      `This file and ${first} are one table, but differ in format.`,
      'Narrow the path or the glob.',
    );
  const { sheet, mergedCells } = loading.options;
  if (load !== loadWorkbook && (sheet ?? mergedCells) !== undefined) {
    throw unreadable(first, undefined, '"sheet" and "merged_cells" apply only to a workbook.', 'Remove them.');
  }
  await load(loading, files);
}

async function loadCsv(loading: FileLoadContext, files: readonly string[]): Promise<void> {
  await publishTyped(loading, await addPartitions(loading, await readCsv(loading, files)));
}

async function loadJson(loading: FileLoadContext, files: readonly string[]): Promise<void> {
  await publishTyped(loading, await addPartitions(loading, await readJson(loading, files)));
}

async function loadWorkbook(loading: FileLoadContext, files: readonly string[]): Promise<void> {
  await publishTyped(loading, await addPartitions(loading, await readWorkbooks(loading, files)));
}

/** The call is DuckDB's own reader with the user's options, so it reads as it does under dbt. */
async function loadCall(loading: FileLoadContext, { fragments, paths }: ReaderCall): Promise<void> {
  const call = fragments
    .map((fragment, at) => fragment + (paths[at] === undefined ? '' : quoteText(loading.access.reach(paths[at]))))
    .join('');
  const select = `select * from ${call}`;
  await loading.session.assertSelect(select, loading.signal);
  if (/^(read_parquet|parquet_scan)\b/i.test(call)) return loading.publish(select);
  const stored = await loading.store(select);
  await loading.publish(`from ${stored}`, stored);
}
