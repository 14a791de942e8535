/** Parquet is read in place, so a statement touches only the columns that it needs. */

import { groupBy } from '../support/collections.js';
import { WarehouseError } from '../warehouse/errors.js';
import type { FileLoadContext } from './load-context.js';
import { noteDisagreement, type Partition, partitionsOf } from './partitions.js';
import { quoteName, quoteText } from './sql.js';

export async function loadParquet(loading: FileLoadContext, files: readonly string[]): Promise<void> {
  if (Object.keys(loading.options).some((option) => option !== 'format')) {
    throw new WarehouseError(
      'unreadable',
      'Parquet files carry their own types and layout, and take only "path" and "format".',
      { location: loading.table.location },
    );
  }
  const partitions = partitionsOf(files);
  const inFiles = partitions.length > 0 ? await listColumns(loading, files) : new Set<string>();
  const isShadowed = partitions.some(({ name }) => inFiles.has(name.toLowerCase()));
  // DuckDB would replace a file's column with its folder's value.
  await loading.publish(isShadowed ? await preferFiles(loading, files, partitions) : `from ${reader(loading, files)}`);
}

/** Without the union, later files would be cast to the first one's types, and 1.5 could become 2. */
function reader(loading: FileLoadContext, files: readonly string[], ...options: string[]): string {
  const list = `[${files.map((file) => loading.fileSql(file)).join(', ')}]`;
  return `read_parquet(${[list, 'union_by_name = true', ...options].join(', ')})`;
}

function plainReader(loading: FileLoadContext, files: readonly string[]): string {
  return reader(loading, files, 'hive_partitioning = false');
}

/** In lower case. */
async function listColumns(loading: FileLoadContext, files: readonly string[]): Promise<Set<string>> {
  const rows = await loading.run(`select column_name from (describe from ${plainReader(loading, files)})`);
  return new Set(rows.map(([name]) => name?.toLowerCase() ?? ''));
}

/** A query that takes a value from a folder's name only for files without that column. */
async function preferFiles(
  loading: FileLoadContext,
  files: readonly string[],
  partitions: Partition[],
): Promise<string> {
  const columns: Set<string>[] = [];
  for (const file of files) columns.push(await listColumns(loading, [file]));
  const has = (at: number, { name }: Partition): boolean => columns[at]?.has(name.toLowerCase()) ?? false;

  for (const partition of partitions) {
    const owners = [...files.entries()].filter(([at]) => has(at, partition));
    if (owners.length === 0) continue;
    const source = plainReader(
      loading,
      owners.map(([, file]) => file),
    );
    const part = `[${owners.map(([at]) => at).join(', ')}][file_index::bigint + 1]`;
    await noteDisagreement(loading, files, partition, `select ${part}, ${quoteName(partition.name)} from ${source}`);
  }

  const types = partitions.map(typeOf);
  const groups = groupBy(files.entries(), ([at]) => {
    const added = partitions.flatMap((partition, index) => {
      const value = partition.values[at];
      return has(at, partition)
        ? []
        : `${value ? quoteText(value) : 'null'}::${types[index]} as ${quoteName(partition.name)}`;
    });
    return ['*', ...added].join(', ');
  });
  const selects = [...groups].map(([list, members]) => {
    const paths = members.map(([, file]) => file);
    return `select ${list} from ${plainReader(loading, paths)}`;
  });
  return unionOf(selects);
}

/** A balanced union, since DuckDB limits how deep a statement may nest. */
function unionOf(selects: readonly string[]): string {
  if (selects.length <= 1) return selects[0] ?? '';
  const half = selects.length >> 1;
  return `(${unionOf(selects.slice(0, half))}) union all by name (${unionOf(selects.slice(half))})`;
}

function typeOf({ values }: Partition): string {
  const all = (pattern: RegExp): boolean => values.every((value) => !value || pattern.test(value));
  if (all(/^(0|-?[1-9]\d{0,17})$/)) return 'BIGINT';
  if (all(/^\d{4}-\d\d-\d\d$/)) return 'DATE';
  return all(/^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d$/) ? 'TIMESTAMP' : 'VARCHAR';
}
