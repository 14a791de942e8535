/**
 * Reads JSON and JSON Lines files into a raw table. Each object is a row and each of its keys a column; values that are
 * not objects make one column, `value`.
 */

import { statSync } from 'node:fs';
import { formatCount } from '../../support/index.js';
import type { WarehouseError } from '../../warehouse/index.js';
import { assertAllLoaded, excerpt, fileError } from '../errors.js';
import { readBytesAt } from '../file-io.js';
import type { FileLoadContext } from '../load-context.js';
import { formatOf } from '../paths.js';
import { type PlainText, toPlainText } from '../plain-text.js';
import {
  type FilePart,
  partAt,
  type RawColumn,
  type RawTable,
  type ValueLocation,
  type ValueLookup,
} from '../raw-table.js';
import { quoteText } from '../sql.js';
import { countRecords } from './count-records.js';
import { findRepeatedKeys } from './repeated-keys.js';
import { findJsonSyntaxError, type JsonForm } from './syntax.js';
import { checkWrapper, type JsonStructure } from './wrapper.js';

interface JsonFile extends PlainText, FilePart {
  readonly isLines: boolean;
  /** Whether the records are the items of a top-level list. */
  readonly isList: boolean;
}

/** A nested object with more keys than this is a map rather than a record, and stays JSON. */
const MAX_STRUCT_FIELDS = 200;
const MAX_COLUMNS = 16_384;
const DEFAULT_MAX_OBJECT_BYTES = 2 ** 24;
const FIX_JSON = 'Fix the file, or export it again.';

/**
 * SQL for a record with its numbers in quotes, if any is long. DuckDB parses decimals as doubles, which would lose
 * digits. The appended `0` gives the regular expression a last match, and is cut off again.
 */
const NUMBERS_AS_STRINGS = `case when regexp_matches(json, '[0-9.]{17}') then
  left(regexp_replace(json || '0', ${quoteText('((?:"(?:[^"\\\\]|\\\\.)*"|-I|[^"0-9-])*)(-?[0-9][0-9.eE+-]*)')}, '\\1"\\2"', 'g'), -3)
  else json end`;

export async function readJson(context: FileLoadContext, files: readonly string[]): Promise<RawTable> {
  // One row for each record: `part` is the index of its file, and `json` its text.
  const recordTable = await context.createWorkTable('select 0 as part, null::varchar as json limit 0');
  const jsonFiles: JsonFile[] = [];
  const keyErrors = new Map<string, WarehouseError>();
  let rows = 0;
  for (const [part, file] of files.entries()) {
    const json = await openJson(context, file, rows);
    const { added, mayRepeatKey } = await insertFile(context, recordTable, json, part);
    for (const [column, error] of mayRepeatKey ? await findRepeatedKeys(context, json) : []) {
      if (!keyErrors.has(column)) keyErrors.set(column, error);
    }
    const { records, columns } = context.options;
    if (added === 1 && !json.isList && !json.isLines && !records && !columns) {
      const [[shape] = []] = await context.run(`select json_structure(json) from ${recordTable} where part = ${part}`);
      await checkWrapper(context, json, JSON.parse(shape ?? '{}') as JsonStructure);
    }
    rows += added;
    jsonFiles.push(json);
  }
  const header = { file: files[0] ?? '' };
  const shapes = await inferStructures(context, recordTable, jsonFiles);
  const columnNames = context.options.columns ?? (shapes.size > 0 ? [...shapes.keys()] : undefined);
  if (!columnNames)
    throw fileError(
      header.file,
      undefined,
      'This file has no record with a key, so its columns are unknown.',
      'If that is expected, name them in `columns` under the table\'s "file:".',
    );
  if (columnNames.length > MAX_COLUMNS)
    throw fileError(
      header.file,
      undefined,
      `The records of this file have ${formatCount(columnNames.length)} different keys.`,
      'Pick some with `columns` under the table\'s "file:".',
    );

  const columns = columnNames.map((name, at): RawColumn => {
    const shape = shapes.get(name) ?? 'NULL';
    // Records that are lists make the one column `value`, whatever the keys inside them.
    const error = shapes.size === 1 && name === 'value' ? [...keyErrors.values()][0] : keyErrors.get(name);
    if (typeof shape === 'string') return { name, error, isString: shape === 'VARCHAR' };
    const structure = toTransformType(shape);
    return {
      name,
      error,
      nested: structure === 'JSON' ? `r${at}::json` : `json_transform(r${at}, ${quoteText(JSON.stringify(structure))})`,
    };
  });
  const pointers = (names: readonly string[]): string => names.map((name) => quoteText(pointerTo([name]))).join(', ');
  const nulls = context.options.nullValues?.map(quoteText).join(', ');
  // Column N of the raw table is `rN`. A scalar comes from `exact`, where long numbers keep every digit. A list or an
  // object comes from `plain`, where the numbers inside are still numbers.
  const cells = columns.map(({ nested }, at) => {
    const cell = `${nested ? 'plain' : 'exact'}[${at + 1}]`;
    return `${nulls ? `case when ${cell} not in (${nulls}) then ${cell} end` : cell} as r${at}`;
  });
  const workTable = await context.createWorkTable(
    `select part, ${cells.join(', ')} from (
       select part, json_extract_string(${NUMBERS_AS_STRINGS}, [${pointers(columnNames)}]) as exact,
         json_extract_string(json, [${pointers(columnNames)}]) as plain
       from ${recordTable})`,
  );
  const locate = async (lookups: readonly ValueLookup[]): Promise<ValueLocation[]> => {
    const locations = new Map<number, ValueLocation>();
    for (const { row } of lookups) locations.set(row, locations.get(row) ?? (await locateRow(context, jsonFiles, row)));
    return lookups.map(({ row }) => locations.get(row) ?? header);
  };
  return { workTable, columns, header, parts: jsonFiles, locate };
}

