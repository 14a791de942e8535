/**
 * Turns a check's `column_name` and `json_path` into SQL for the value at that path. Engines give NULL or 0 for invalid
 * JSON and for a failed conversion, which would pass, so a query first makes sure that there is neither.
 */

import { JSON_TYPES, type JsonType, withIsoDate } from '../check-types/index.js';
import type { TypedBody } from '../project/index.js';
import { DqError, formatCount, type Location, plural } from '../support/index.js';
import { createCachedMeasure } from '../time/index.js';
import {
  type Dialect,
  isNumeric,
  type JsonPath,
  type Rows,
  type ValueKind,
  type Warehouse,
  WarehouseError,
} from '../warehouse/index.js';
import { booleanOf, isNull, isNumberText, itemsOf, scalarText } from '../yaml/index.js';
import { columnName } from './columns.js';
import type { Source } from './compiled.js';
import type { CompileContext } from './context.js';
import { isPathMissing } from './json-presence.js';
import { isDateLiteral } from './literals.js';
import type { SourceColumns } from './source-columns.js';
import { anyOf, countWhereSql } from './sql.js';
import { readTimeColumn } from './time-helpers.js';

/** `.key`, `[0]`, `."any key"`, `["any key"]` or `['any key']`. */
const STEP = /\.([^.[\]"'\s]+)|\[(\d{1,9})\]|\."([^"]+)"|\["([^"]+)"\]|\['([^']+)'\]/y;
/** Some engine reads each of these, even in a quoted key, as part of its own syntax for paths. */
const UNPORTABLE_KEY = /["'\\*?\p{Cc}]/u;

const OBJECT_OR_LIST = '\\s*((\\{|\\[).*|null\\s*)';
const LIST = '\\s*\\[.*';
const NUMBER = '-?[0-9]+(\\.[0-9]+)?([eE][-+]?[0-9]+)?';
/** Any number of this form fits in 64 bits. */
const INTEGER = '-?[0-9]{1,18}';

/** Where a JSON value is read. */
interface JsonSource {
  readonly source: Source;
  readonly columns: SourceColumns;
  readonly dialect: Dialect;
  readonly context: CompileContext;
}

export interface JsonValueSql {
  /** A missing key and JSON's null give NULL. */
  readonly sql: string;
  /** Present if no row has the path: the error to report in place of a pass. */
  readonly missingPath?: DqError;
}

/** The value at the check's `json_path` in `column`. `parentKind` is that of the key in which it is looked up, if any. */
export async function readJsonValue(
  column: string,
  body: TypedBody,
  from: JsonSource,
  parentKind?: ValueKind,
): Promise<JsonValueSql> {
  const { source, columns, dialect, context } = from;
  const written = scalarText(body.arguments.values.get('json_path')) ?? '';
  const path = parseJsonPath(written, context.location);
  const type = chooseType(body, context.location, parentKind);
  const described = dialect.plainValue && (await columns.describeValue(column));
  const json = described ? (dialect.plainValue?.(column, described) ?? column) : column;
  const text = textAt(json, path, dialect);
  // Without a type, the column is missing, which the check's own query reports.
  if (!(await columns.typeOf(column))) return { sql: converted(text, type, false, dialect) };

  const label = `${columnName(column, dialect) ?? column} in ${source.table.label}`;
  const warehouse = context.runtime.warehouse(source.table.warehouse);
  await requireDocuments(json, label, createCachedMeasure(warehouse, source.from, source.where), dialect);
  const sql = await readAs(type, text, `${written} of ${label}`, from);
  const mayBeMissing = booleanOf(scalarText(body.arguments.values.get('allow_missing_path')) ?? '');
  if (mayBeMissing || !(await isPathMissing({ path, json, text }, source, warehouse))) return { sql };
  const missingPath = new DqError(`No row has a value at ${written} of ${label}, so nothing was judged.`, {
    code: 'unknown_column',
    hint: 'Check the spelling and the letter case of the path. If every row may lack it, set "allow_missing_path: true".',
  });
  return { sql, missingPath };
}

/** SQL for `text` as a value of the type. It throws unless every value is one. */
async function readAs(type: JsonType, text: string, label: string, from: JsonSource): Promise<string> {
  const { source, columns, dialect, context } = from;
  const warehouse = context.runtime.warehouse(source.table.warehouse);
  if (type === 'text') return withTrailingSpaces(text, warehouse);
  if (type === 'timestamp') return (await readTimeColumn(text, source, columns, dialect, context)).sql;
  const patterns = type === 'number' ? [NUMBER, INTEGER] : ['true|false'];
  const counts = patterns.map((pattern) => countWhereSql(dialect.matches(text, pattern, false)));
  const measure = createCachedMeasure(warehouse, source.from, source.where);
  const [total = 0, valid = 0, integers = 0] = await measure([`count(${text})`, ...counts]);
  if (valid === total) return converted(text, type, integers === total, dialect);
  const others = `${formatCount(total - valid)} of ${plural(total, 'value')}`;
  throw new DqError(`${label} cannot be read as ${type}s: ${others} cannot.`, {
    code: 'cannot_judge',
    hint: 'Find them with matches_regex on the same path, or set "json_type" to what the path holds.',
  });
}

function converted(text: string, type: JsonType, isInteger: boolean, { functions, toFloat }: Dialect): string {
  if (type === 'number') return `(${isInteger ? functions.cast(text, functions.types.bigint) : toFloat(text)})`;
  return type === 'boolean' ? `(${text} = 'true')` : text;
}

const unpaddedCollations = new WeakMap<Warehouse, Promise<Rows>>();

/** The text in a collation in which `a` and `a ` differ, as they do in JSON. */
async function withTrailingSpaces(text: string, warehouse: Warehouse): Promise<string> {
  const { unpaddedCollationQuery } = warehouse.dialect.functions;
  if (!unpaddedCollationQuery) return text;
  const found = unpaddedCollations.get(warehouse) ?? warehouse.query(unpaddedCollationQuery);
  unpaddedCollations.set(warehouse, found);
  const name = (await found).rows[0]?.[0];
  return name ? `(${text} collate ${name})` : text;
}

function parseJsonPath(written: string, location: Location): JsonPath {
  // The first key needs no `$.` before it.
  const text = written.trim().replace(/^\$(?=[.[]|$)|^(?=[^.[])/, (dollar) => (dollar ? '' : '.'));
  const path: (string | number)[] = [];
  const step = new RegExp(STEP);
  let end = 0;
  for (let match = step.exec(text); match; match = step.exec(text)) {
    path.push(match[2] === undefined ? match.slice(1).join('') : Number(match[2]));
    end = step.lastIndex;
  }
  const isPortable = path.every((key) => typeof key === 'number' || !UNPORTABLE_KEY.test(key));
  if (end === text.length && path.length > 0 && isPortable) return path;
  throw new DqError(`"${written}" is not a path to one value.`, {
    code: 'invalid_argument',
    location,
    hint: 'Write it as $.items[0].price or $["unit price"]. A key cannot hold a quote, a backslash, * or ?.',
  });
}

function textAt(json: string, path: JsonPath, dialect: Dialect): string {
  const { functions } = dialect;
  const isList = (parent: JsonPath): string =>
    parent.length > 0
      ? `${functions.jsonTextAt(json, parent)} like '[%'`
      : dialect.matches((functions.jsonDocument ?? dialect.toText)(json), LIST, false);
  // Some engines take a single value for a list of one, or an index for a key.
  const isInList = path.flatMap((key, at) => (typeof key === 'number' ? isList(path.slice(0, at)) : []));
  const text = functions.jsonTextAt(json, path);
  return isInList.length > 0 ? `(case when ${isInList.join(' and ')} then ${text} end)` : `(${text})`;
}

/** The check's `json_type`, or else the type of what it compares the value with. */
function chooseType({ type, arguments: { values } }: TypedBody, location: Location, parentKind?: ValueKind): JsonType {
  const textOf = (name: string): string => scalarText(values.get(name))?.trim() ?? '';
  const given = JSON_TYPES.find((each) => each === textOf('json_type'));
  if (given) return given;
  if (parentKind && isNumeric(parentKind)) return 'number';
  const argumentsOf = (wanted: string) =>
    [...values].flatMap(([name, node]) => (type.arguments.get(name)?.type === wanted ? itemsOf(node) : []));
  // A check of times reads text by itself, and the bounds of a count say nothing of what is counted.
  if (argumentsOf('time_part').length > 0 || textOf('aggregate') === 'distinct_count') return 'text';
  if (/^(min|max|mean|sum)$/.test(textOf('measure'))) return 'number';

  const listsSql = booleanOf(textOf('quote')) === false;
  const typeOfSql = (sql: string): JsonType | undefined => {
    if (isNumberText(sql)) return 'number';
    if (/^(true|false)$/i.test(sql)) return 'boolean';
    return isDateLiteral(withIsoDate(sql)) || /^'[^']*'$/.test(sql) ? 'text' : undefined;
  };
  const listed = argumentsOf('values').flatMap((item) => {
    if (item.kind !== 'scalar' || isNull(item)) return [];
    if (listsSql) return [typeOfSql(item.text.trim())];
    return [item.plain && isNumberText(item.text) ? 'number' : 'text'] as const;
  });
  const bounds = argumentsOf('value').map((item) => typeOfSql(scalarText(item)?.trim() ?? ''));
  const found = new Set([...listed, ...bounds]);
  if (!found.has(undefined)) return found.size === 1 ? ([...found][0] ?? 'text') : 'text';
  throw new DqError('The value at "json_path" is compared with SQL, so its type is not clear.', {
    code: 'invalid_argument',
    location,
    hint: `Set "json_type" to one of ${JSON_TYPES.join(', ')}.`,
  });
}

/** Throws unless every value is a JSON object or list, or null. The error quotes no value, which may be hidden. */
async function requireDocuments(
  json: string,
  label: string,
  measure: (aggregates: readonly string[]) => Promise<number[]>,
  dialect: Dialect,
): Promise<void> {
  const { jsonDocument = dialect.toText, isInvalidJson, jsonTextAt } = dialect.functions;
  const document = jsonDocument(json);
  const refuse = (cause: string): DqError =>
    new DqError(`${label} cannot be read as JSON: ${cause}.`, {
      code: 'cannot_judge',
      hint: 'Mend those rows, or leave them out with "where".',
    });
  const isOther = anyOf([`not (${dialect.matches(document, OBJECT_OR_LIST, false)})`, isInvalidJson?.(document)]);
  const counts = ['count(*)', countWhereSql(`${document} is not null and (${isOther})`)];
  // An engine with no test for invalid JSON raises an error when it reads any field of it.
  const readsField = isInvalidJson ? [] : [`count(${jsonTextAt(json, ['dq'])})`];
  const [total = 0, others = 0] = await measure([...counts, ...readsField]).catch((error: unknown) => {
    if (!(error instanceof WarehouseError) || error.kind !== 'sql' || error.transient) throw error;
    throw refuse('the warehouse cannot parse some value, or cannot evaluate the filter');
  });
  if (others > 0) throw refuse(`in ${formatCount(others)} of ${plural(total, 'row')} it is not a valid object or list`);
}
