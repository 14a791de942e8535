import { duckdbDialect } from '../dialect.js';
import type { Loading } from './loading.js';
import type { ReaderCall } from './location.js';
import { formatOf, literalPattern } from './paths.js';

const { text } = duckdbDialect;

/** Makes the table's view in the files' schema. */
export async function loadTable(loading: Loading, files: readonly string[]): Promise<void> {
  const { call } = loading.table.source;
  if (call) return loadCall(loading, call);
  const format = loading.options.format ?? formatOf(files[0] ?? '') ?? 'csv';
  const list = `[${files.map((file) => text(literalPattern(file))).join(', ')}]`;
  if (format === 'parquet') return loading.publish(`from read_parquet(${list}, union_by_name = true)`);
  const reader = format.startsWith('json') ? `read_json(${list}` : `read_csv(${list}, allow_quoted_nulls = false`;
  const stored = await loading.store(`from ${reader}, sample_size = -1)`);
  await loading.publish(`from ${stored}`, stored);
}

/** The call is DuckDB's own reader with the user's options, so it reads as it does under dbt. */
async function loadCall(loading: Loading, { fragments, paths }: ReaderCall): Promise<void> {
  const call = fragments.map((fragment, at) => fragment + (paths[at] === undefined ? '' : text(paths[at]))).join('');
  const select = `select * from ${call}`;
  await loading.session.assertSelect(select, loading.signal);
  if (/^(read_parquet|parquet_scan)\b/i.test(call)) return loading.publish(select);
  const stored = await loading.store(select);
  await loading.publish(`from ${stored}`, stored);
}
