import { statSync } from 'node:fs';
import { formatCount } from '../../../support/wording.js';
import type { WarehouseError } from '../../fault.js';
import { duckdbDialect } from '../dialect.js';
import { causeOf } from '../faults.js';
import { firstMalformedLine, lineOfRecord } from './json-lines.js';
import { excerpt, type Loading, unreadable } from './loading.js';
import { formatOf } from './paths.js';
import { bytesAt, type PlainText, plainText } from './plain-text.js';
import type { Place, RawColumn, RawTable, Sought } from './raw-table.js';

const { text } = duckdbDialect;

/** DuckDB's account of the shape of JSON values: a type's name, a list of one shape, or shapes by key. */
type Shape = string | Shape[] | { [key: string]: Shape };

interface JsonFile extends PlainText {
  readonly firstRow: number;
  readonly isLines: boolean;
}

/** An object with more keys than this is a map from data to data, not a record. */
const MOST_FIELDS = 200;
const MOST_COLUMNS = 5000;
const USUAL_OBJECT_BYTES = 2 ** 24;

/** DuckDB parses decimals as doubles. Numbers in quotes keep their digits; the `0` gives the last match an end. */
const WITH_DIGITS = `case when regexp_matches(json, '[0-9.]{17}') then
  left(regexp_replace(json || '0', ${text('((?:"(?:[^"\\\\]|\\\\.)*"|-I|[^"0-9-])*)(-?[0-9][0-9.eE+-]*)')}, '\\1"\\2"', 'g'), -3)
  else json end`;

/** Each object is a row and each of its keys a column. Values that are not objects make one column, `value`. */
export async function readJson(loading: Loading, files: readonly string[]): Promise<RawTable> {
  const objects = await loading.store('select null::varchar as json limit 0');
  const read: JsonFile[] = [];
  let rows = 0;
  for (const file of files) {
    const json = {
      ...(await plainText(loading, file)),
      firstRow: rows,
      isLines: (loading.options.format ?? formatOf(file)) === 'jsonl',
    };
    rows += await append(loading, objects, json);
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
      nested: structure === 'JSON' ? `r${at}::json` : `json_transform(r${at}, ${text(JSON.stringify(structure))})`,
    };
  });
  const pointers = (names: readonly string[]): string => names.map((name) => text(pointerTo([name]))).join(', ');
  const nulls = loading.options.nullValues?.map(text).join(', ');
  const cells = columns.map(({ nested }, at) => {
    const cell = `${nested ? 'plain' : 'exact'}[${at + 1}]`;
    return `${nulls ? `case when ${cell} not in (${nulls}) then ${cell} end` : cell} as r${at}`;
  });
  const stored = await loading.store(
    `select ${cells.join(', ')} from (
       select json_extract_string(${WITH_DIGITS}, [${pointers(named)}]) as exact,
         json_extract_string(json, [${pointers(named)}]) as plain
       from ${objects})`,
  );
  const find = (sought: readonly Sought[]): Promise<Place[]> =>
    Promise.all(sought.map(({ row }) => placeOf(loading, read, row)));
  return { stored, columns, header, find };
}

/** Returns how many rows it added. */
async function append(loading: Loading, objects: string, { file, path, isLines }: JsonFile): Promise<number> {
  const { records } = loading.options;
  const start = (await bytesAt(path, 0, 4096)).toString().trimStart();
  const size = statSync(path).size;
  if (start === '' && size <= 4096) {
    if (isLines) return 0;
    throw unreadable(file, undefined, 'This file is empty.', 'Export it again. JSON with no rows is "[]".');
  }
  const isList = start.startsWith('[') && !records && (!isLines || /^\[\s*(\n|\{)/.test(start));
  // DuckDB takes a list that breaks off after a comma for a whole one.
  if (isList && !(await bytesAt(path, Math.max(0, size - 4096), 4096)).toString().trimEnd().endsWith(']')) {
    throw unreadable(
      file,
      undefined,
      'This is not JSON that dq can read: its list does not end with "]".',
      'It may have been cut short. Export or copy it again.',
    );
  }
  const format = isList ? 'array' : isLines ? 'newline_delimited' : 'unstructured';
  const insert = async (largest: number): Promise<number> => {
    const reader = `read_json_objects(${loading.fileSql(path)}, format = '${format}', compression = 'uncompressed',
      hive_partitioning = false, maximum_object_size = ${largest})`;
    const list = records && `json -> ${text(pointerTo(records))}`;
    const source = list
      ? `(select unnest(case when json_type(${list}) = 'ARRAY' then json_extract(${list}, '$[*]')
           else error(${text(`there is no list under "${records.join('.')}", where "records" points`)}) end) as json from ${reader})`
      : reader;
    return loading.insert(`insert into ${objects} select json from ${source}`);
  };
  try {
    return await insert(USUAL_OBJECT_BYTES).catch((error: unknown) => {
      if (size <= USUAL_OBJECT_BYTES || !/maximum_object_size/.test(causeOf(error))) throw error;
      return insert(Math.min(size + 1, 2 ** 32 - 1));
    });
  } catch (error) {
    loading.signal.throwIfAborted();
    throw await malformed(loading, { file, path }, causeOf(error), format === 'newline_delimited');
  }
}

async function malformed(
  loading: Loading,
  { file, path }: PlainText,
  cause: string,
  isLines: boolean,
): Promise<WarehouseError> {
  const [, after, reason = cause.replace(/^Invalid Input Error: /, '').replaceAll(path, file)] =
    /in (?:record\/value|line) (\d+): (.*?)\.?(?: Try .*|\s*)$/s.exec(cause) ?? [];
  // DuckDB gives the number of the record after the broken one.
  const start = (): Promise<number | undefined> | undefined =>
    after ? lineOfRecord(path, Number(after) - 1, loading.signal) : undefined;
  const line = await (isLines ? firstMalformedLine(path, loading.signal) : start());
  const where = line && !isLines ? ', in the record that starts here' : '';
  return unreadable(
    file,
    line,
    `This is not JSON that dq can read${where}: ${reason.replace(/\.$/, '')}.`,
    'Mend the file, or export it again.',
  );
}

/** The shape of each column. Rows that are not objects are wrapped in one, provided that no row is an object. */
async function shapesOf(loading: Loading, objects: string, files: readonly JsonFile[]): Promise<Map<string, Shape>> {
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
      `select coalesce(avg((nullif(json_type(json, ${text(pointerTo([name]))}), 'NULL') in ('OBJECT', 'ARRAY'))::int) >= 0.5, false)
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

async function placeOf(loading: Loading, files: readonly JsonFile[], row: number): Promise<Place> {
  const json = files.findLast(({ firstRow }) => firstRow <= row);
  if (!json) return loading.table.location;
  const record = row - json.firstRow + 1;
  if (loading.options.records) return { file: json.file, record };
  const line = await lineOfRecord(json.path, record, loading.signal);
  return { file: json.file, line, record: json.isLines ? undefined : record };
}
