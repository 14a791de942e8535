import { statSync } from 'node:fs';
import { formatCount } from '../../support/wording.js';
import { assertAllLoaded, excerpt, type FileLoadContext, unreadable } from '../load-context.js';
import { formatOf } from '../paths.js';
import { bytesAt, type PlainText, plainText } from '../plain-text.js';
import { type FilePart, type Place, partAt, type RawColumn, type RawTable, type Sought } from '../raw-table.js';
import { quoteText } from '../sql.js';
import { countRecords } from './lines.js';
import { findJsonFlaw, type JsonForm } from './syntax.js';
import { checkWrapper, type Shape } from './wrapper.js';

interface JsonFile extends PlainText, FilePart {
  readonly isLines: boolean;
  /** Whether the records stand in a list at the top. */
  readonly isList: boolean;
}

/** An object with more keys than this is a map from data to data, not a record. */
const MOST_FIELDS = 200;
const MOST_COLUMNS = 16_384;
const USUAL_OBJECT_BYTES = 2 ** 24;
const FIX_JSON = 'Fix the file, or export it again.';

/** DuckDB parses decimals as doubles. Numbers in quotes keep their digits; the `0` gives the last match an end. */
const WITH_DIGITS = `case when regexp_matches(json, '[0-9.]{17}') then
  left(regexp_replace(json || '0', ${quoteText('((?:"(?:[^"\\\\]|\\\\.)*"|-I|[^"0-9-])*)(-?[0-9][0-9.eE+-]*)')}, '\\1"\\2"', 'g'), -3)
  else json end`;

/** Each object is a row and each of its keys a column. Values that are not objects make one column, `value`. */
export async function readJson(loading: FileLoadContext, files: readonly string[]): Promise<RawTable> {
  const objects = await loading.store('select 0 as part, null::varchar as json limit 0');
  const read: JsonFile[] = [];
  let rows = 0;
  for (const [part, file] of files.entries()) {
    const json = await openJson(loading, file, rows);
    const added = await append(loading, objects, json, part);
    const { records, columns } = loading.options;
    if (added === 1 && !json.isList && !json.isLines && !records && !columns) {
      const [[shape] = []] = await loading.run(`select json_structure(json) from ${objects} where part = ${part}`);
      await checkWrapper(loading, json, JSON.parse(shape ?? '{}') as Shape);
    }
    rows += added;
    read.push(json);
  }
  const header = { file: files[0] ?? '' };
  const shapes = await shapesOf(loading, objects, read);
  const named = loading.options.columns ?? (shapes.size > 0 ? [...shapes.keys()] : undefined);
  if (!named)
    throw unreadable(
      header.file,
      undefined,
      'This file has no record with a key, so its columns are unknown.',
      'If that is in order, name them in `columns` under the table\'s "file:".',
    );
  if (named.length > MOST_COLUMNS)
    throw unreadable(
      header.file,
      undefined,
      `The records of this file have ${formatCount(named.length)} different keys.`,
      'Pick some with `columns` under the table\'s "file:".',
    );

  const columns = named.map((name, at): RawColumn => {
    const shape = shapes.get(name) ?? 'NULL';
    if (typeof shape === 'string') return { name, isString: shape === 'VARCHAR' };
    const structure = structureOf(shape);
    return {
      name,
      nested: structure === 'JSON' ? `r${at}::json` : `json_transform(r${at}, ${quoteText(JSON.stringify(structure))})`,
    };
  });
  const pointers = (names: readonly string[]): string => names.map((name) => quoteText(pointerTo([name]))).join(', ');
  const nulls = loading.options.nullValues?.map(quoteText).join(', ');
  const cells = columns.map(({ nested }, at) => {
    const cell = `${nested ? 'plain' : 'exact'}[${at + 1}]`;
    return `${nulls ? `case when ${cell} not in (${nulls}) then ${cell} end` : cell} as r${at}`;
  });
  const stored = await loading.store(
    `select part, ${cells.join(', ')} from (
       select part, json_extract_string(${WITH_DIGITS}, [${pointers(named)}]) as exact,
         json_extract_string(json, [${pointers(named)}]) as plain
       from ${objects})`,
  );
  const find = async (sought: readonly Sought[]): Promise<Place[]> => {
    const places = new Map<number, Place>();
    for (const { row } of sought) places.set(row, places.get(row) ?? (await placeOf(loading, read, row)));
    return sought.map(({ row }) => places.get(row) ?? header);
  };
  return { stored, columns, header, parts: read, find };
}

