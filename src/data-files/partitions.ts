/**
 * Hive-style partition columns, which come from folder names such as `store=north`. If a file has a column of the same
 * name, the file's values are used.
 */
import { dirname, sep } from 'node:path';
import { unique } from '../support/index.js';
import type { Cell } from '../warehouse/index.js';
import { excerpt } from './errors.js';
import type { FileLoadContext } from './load-context.js';
import { partAt, type RawTable, type ValueLocation, type ValueLookup } from './raw-table.js';
import { quoteText } from './sql.js';

const NULL_FOLDERS = ['__HIVE_DEFAULT_PARTITION__', 'NULL', ''];

export interface Partition {
  readonly name: string;
  /** One value for each file. Undefined for a file that is not in such a folder. */
  readonly values: readonly (Cell | undefined)[];
}

/** The partitions in the files' paths. `baseDir` and the folders above it do not count. */
export function partitionsOf(files: readonly string[], baseDir = ''): Partition[] {
  const valuesByFile = files.map((file) => {
    const folders = dirname(file).split(sep);
    const isInside = (at: number): boolean => !(baseDir + sep).startsWith(folders.slice(0, at + 1).join(sep) + sep);
    return new Map(folders.flatMap((folder, at) => (isInside(at) ? parseFolderName(folder) : [])));
  });
  const names = unique(valuesByFile.flatMap((values) => [...values.keys()]));
  return names.map((name) => ({ name, values: valuesByFile.map((values) => values.get(name)) }));
}

function parseFolderName(folder: string): [string, Cell][] {
  const [, name, value = ''] = /^([^=]+)=([^=]*)$/.exec(folder) ?? [];
  return name ? [[percentDecoded(name), NULL_FOLDERS.includes(value) ? null : percentDecoded(value)]] : [];
}

function percentDecoded(written: string): string {
  try {
    return decodeURIComponent(written);
  } catch {
    return written;
  }
}

/** Adds the partition columns of a table that is a folder, a glob or a list of files. */
export async function addPartitions(context: FileLoadContext, raw: RawTable): Promise<RawTable> {
  const files = raw.parts.map(({ file }) => file);
  const { source, baseDir } = context.table;
  const isOneNamedFile = files.length === 1 && source.paths[0] === files[0];
  const columns = [...raw.columns];
  for (const partition of partitionsOf(files, baseDir)) {
    const fileColumnIndex = raw.columns.findIndex(({ name }) => name.toLowerCase() === partition.name.toLowerCase());
    if (fileColumnIndex >= 0) {
      await notifyPartitionMismatch(
        context,
        files,
        partition,
        `select part, r${fileColumnIndex} from ${raw.workTable}`,
      );
    } else if (!isOneNamedFile) {
      // In a raw table, column N is `rN`, and `part` is the index of a row's file.
      const column = `r${columns.length}`;
      const values = partition.values.map((value) => (value ? quoteText(value) : 'null'));
      await context.run(`alter table ${raw.workTable} add column ${column} varchar`);
      await context.run(`update ${raw.workTable} set ${column} = [${values.join(', ')}][part + 1]`);
      columns.push({ name: partition.name });
    }
  }
  const locate = async (lookups: readonly ValueLookup[]): Promise<ValueLocation[]> => {
    const inFiles = lookups.filter(({ column }) => column < raw.columns.length);
    const locations = await raw.locate(inFiles);
    return lookups.map((each) => locations[inFiles.indexOf(each)] ?? { file: partAt(raw.parts, each.row)?.file ?? '' });
  };
  return { ...raw, columns, locate };
}

/**
 * Gives a notice if a file's own column differs from its partition folder. `select` returns a file index and a value.
 */
export async function notifyPartitionMismatch(
  context: FileLoadContext,
  files: readonly string[],
  { name, values }: Partition,
  select: string,
): Promise<void> {
  const ranges = await context.run(
    `select part, min(cell)::varchar, max(cell)::varchar from (${select}) as cells(part, cell) group by 1 order by 1`,
  );
  for (const [part, ...extremes] of ranges) {
    const folder = values[Number(part)];
    const other = extremes.find(
      (extreme) => extreme && folder && extreme !== folder && Number(extreme) !== Number(folder),
    );
    if (!other) continue;
    context.reporter.notify({
      location: { file: files[Number(part)] ?? '' },
      message: `Column "${name}" holds ${excerpt(other)} in this file, but its folder says ${excerpt(folder ?? '')}. The checks judge the values in the file.`,
      hint: 'Move the rows to their folder, or rename the folder.',
    });
    return;
  }
}
