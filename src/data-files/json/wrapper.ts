/** A JSON document that is one object may be one row, or may wrap the list of rows, as the answer of an API does. */
import { excerpt, type FileLoadContext, setOption, unreadable } from '../load-context.js';
import { tableNameOf } from '../paths.js';
import { bytesAt, CHUNK_BYTES, lineEndsIn, type PlainText } from '../plain-text.js';

/** DuckDB's account of the shape of JSON values: a type's name, a list of one shape, or shapes by key. */
export type Shape = string | Shape[] | { [key: string]: Shape };

interface NestedList {
  readonly keys: readonly string[];
  readonly holdsObjects: boolean;
  /** It holds numbers, strings or booleans. An empty list does not. */
  readonly isPlain: boolean;
}

const WRAPPER_KEY = /^(data|results?|records|rows|values?|items|entries|features|hits|objects|elements|content)$/i;
const METADATA_KEY =
  /^_|^(meta|links|next|prev|page|pagin|per_?page|total|count|limit|offset|cursor|has_?more|status|success|ok$|error|message|version|generated|exported)/i;
/** An object with an id of its own is a record. */
const ID_KEY = /^(?!request)(id|.*_id|.*Id)$/;
const MAX_DEPTH = 3;

/** Refuses a document that is most likely a wrapper, and gives a notice for one that might be. */
export async function checkWrapper(loading: FileLoadContext, { file, path }: PlainText, shape: Shape): Promise<void> {
  if (!isObject(shape)) return;
  const names = [loading.table.relation.name, tableNameOf(file)].map((name) => name.toLowerCase());
  const keys = Object.keys(shape);
  const isLikely = ({ keys: [outer = '', ...inner], isPlain }: NestedList): boolean => {
    const key = inner.at(-1) ?? outer;
    if (names.includes(key.toLowerCase())) return true;
    if (keys.every((other) => other === outer || METADATA_KEY.test(other))) return true;
    return !isPlain && WRAPPER_KEY.test(key) && !keys.some((other) => ID_KEY.test(other));
  };
  const lists = listsIn(shape, []).sort((a, b) => Number(b.holdsObjects) - Number(a.holdsObjects));
  const likely = lists.find(isLikely);
  const list = likely ?? lists.find(({ holdsObjects }) => holdsObjects);
  const asOneRow = 'For one row, set `records: "."`.';
  if (!list) {
    if (Object.values(shape).some((value) => typeof value === 'string') || keys.length < 2) return;
    const hint = `For a row each, save its entries as a list of objects. ${asOneRow}`;
    loading.notify({ location: { file, line: 1 }, message: 'This file is one object, and is read as one row.', hint });
    return;
  }

  const head = (await bytesAt(path, 0, CHUNK_BYTES)).toString();
  const line = 1 + lineEndsIn(head.slice(0, Math.max(0, head.indexOf(JSON.stringify(list.keys.at(-1))))));
  const where = excerpt(list.keys.join('.'));
  const hint = `For a row from each item of the list, ${setOption(`records: ${where}`)}. ${asOneRow}`;
  if (likely) throw unreadable(file, line, `This file is one object, whose rows may be the list under ${where}.`, hint);
  const message = `This file is one object, and is read as one row, though it has a list under ${where}.`;
  loading.notify({ location: { file, line }, message, hint });
}

function isObject(shape: Shape | undefined): shape is { [key: string]: Shape } {
  return typeof shape === 'object' && !Array.isArray(shape);
}

function listsIn(shape: Shape, keys: readonly string[]): NestedList[] {
  if (Array.isArray(shape))
    return [{ keys, holdsObjects: isObject(shape[0]), isPlain: typeof shape[0] === 'string' && shape[0] !== 'NULL' }];
  if (!isObject(shape) || keys.length === MAX_DEPTH) return [];
  return Object.entries(shape).flatMap(([key, inner]) => listsIn(inner, [...keys, key]));
}