async function openJson(loading: FileLoadContext, file: string, firstRow: number): Promise<JsonFile> {
  const plain = await plainText(loading, file);
  const isLines = (loading.options.format ?? formatOf(file)) === 'jsonl';
  const start = (await bytesAt(plain.path, 0, 4096)).toString().trimStart();
  if (start === '' && !isLines && statSync(plain.path).size <= 4096) {
    throw unreadable(file, undefined, 'This file is empty.', 'Export it again. JSON with no rows is "[]".');
  }
  const isList = start.startsWith('[') && !loading.options.records?.length && (!isLines || /^\[\s*[\r\n{]/.test(start));
  return { ...plain, firstRow, isLines, isList };
}

/** Returns how many rows it added. */
async function append(loading: FileLoadContext, objects: string, json: JsonFile, part: number): Promise<number> {
  const { file, path, isList, isLines } = json;
  const { records = [] } = loading.options;
  const form: JsonForm = isList ? 'array' : isLines ? 'newline_delimited' : 'unstructured';
  const size = statSync(path).size;
  const refuseFlaw = async (): Promise<void> => {
    const flaw = await findJsonFlaw(path, form, loading.signal);
    if (flaw) throw unreadable(file, flaw.line, `This is not JSON that dq can read: ${flaw.cause}.`, FIX_JSON);
  };
  // DuckDB takes a list that breaks off after a comma for a whole one.
  const end = (await bytesAt(path, Math.max(0, size - 4096), 4096)).toString().trimEnd();
  if (isList && !end.endsWith(']')) await refuseFlaw();

  const documents = records.length > 0 ? await loading.store(`from ${objects} limit 0`) : objects;
  const insert = (format: JsonForm, largest: number): Promise<number> =>
    loading.insert(
      `insert into ${documents} select ${part}, json from read_json_objects(${loading.fileSql(path)},
         format = '${format}', compression = 'uncompressed', hive_partitioning = false, maximum_object_size = ${largest})`,
    );
  const load = async (): Promise<number> => {
    try {
      return await insert(form, USUAL_OBJECT_BYTES);
    } catch (error) {
      loading.signal.throwIfAborted();
      if (!/maximum_object_size/.test(loading.database.describeError(error))) await refuseFlaw();
    }
    // Valid JSON gets here with a very large record, or with lines that end in a bare CR.
    return insert(isList ? form : 'unstructured', Math.min(Math.max(size + 1, USUAL_OBJECT_BYTES), 2 ** 32 - 1)).catch(
      async (error: unknown) => {
        loading.signal.throwIfAborted();
        await refuseFlaw();
        const cause = loading.database.describeError(error).replaceAll(path, file);
        throw unreadable(file, undefined, `This is not JSON that dq can read: ${cause}`, FIX_JSON);
      },
    );
  };
  const [loaded, counted] = await Promise.allSettled([load(), countRecords(path, isList, loading.signal)]);
  if (loaded.status === 'rejected') throw loaded.reason;
  if (counted.status === 'rejected') throw counted.reason;
  if (loaded.value !== counted.value.records) await refuseFlaw();
  assertAllLoaded(file, counted.value.records, loaded.value);
  return records.length > 0 ? unwrap(loading, file, documents, objects, records) : loaded.value;
}

/** Adds a row for each item of the list that `keys` lead to in each document. Returns how many. */
async function unwrap(
  loading: FileLoadContext,
  file: string,
  documents: string,
  objects: string,
  keys: readonly string[],
): Promise<number> {
  const list = `(json -> ${quoteText(pointerTo(keys))})`;
  const [[lacking, items] = []] = await loading.run(
    `select count(*) filter (json_type(${list}) is distinct from 'ARRAY'), sum(json_array_length(${list})) from ${documents}`,
  );
  if (lacking !== '0') {
    const message = `There is no list under "${keys.join('.')}", where "records" points.`;
    throw unreadable(file, undefined, message, 'Give the keys that lead to the list, joined by dots.');
  }
  const added = await loading.insert(
    `insert into ${objects} select part, unnest(json_extract(${list}, '$[*]')) from ${documents}`,
  );
  assertAllLoaded(file, Number(items), added);
  return added;
}

/** The shape of each column. Rows that are not objects are wrapped in one, provided that no row is an object. */
async function shapesOf(
  loading: FileLoadContext,
  objects: string,
  files: readonly JsonFile[],
): Promise<Map<string, Shape>> {
  const [[hasObjects, strayRow, stray] = []] = await loading.run(
    `select bool_or(starts_with(json, '{')), min(rowid) filter (not starts_with(json, '{')),
       arg_min(left(json, 100), rowid) filter (not starts_with(json, '{')) from ${objects}`,
  );
  if (stray && hasObjects === 'true') {
    const { file, line, record } = await placeOf(loading, files, Number(strayRow));
    throw unreadable(
      file,
      line,
      `${record ? `Record ${formatCount(record)}` : 'This line'} is not an object, as the others are: ${excerpt(stray)}.`,
      'Mend or remove it.',
    );
  }
  if (stray) await loading.run(`update ${objects} set json = '{"value":' || json || '}'`);
  const [[structure] = []] = await loading.run(`select json_group_structure(json::json) from ${objects}`);
  const shape = JSON.parse(structure ?? '{}') as Shape;
  const shapes = new Map(typeof shape === 'string' ? [] : Object.entries(shape));
  // DuckDB calls any mix "JSON". One of numbers and words is read like a CSV column, so that the words are reported.
  for (const [name, found] of shapes) {
    if (found !== 'JSON') continue;
    const [[nested] = []] = await loading.run(
      `select coalesce(avg((nullif(json_type(json, ${quoteText(pointerTo([name]))}), 'NULL') in ('OBJECT', 'ARRAY'))::int) >= 0.5, false)
       from ${objects}`,
    );
    if (nested === 'true') shapes.set(name, {});
  }
  return shapes;
}

/** Objects become structs where they can. Whole numbers get a type that has room for all, and a sign. */
function structureOf(shape: Shape): Shape {
  if (typeof shape === 'string') return /INT$/.test(shape) ? 'HUGEINT' : shape === 'NULL' ? 'VARCHAR' : shape;
  if (Array.isArray(shape)) return shape.map(structureOf);
  const keys = Object.keys(shape);
  const distinct = new Set(keys.filter(Boolean).map((key) => key.toLowerCase())).size;
  if (distinct === 0 || distinct < keys.length || distinct > MOST_FIELDS) return 'JSON';
  return Object.fromEntries(Object.entries(shape).map(([key, field]) => [key, structureOf(field)]));
}

function pointerTo(keys: readonly string[]): string {
  return keys.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

async function placeOf(loading: FileLoadContext, files: readonly JsonFile[], row: number): Promise<Place> {
  const json = partAt(files, row);
  if (!json) return loading.table.location;
  const record = row - json.firstRow + 1;
  if (loading.options.records?.length) return { file: json.file, record };
  const { line } = await countRecords(json.path, json.isList, loading.signal, record);
  return { file: json.file, line, record: json.isLines ? undefined : record };
}
