/**
 * Creates the view of a Parquet table. The files are queried in place, so a statement reads only the columns that it
 * needs.
 */

import { groupBy } from '../support/index.js';
import { WarehouseError } from '../warehouse/index.js';
import type { FileLoadContext } from './load-context.js';
import { reconcileParquetTypes } from './parquet-types.js';
import { notifyPartitionMismatch, type Partition, partitionsOf } from './partitions.js';
import { quoteName, quoteText } from './sql.js';

export async function loadParquet(context: FileLoadContext, files: readonly string[]): Promise<void> {
  if (Object.keys(context.options).some((option) => option !== 'format')) {
    throw new WarehouseError(
      'unreadable',
      'Parquet files carry their own types and layout, and take only "path" and "format".',
      { location: context.table.location },
    );
  }
  const partitions = partitionsOf(files);
  const fileColumns = partitions.length > 0 ? await listColumns(context, files) : new Set<string>();
  const isShadowed = partitions.some(({ name }) => fileColumns.has(name.toLowerCase()));
  // DuckDB would overwrite a file's own column with the partition folder of the same name.
  const select = isShadowed
    ? await selectPreferringFileColumns(context, files, partitions)
    : `from ${readerSql(context, files)}`;
  const replacements = await reconcileParquetTypes(context, files, (some) => readerSqlWithoutPartitions(context, some));
  await context.createView(
    replacements.length > 0 ? `select * replace (${replacements.join(', ')}) from (${select})` : select,
  );
}

/**
 * A `read_parquet` call. Without `union_by_name`, later files would be cast to the first one's types, and 1.5 could
 * become 2.
 */
function readerSql(context: FileLoadContext, files: readonly string[], ...options: string[]): string {
  const list = `[${files.map((file) => context.fileSql(file)).join(', ')}]`;
  return `read_parquet(${[list, 'union_by_name = true', ...options].join(', ')})`;
}

function readerSqlWithoutPartitions(context: FileLoadContext, files: readonly string[]): string {
  return readerSql(context, files, 'hive_partitioning = false');
}

/** The names of the files' columns, in lower case. */
async function listColumns(context: FileLoadContext, files: readonly string[]): Promise<Set<string>> {
  const rows = await context.run(
    `select column_name from (describe from ${readerSqlWithoutPartitions(context, files)})`,
  );
  return new Set(rows.map(([name]) => name?.toLowerCase() ?? ''));
}

/** A query that uses a partition folder's value only for files that lack that column. */
async function selectPreferringFileColumns(
  context: FileLoadContext,
  files: readonly string[],
  partitions: Partition[],
): Promise<string> {
  const columns: Set<string>[] = [];
  for (const file of files) columns.push(await listColumns(context, [file]));
  const fileHasColumn = (at: number, { name }: Partition): boolean => columns[at]?.has(name.toLowerCase()) ?? false;

  for (const partition of partitions) {
    const filesWithColumn = [...files.entries()].filter(([at]) => fileHasColumn(at, partition));
    if (filesWithColumn.length === 0) continue;
    const source = readerSqlWithoutPartitions(
      context,
      filesWithColumn.map(([, file]) => file),
    );
    // `file_index` counts within `source`. This maps it to the index in `files`.
    const part = `[${filesWithColumn.map(([at]) => at).join(', ')}][file_index::bigint + 1]`;
    await notifyPartitionMismatch(
      context,
      files,
      partition,
      `select ${part}, ${quoteName(partition.name)} from ${source}`,
    );
  }

  const types = partitions.map(inferPartitionType);
  // Files that need the same select list are read together.
  const groups = groupBy(files.entries(), ([at]) => {
    const added = partitions.flatMap((partition, index) => {
      const value = partition.values[at];
      return fileHasColumn(at, partition)
        ? []
        : `${value ? quoteText(value) : 'null'}::${types[index]} as ${quoteName(partition.name)}`;
    });
    return ['*', ...added].join(', ');
  });
  const selects = [...groups].map(([list, members]) => {
    const paths = members.map(([, file]) => file);
    return `select ${list} from ${readerSqlWithoutPartitions(context, paths)}`;
  });
  return balancedUnion(selects);
}

/** A balanced union, since DuckDB limits how deep a statement may nest. */
function balancedUnion(selects: readonly string[]): string {
  if (selects.length <= 1) return selects[0] ?? '';
  const half = selects.length >> 1;
  return `(${balancedUnion(selects.slice(0, half))}) union all by name (${balancedUnion(selects.slice(half))})`;
}

/** The SQL type that fits all of a partition's values. */
function inferPartitionType({ values }: Partition): string {
  const all = (pattern: RegExp): boolean => values.every((value) => !value || pattern.test(value));
  if (all(/^(0|-?[1-9]\d{0,17})$/)) return 'BIGINT';
  if (all(/^\d{4}-\d\d-\d\d$/)) return 'DATE';
  return all(/^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d$/) ? 'TIMESTAMP' : 'VARCHAR';
}
