/**
 * Loads grids (CSV files and worksheets: a header and rows of fields) into one raw table of text. DuckDB reads strict
 * CSV directly; anything else is parsed by dq and handed over as a strict copy. Row counts are verified both ways.
 */
import { statSync } from 'node:fs';
import { groupBy } from '../support/index.js';
import type { CsvRecord } from './csv/parser.js';
import { type EmptyRows, reportEmptyRows } from './empty-rows.js';
import { assertAllLoaded, excerpt, fileError } from './errors.js';
import { writeWorkFile } from './file-io.js';
import type { FileLoadContext } from './load-context.js';
import { findNonDataRow } from './non-data-rows.js';
import {
  type FilePart,
  partAt,
  type RawColumn,
  type RawTable,
  type ValueLocation,
  type ValueLookup,
} from './raw-table.js';
import { quoteText } from './sql.js';

/** One file whose header has been found. */
export interface Grid {
  readonly file: string;
  readonly headerLine: number;
  readonly columns: readonly RawColumn[];
  readonly delimiter?: string;
  /** The records that are rows of the table, in batches. Each has one field for each column. */
  rows(): AsyncIterable<readonly CsvRecord[]> | Iterable<readonly CsvRecord[]>;
  /** Complete once `rows()` has been read to its end. */
  readonly emptyRows: EmptyRows;
  /** How DuckDB can read the file directly. Undefined if it cannot be trusted to. */
  direct?(): Promise<CsvSource | undefined>;
}

/** A strict CSV file for DuckDB's `read_csv`. */
export interface CsvSource {
  readonly path: string;
  /** Options of `read_csv`. */
  readonly options: string;
  /** How many rows must be loaded from it. */
  readonly rows: number;
  /** Whether rows without a value have to be left out. */
  readonly hasEmptyRows?: boolean;
  /** Whether each row starts with an extra field, its line number. */
  readonly isNumbered?: boolean;
}

interface GridPart extends Grid, FilePart {
  /** For each column of the table, its index in this file. */
  readonly order: readonly number[];
}

/** Loads the files of one table. They must have the same columns, in any order. */
export async function readGrids(
  context: FileLoadContext,
  files: readonly string[],
  open: (file: string) => Promise<Grid>,
): Promise<RawTable> {
  const parts: GridPart[] = [];
  let workTable = '';
  let firstRow = 0;
  for (const [index, file] of files.entries()) {
    const grid = await open(file);
    const part = { ...grid, firstRow, order: matchColumns(grid, parts[0] ?? grid) };
    parts.push(part);
    // In a raw table, `part` is the index of a row's file, and `r0`, `r1`, … hold its fields as text.
    const emptyColumns = part.order.map((_, at) => `null::varchar as r${at}`);
    workTable ||= await context.createWorkTable(`select 0 as part, ${emptyColumns.join(', ')} limit 0`);
    const added = await insertFile(context, workTable, part, index);
    firstRow += added;
    if (added > 0) await rejectNonDataRows(context, workTable, part, index);
    if (context.options.emptyRows === undefined) reportEmptyRows(context, file, grid.emptyRows);
  }
  const [first] = parts;
  if (!first) throw new Error('a table needs a file');
  return {
    workTable,
    columns: first.columns.map(({ name }, at) => mergeColumn(name, parts, at)),
    header: { file: first.file, line: first.headerLine },
    parts,
    locate: (lookups) => locateValues(parts, lookups),
  };
}

/** The table's column `at`, from what each file says about it. */
function mergeColumn(name: string, parts: readonly GridPart[], at: number): RawColumn {
  const columns = parts.map((part) => part.columns[part.order[at] ?? at]);
  return {
    name,
    isString: columns.every((column) => column?.isString),
    error: columns.find((column) => column?.error)?.error,
  };
}

/** For each column of the first file, its index in `grid`. Throws if the two files have different columns. */
function matchColumns(grid: Grid, first: Grid): number[] {
  const unmatched = groupBy(grid.columns.keys(), (at) => grid.columns[at]?.name.toLowerCase());
  const order = first.columns.map(({ name }) => unmatched.get(name.toLowerCase())?.shift() ?? -1);
  const [extraIndex = -1] = [...unmatched.values()].flat();
  const mismatch = first.columns[order.indexOf(-1)] ?? grid.columns[extraIndex];
  if (!mismatch) return order;
  throw fileError(
    grid.file,
    grid.headerLine,
    `This file and ${first.file} are one table, but only one has the column ${excerpt(mismatch.name)}.`,
    'Give them the same columns, or make them two tables.',
  );
}

