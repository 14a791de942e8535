/** Loads files that are a header and rows of fields, CSV files and sheets alike, into one table of text. */
import { statSync } from 'node:fs';
import { groupBy } from '../support/collections.js';
import type { CsvRecord } from './csv/records.js';
import { assertAllLoaded, excerpt, type FileLoadContext, unreadable } from './load-context.js';
import { save } from './plain-text.js';
import { type FilePart, type Place, partAt, type RawColumn, type RawTable, type Sought } from './raw-table.js';
import { quoteText } from './sql.js';
import { findStrayRow } from './stray-rows.js';

/** One file whose header has been found. */
export interface Grid {
  readonly file: string;
  readonly headerLine: number;
  readonly columns: readonly RawColumn[];
  readonly delimiter?: string;
  /** The records that are rows of the table, in batches. Each has one field for each column. */
  rows(): AsyncIterable<readonly CsvRecord[]> | Iterable<readonly CsvRecord[]>;
  /** Where DuckDB can read the file as it stands: how, and how many rows must then arrive. */
  direct?(): Promise<CsvSource | undefined>;
}

export interface CsvSource {
  readonly path: string;
  /** Options of `read_csv`. */
  readonly options: string;
  readonly rows: number;
  /** Whether rows without a value have to be left out. */
  readonly hasEmptyRows?: boolean;
  /** Whether each row starts with one more field, its line. */
  readonly isNumbered?: boolean;
}

interface GridPart extends Grid, FilePart {
  /** For each column of the table, its place in this file. */
  readonly order: readonly number[];
}

/** Files of one table may order their columns differently. */
export async function readGrids(
  loading: FileLoadContext,
  files: readonly string[],
  open: (file: string) => Promise<Grid>,
): Promise<RawTable> {
  const parts: GridPart[] = [];
  let stored = '';
  let firstRow = 0;
  for (const [index, file] of files.entries()) {
    const grid = await open(file);
    const part = { ...grid, firstRow, order: columnOrder(grid, parts[0] ?? grid) };
    parts.push(part);
    const empty = part.order.map((_, at) => `null::varchar as r${at}`);
    stored ||= await loading.store(`select 0 as part, ${empty.join(', ')} limit 0`);
    const added = await append(loading, stored, part, index);
    firstRow += added;
    if (added > 0) await refuseStrayRows(loading, stored, part, index);
  }
  const [first] = parts;
  if (!first) throw new Error('a table needs a file');
  return {
    stored,
    columns: first.columns.map(({ name }, at) => mergeColumn(name, parts, at)),
    header: { file: first.file, line: first.headerLine },
    parts,
    find: (sought) => find(parts, sought),
  };
}

function mergeColumn(name: string, parts: readonly GridPart[], at: number): RawColumn {
  const columns = parts.map((part) => part.columns[part.order[at] ?? at]);
  return {
    name,
    isString: columns.every((column) => column?.isString),
    error: columns.find((column) => column?.error)?.error,
  };
}

function columnOrder(grid: Grid, first: Grid): number[] {
  const free = groupBy(grid.columns.keys(), (at) => grid.columns[at]?.name.toLowerCase());
  const order = first.columns.map(({ name }) => free.get(name.toLowerCase())?.shift() ?? -1);
  const [spare = -1] = [...free.values()].flat();
  const odd = first.columns[order.indexOf(-1)] ?? grid.columns[spare];
  if (!odd) return order;
  throw unreadable(
    grid.file,
    grid.headerLine,
    `This file and ${first.file} are one table, but only one has the column ${excerpt(odd.name)}.`,
    'Give them the same columns, or make them two tables.',
  );
}

/** Returns how many rows it added, which is how many were counted in the file. */
async function append(loading: FileLoadContext, stored: string, part: GridPart, index: number): Promise<number> {
  const { nullValues = [] } = loading.options;
  const fields = part.order.map((at) => `f${at}`);
  const nulls = nullValues.map(quoteText).join(', ');
  const values = fields.map((field) => (nulls ? `case when ${field} not in (${nulls}) then ${field} end` : field));
  const insert = ({ path, options, hasEmptyRows, isNumbered }: CsvSource): Promise<number> => {
    const names = [...(isNumbered ? ['line'] : []), ...fields.map((_, at) => `f${at}`)];
    return loading.insert(
      `insert into ${stored} select ${index}, ${values.join(', ')}
       from read_csv(${loading.fileSql(path)}, columns = {${names.map((name) => `${name}: 'varchar'`).join(', ')}},
         auto_detect = false, header = false, quote = '"', escape = '"', allow_quoted_nulls = false,
         compression = 'none', hive_partitioning = false, ${options})
       ${hasEmptyRows ? `where ${fields.map((field) => `${field} <> ''`).join(' or ')}` : ''}`,
    );
  };

  const direct = await part.direct?.();
  if (direct) {
    // Very long records, and some with line ends inside, are beyond DuckDB's parallel reader.
    const added = await insert(direct).catch(() => loading.signal.throwIfAborted());
    if (added === direct.rows) return added;
    await loading.run(`delete from ${stored} where part = ${index}`);
  }
  const copy = await writeStrictCopy(loading, part);
  const added = statSync(copy.path).size === 0 ? 0 : await insert(copy);
  assertAllLoaded(part.file, copy.rows, added);
  return added;
}

/** Saves the rows as strict CSV. Each starts with its line, so that a row of one NULL is not an empty line. */
async function writeStrictCopy(loading: FileLoadContext, grid: Grid): Promise<CsvSource> {
  let maxLineBytes = 2 ** 21;
  let rows = 0;
  async function* batches(): AsyncGenerator<string> {
    for await (const batch of grid.rows()) {
      let lines = '';
      for (const row of batch) {
        let line = String(row.line);
        for (const field of row.fields) {
          line += field === null ? ',' : `,"${field.includes('"') ? field.replaceAll('"', '""') : field}"`;
        }
        // A UTF-16 unit takes up to three bytes.
        maxLineBytes = Math.max(maxLineBytes, line.length * 3);
        lines += `${line}\n`;
      }
      rows += batch.length;
      yield lines;
    }
  }
  const path = await save(loading, batches());
  const options = `delim = ',', new_line = '\\n', parallel = false, max_line_size = ${maxLineBytes}`;
  return { path, options, rows, isNumbered: true };
}

async function refuseStrayRows(loading: FileLoadContext, stored: string, part: GridPart, index: number): Promise<void> {
  const names = part.order.map((at) => part.columns[at]?.name ?? '');
  const stray = await findStrayRow(loading, { stored, index, names, order: part.order });
  if (!stray) return;
  const isStray = ({ fields }: CsvRecord): boolean =>
    stray.cells.every((cell, at) => cell === null || cell === fields[at]);
  let line: number | undefined;
  for await (const rows of part.rows()) line = rows.findLast(isStray)?.line ?? line;
  throw unreadable(part.file, line, stray.message, stray.hint);
}

async function find(parts: readonly GridPart[], sought: readonly Sought[]): Promise<Place[]> {
  const places = new Map<Sought, Place>();
  for (const [part, wanted] of groupBy(sought, ({ row }) => partAt(parts, row))) {
    if (!part) continue;
    const missing = new Set(wanted);
    for await (const rows of part.rows()) {
      for (const each of missing) {
        const row = rows.find(({ fields }) => fields[part.order[each.column] ?? -1] === each.value);
        if (!row) continue;
        places.set(each, { file: part.file, line: row.line });
        missing.delete(each);
      }
      if (missing.size === 0) break;
    }
  }
  return sought.map((each) => places.get(each) ?? { file: partAt(parts, each.row)?.file ?? '' });
}
