/**
 * Decides whether a JSON file that is a single object is one row, or a wrapper around the list of rows, as in the API
 * response `{"data": [...]}`.
 */
import { excerpt, fileError, setOptionHint } from '../errors.js';
import { CHUNK_BYTES, countLineEnds, readBytesAt } from '../file-io.js';
import type { FileLoadContext } from '../load-context.js';
import { tableNameOf } from '../paths.js';
import type { PlainText } from '../plain-text.js';

/**
 * The structure of JSON values, as DuckDB's `json_structure` gives it: a type name, a list of one structure, or
 * structures by key.
 */
export type JsonStructure = string | JsonStructure[] | { [key: string]: JsonStructure };

interface NestedList {
  readonly keys: readonly string[];
  readonly holdsObjects: boolean;
  /** It holds numbers, strings or booleans. An empty list does not. */
  readonly holdsScalars: boolean;
}

const WRAPPER_KEY = /^(data|results?|records|rows|values?|items|entries|features|hits|objects|elements|content)$/i;
const METADATA_KEY =
  /^_|^(meta|links|next|prev|page|pagin|per_?page|total|count|limit|offset|cursor|has_?more|status|success|ok$|error|message|version|generated|exported)/i;
/** An object with an id of its own is a record. */
const ID_KEY = /^(?!request)(id|.*_id|.*Id)$/;
const MAX_DEPTH = 3;

/** Throws if the document is most likely a wrapper, and gives a notice if it might be. */
export async function checkWrapper(
  context: FileLoadContext,
  { file, path }: PlainText,
  shape: JsonStructure,
): Promise<void> {
  if (!isObject(shape)) return;
  const names = [context.table.relation.name, tableNameOf(file)].map((name) => name.toLowerCase());
  const keys = Object.keys(shape);
  const isLikelyRows = ({ keys: [outer = '', ...inner], holdsScalars }: NestedList): boolean => {
    const key = inner.at(-1) ?? outer;
    if (names.includes(key.toLowerCase())) return true;
    if (keys.every((other) => other === outer || METADATA_KEY.test(other))) return true;
    return !holdsScalars && WRAPPER_KEY.test(key) && !keys.some((other) => ID_KEY.test(other));
  };
  const lists = findLists(shape, []).sort((a, b) => Number(b.holdsObjects) - Number(a.holdsObjects));
  const likely = lists.find(isLikelyRows);
  const list = likely ?? lists.find(({ holdsObjects }) => holdsObjects);
  const asOneRow = 'For one row, set `records: "."`.';
  // With no list, an object whose values are all nested may be rows keyed by id, and gets a notice.
  if (!list) {
    if (Object.values(shape).some((value) => typeof value === 'string') || keys.length < 2) return;
    const hint = `For a row each, save its entries as a list of objects. ${asOneRow}`;
    context.reporter.notify({
      location: { file, line: 1 },
      message: 'This file is one object, and is read as one row.',
      hint,
    });
    return;
  }

  const head = (await readBytesAt(path, 0, CHUNK_BYTES)).toString();
  const line = 1 + countLineEnds(head.slice(0, Math.max(0, head.indexOf(JSON.stringify(list.keys.at(-1))))));
  const where = excerpt(list.keys.join('.'));
  const hint = `For a row from each item of the list, ${setOptionHint(`records: ${where}`)}. ${asOneRow}`;
  if (likely) throw fileError(file, line, `This file is one object, whose rows may be the list under ${where}.`, hint);
  const message = `This file is one object, and is read as one row, though it has a list under ${where}.`;
  context.reporter.notify({ location: { file, line }, message, hint });
}

function isObject(shape: JsonStructure | undefined): shape is { [key: string]: JsonStructure } {
  return typeof shape === 'object' && !Array.isArray(shape);
}

/** The lists inside an object, each with the keys that lead to it. */
function findLists(shape: JsonStructure, keys: readonly string[]): NestedList[] {
  if (Array.isArray(shape))
    return [
      { keys, holdsObjects: isObject(shape[0]), holdsScalars: typeof shape[0] === 'string' && shape[0] !== 'NULL' },
    ];
  if (!isObject(shape) || keys.length === MAX_DEPTH) return [];
  return Object.entries(shape).flatMap(([key, inner]) => findLists(inner, [...keys, key]));
}
