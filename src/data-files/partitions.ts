/** Columns that come from the names of folders such as `store=north`. A file's own column always wins over them. */
import { dirname, sep } from 'node:path';
import { unique } from '../support/collections.js';
import type { Cell } from '../warehouse/rows.js';
import { excerpt, type FileLoadContext } from './load-context.js';
import { type Place, partAt, type RawTable, type Sought } from './raw-table.js';
import { quoteText } from './sql.js';

const NULL_FOLDERS = ['__HIVE_DEFAULT_PARTITION__', 'NULL', ''];

export interface Partition {
  readonly name: string;
  /** One for each file. Undefined where a file lies in no such folder. */
  readonly values: readonly (Cell | undefined)[];
}

/** The folders that `outside` lies in are left out. */
export function partitionsOf(files: readonly string[], outside = ''): Partition[] {
  const pairs = files.map((file) => {
    const folders = dirname(file).split(sep);
    const isInside = (at: number): boolean => !(outside + sep).startsWith(folders.slice(0, at + 1).join(sep) + sep);
    return new Map(folders.flatMap((folder, at) => (isInside(at) ? pairOf(folder) : [])));
  });
  const names = unique(pairs.flatMap((pair) => [...pair.keys()]));
  return names.map((name) => ({ name, values: pairs.map((pair) => pair.get(name)) }));
}

function pairOf(folder: string): [string, Cell][] {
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
export async function addPartitions(loading: FileLoadContext, raw: RawTable): Promise<RawTable> {
  const files = raw.parts.map(({ file }) => file);
  const { source, baseDir } = loading.table;
  const isOneNamedFile = files.length === 1 && source.paths[0] === files[0];
  const columns = [...raw.columns];
  for (const partition of partitionsOf(files, baseDir)) {
    const own = raw.columns.findIndex(({ name }) => name.toLowerCase() === partition.name.toLowerCase());
    if (own >= 0) {
      await noteDisagreement(loading, files, partition, `select part, r${own} from ${raw.stored}`);
    } else if (!isOneNamedFile) {
      const column = `r${columns.length}`;
      const values = partition.values.map((value) => (value ? quoteText(value) : 'null'));
      await loading.run(`alter table ${raw.stored} add column ${column} varchar`);
      await loading.run(`update ${raw.stored} set ${column} = [${values.join(', ')}][part + 1]`);
      columns.push({ name: partition.name });
    }
  }
  const find = async (sought: readonly Sought[]): Promise<Place[]> => {
    const inFiles = sought.filter(({ column }) => column < raw.columns.length);
    const places = await raw.find(inFiles);
    return sought.map((each) => places[inFiles.indexOf(each)] ?? { file: partAt(raw.parts, each.row)?.file ?? '' });
  };
  return { ...raw, columns, find };
}

/** Gives a notice if a file's own column differs from its folder. `select` gives the index of a file and a value. */
export async function noteDisagreement(
  loading: FileLoadContext,
  files: readonly string[],
  { name, values }: Partition,
  select: string,
): Promise<void> {
  const ranges = await loading.run(
    `select part, min(cell)::varchar, max(cell)::varchar from (${select}) as cells(part, cell) group by 1 order by 1`,
  );
  for (const [part, ...ends] of ranges) {
    const folder = values[Number(part)];
    const other = ends.find((end) => end && folder && end !== folder && Number(end) !== Number(folder));
    if (!other) continue;
    loading.notify({
      location: { file: files[Number(part)] ?? '' },
      message: `Column "${name}" holds ${excerpt(other)} in this file, but its folder says ${excerpt(folder ?? '')}. The checks judge the values in the file.`,
      hint: 'Move the rows to their folder, or rename the folder.',
    });
    return;
  }
}