async function openJson(context: FileLoadContext, file: string, firstRow: number): Promise<JsonFile> {
  const plain = await toPlainText(context, file);
  const isLines = (context.options.format ?? formatOf(file)) === 'jsonl';
  const start = (await readBytesAt(plain.path, 0, 4096)).toString().trimStart();
  if (start === '' && !isLines && statSync(plain.path).size <= 4096) {
    throw fileError(file, undefined, 'This file is empty.', 'Export it again. JSON with no rows is "[]".');
  }
  // In JSON Lines, a leading `[` is a record that is a list, unless a line end or an object follows it.
  const isList = start.startsWith('[') && !context.options.records?.length && (!isLines || /^\[\s*[\r\n{]/.test(start));
  return { ...plain, firstRow, isLines, isList };
}

/** Inserts one file's records into `recordTable` and returns their number, which is verified against dq's own count. */
async function insertFile(
  context: FileLoadContext,
  recordTable: string,
  json: JsonFile,
  part: number,
): Promise<{ added: number; mayRepeatKey: boolean }> {
  const { file, path, isList, isLines } = json;
  const { records = [] } = context.options;
  const formOfRecords: JsonForm = isLines ? 'newline_delimited' : 'unstructured';
  const form: JsonForm = isList ? 'array' : formOfRecords;
  const size = statSync(path).size;
  const throwIfInvalid = async (): Promise<void> => {
    const syntaxError = await findJsonSyntaxError(path, form, context.signal);
    if (syntaxError)
      throw fileError(file, syntaxError.line, `This is not JSON that dq can read: ${syntaxError.cause}.`, FIX_JSON);
  };
  // DuckDB accepts a list that is truncated after a comma as complete.
  const end = (await readBytesAt(path, Math.max(0, size - 4096), 4096)).toString().trimEnd();
  if (isList && !end.endsWith(']')) await throwIfInvalid();

  // With the `records` option, whole documents are loaded first, and the rows are then taken from a list in each.
  const documents = records.length > 0 ? await context.createWorkTable(`from ${recordTable} limit 0`) : recordTable;
  const insert = (format: JsonForm, maxObjectBytes: number): Promise<number> =>
    context.insert(
      `insert into ${documents} select ${part}, json from read_json_objects(${context.fileSql(path)},
         format = '${format}', compression = 'uncompressed', hive_partitioning = false, maximum_object_size = ${maxObjectBytes})`,
    );
  const load = async (): Promise<number> => {
    try {
      return await insert(form, DEFAULT_MAX_OBJECT_BYTES);
    } catch (error) {
      context.signal.throwIfAborted();
      if (!/maximum_object_size/.test(context.database.describeError(error))) await throwIfInvalid();
    }
    // Valid JSON gets here with a very large record, or with lines that end in a bare CR.
    return insert(
      isList ? form : 'unstructured',
      Math.min(Math.max(size + 1, DEFAULT_MAX_OBJECT_BYTES), 2 ** 32 - 1),
    ).catch(async (error: unknown) => {
      context.signal.throwIfAborted();
      await throwIfInvalid();
      const cause = context.database.describeError(error).replaceAll(path, file);
      throw fileError(file, undefined, `This is not JSON that dq can read: ${cause}`, FIX_JSON);
    });
  };
  const [loaded, counted] = await Promise.allSettled([load(), countRecords(path, isList, context.signal)]);
  if (loaded.status === 'rejected') throw loaded.reason;
  if (counted.status === 'rejected') throw counted.reason;
  if (loaded.value !== counted.value.records) await throwIfInvalid();
  assertAllLoaded(file, counted.value.records, loaded.value);
  const added =
    records.length > 0 ? await insertNestedRecords(context, file, documents, recordTable, records) : loaded.value;
  return { added, mayRepeatKey: counted.value.mayRepeatKey };
}

/** Adds a row for each item of the list that `keys` lead to in each document. Returns how many. */
async function insertNestedRecords(
  context: FileLoadContext,
  file: string,
  documents: string,
  recordTable: string,
  keys: readonly string[],
): Promise<number> {
  const list = `(json -> ${quoteText(pointerTo(keys))})`;
  const [[withoutList, items] = []] = await context.run(
    `select count(*) filter (json_type(${list}) is distinct from 'ARRAY'), sum(json_array_length(${list})) from ${documents}`,
  );
  if (withoutList !== '0') {
    const message = `There is no list under "${keys.join('.')}", where "records" points.`;
    throw fileError(file, undefined, message, 'Give the keys that lead to the list, joined by dots.');
  }
  const added = await context.insert(
    `insert into ${recordTable} select part, unnest(json_extract(${list}, '$[*]')) from ${documents}`,
  );
  assertAllLoaded(file, Number(items), added);
  return added;
}

/** The structure of each column. Rows that are not objects are wrapped in one, provided that no row is an object. */
async function inferStructures(
  context: FileLoadContext,
  recordTable: string,
  files: readonly JsonFile[],
): Promise<Map<string, JsonStructure>> {
  const [[hasObjects, nonObjectRow, nonObject] = []] = await context.run(
    `select bool_or(starts_with(json, '{')), min(rowid) filter (not starts_with(json, '{')),
       arg_min(left(json, 100), rowid) filter (not starts_with(json, '{')) from ${recordTable}`,
  );
  if (nonObject && hasObjects === 'true') {
    const { file, line, record } = await locateRow(context, files, Number(nonObjectRow));
    throw fileError(
      file,
      line,
      `${record ? `Record ${formatCount(record)}` : 'This line'} is not an object, as the others are: ${excerpt(nonObject)}.`,
      'Fix or remove it.',
    );
  }
  if (nonObject) await context.run(`update ${recordTable} set json = '{"value":' || json || '}'`);
  const [[structure] = []] = await context.run(`select json_group_structure(json::json) from ${recordTable}`);
  const shape = JSON.parse(structure ?? '{}') as JsonStructure;
  const shapes = new Map(typeof shape === 'string' ? [] : Object.entries(shape));
  // DuckDB calls any mix of types "JSON". A column that is mostly lists and objects stays JSON, which the structure
  // `{}` stands for. Any other mix is parsed like a CSV column, so that strings among numbers are reported.
  for (const [name, found] of shapes) {
    if (found !== 'JSON') continue;
    const [[nested] = []] = await context.run(
      `select coalesce(avg((nullif(json_type(json, ${quoteText(pointerTo([name]))}), 'NULL') in ('OBJECT', 'ARRAY'))::int) >= 0.5, false)
       from ${recordTable}`,
    );
    if (nested === 'true') shapes.set(name, {});
  }
  return shapes;
}

/**
 * The type for `json_transform`. Objects become structs where their keys allow, and integers become HUGEINT, which fits
 * any size and sign.
 */
function toTransformType(shape: JsonStructure): JsonStructure {
  if (typeof shape === 'string') return /INT$/.test(shape) ? 'HUGEINT' : shape === 'NULL' ? 'VARCHAR' : shape;
  if (Array.isArray(shape)) return shape.map(toTransformType);
  const keys = Object.keys(shape);
  const distinct = new Set(keys.filter(Boolean).map((key) => key.toLowerCase())).size;
  if (distinct === 0 || distinct < keys.length || distinct > MAX_STRUCT_FIELDS) return 'JSON';
  return Object.fromEntries(Object.entries(shape).map(([key, field]) => [key, toTransformType(field)]));
}

/** The JSON Pointer (RFC 6901) for a path of keys. */
function pointerTo(keys: readonly string[]): string {
  return keys.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

async function locateRow(context: FileLoadContext, files: readonly JsonFile[], row: number): Promise<ValueLocation> {
  const json = partAt(files, row);
  if (!json) return context.table.location;
  const record = row - json.firstRow + 1;
  if (context.options.records?.length) return { file: json.file, record };
  const { line } = await countRecords(json.path, json.isList, context.signal, record);
  return { file: json.file, line, record: json.isLines ? undefined : record };
}