/** Inserts one file's rows and returns their number, which is verified against dq's own count of the file. */
async function insertFile(context: FileLoadContext, workTable: string, part: GridPart, index: number): Promise<number> {
  const { nullValues = [] } = context.options;
  // `f0`, `f1`, … are the file's fields in its own order. Here they are listed in the table's order.
  const fields = part.order.map((at) => `f${at}`);
  const nulls = nullValues.map(quoteText).join(', ');
  const values = fields.map((field) => (nulls ? `case when ${field} not in (${nulls}) then ${field} end` : field));
  const insert = ({ path, options, hasEmptyRows, isNumbered }: CsvSource): Promise<number> => {
    const names = [...(isNumbered ? ['line'] : []), ...fields.map((_, at) => `f${at}`)];
    return context.insert(
      `insert into ${workTable} select ${index}, ${values.join(', ')}
       from read_csv(${context.fileSql(path)}, columns = {${names.map((name) => `${name}: 'varchar'`).join(', ')}},
         auto_detect = false, header = false, quote = '"', escape = '"', allow_quoted_nulls = false,
         compression = 'none', hive_partitioning = false, ${options})
       ${hasEmptyRows ? `where ${fields.map((field) => `${field} <> ''`).join(' or ')}` : ''}`,
    );
  };

  const direct = await part.direct?.();
  if (direct) {
    // DuckDB's parallel reader fails on very long records, and on some with line ends inside. The copy is the fallback.
    const added = await insert(direct).catch(() => context.signal.throwIfAborted());
    if (added === direct.rows) return added;
    await context.run(`delete from ${workTable} where part = ${index}`);
  }
  const copy = await writeStrictCopy(context, part);
  const added = statSync(copy.path).size === 0 ? 0 : await insert(copy);
  assertAllLoaded(part.file, copy.rows, added);
  return added;
}

/** Saves the rows as strict CSV. Each starts with its line number, so that a row of one NULL is not an empty line. */
async function writeStrictCopy(context: FileLoadContext, grid: Grid): Promise<CsvSource> {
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
  const path = await writeWorkFile(context, batches());
  const options = `delim = ',', new_line = '\\n', parallel = false, max_line_size = ${maxLineBytes}`;
  return { path, options, rows, isNumbered: true };
}

/** Throws if the file has a totals row, a footnote or a repeated header. */
async function rejectNonDataRows(
  context: FileLoadContext,
  workTable: string,
  part: GridPart,
  index: number,
): Promise<void> {
  const names = part.order.map((at) => part.columns[at]?.name ?? '');
  const nonData = await findNonDataRow(context, { workTable, index, names, order: part.order });
  if (!nonData) return;
  const isThatRow = ({ fields }: CsvRecord): boolean =>
    nonData.cells.every((cell, at) => cell === null || cell === fields[at]);
  let line: number | undefined;
  for await (const rows of part.rows()) line = rows.findLast(isThatRow)?.line ?? line;
  throw fileError(part.file, line, nonData.message, nonData.hint);
}

/** Finds the line of each value by reading its file again. */
async function locateValues(parts: readonly GridPart[], lookups: readonly ValueLookup[]): Promise<ValueLocation[]> {
  const locations = new Map<ValueLookup, ValueLocation>();
  for (const [part, wanted] of groupBy(lookups, ({ row }) => partAt(parts, row))) {
    if (!part) continue;
    const missing = new Set(wanted);
    for await (const rows of part.rows()) {
      for (const each of missing) {
        const row = rows.find(({ fields }) => fields[part.order[each.column] ?? -1] === each.value);
        if (!row) continue;
        locations.set(each, { file: part.file, line: row.line });
        missing.delete(each);
      }
      if (missing.size === 0) break;
    }
  }
  return lookups.map((each) => locations.get(each) ?? { file: partAt(parts, each.row)?.file ?? '' });
}
