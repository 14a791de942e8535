/** Converts between template values and JSON, as data and as text. */

import type { JsonValue } from '../../yaml/index.js';
import { sortValues } from './collection-methods.js';
import { numberOf, sequenceOf } from './compare.js';
import { LazyDict, type LazyFields, type LazyJson } from './lazy-dict.js';
import { chargeWork } from './limits.js';
import { floatText, joinBounded, toText, Undefined, type Value, wrongTypeError } from './values.js';

/** Converts JSON data to a template value. A whole number becomes an int, any other a float. */
export function valueOfJson(json: LazyJson): Value {
  if (typeof json === 'number') return Number.isSafeInteger(json) ? BigInt(json) : json;
  if (json === null || typeof json !== 'object') return json;
  if (Array.isArray(json)) return json.map(valueOfJson);
  const fields: [string, LazyFields[string]][] = Object.entries(json);
  const dict = new LazyDict();
  for (const [key, field] of fields) {
    if (typeof field === 'function') dict.defer(key, () => valueOfJson(field()));
    else dict.set(key, valueOfJson(field));
  }
  // A plain map is quicker to read.
  return fields.some(([, field]) => typeof field === 'function') ? dict : new Map(dict);
}

/**
 * Converts a template value to JSON data. An object such as a relation, or an int too large for a double, becomes text.
 */
export function jsonOfValue(value: Value): JsonValue {
  chargeWork(8);
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value === null || typeof value !== 'object') return value;
  if (value instanceof Undefined) return null;
  if (value instanceof Map)
    return Object.fromEntries([...value].map(([key, item]) => [toText(key), jsonOfValue(item)]));
  return sequenceOf(value)?.map(jsonOfValue) ?? toText(value);
}

/** The same text as Python's `json.dumps`. `margin` is the line break and indentation of the current level. */
export function dumpJson(value: Value, options: { sortKeys: boolean; indent?: string }, margin = '\n'): string {
  if (typeof value === 'string') {
    chargeWork(value.length / 4);
    return JSON.stringify(value).replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
  }
  if (typeof value === 'number' && Number.isFinite(value)) return floatText(value);
  if (value === null || typeof value !== 'object') return String(value);
  const inner = margin + (options.indent ?? '');
  const dump = (item: Value): string => dumpJson(item, options, inner);
  const enclose = (open: string, items: readonly Value[], textOf: typeof dump, close: string): string =>
    options.indent === undefined || items.length === 0
      ? open + joinBounded(items, textOf, ', ') + close
      : open + inner + joinBounded(items, textOf, `,${inner}`) + margin + close;
  if (value instanceof Map) {
    const keys = options.sortKeys ? sortValues([...value.keys()], (key) => key, false) : [...value.keys()];
    const entry = (key: Value): string =>
      `${dump(typeof key === 'string' ? key : dump(key))}: ${dump(value.get(key) ?? null)}`;
    return enclose('{', keys, entry, '}');
  }
  const items = sequenceOf(value);
  if (items) return enclose('[', items, dump, ']');
  if (numberOf(value) !== undefined) return toText(value);
  throw wrongTypeError(value, 'a value that JSON can hold');
}

/** Python's `json.loads`: keys keep their order, and numbers their type and digits. Undefined if it is not JSON. */
export function loadJson(text: string): Value | undefined {
  chargeWork(text.length);
  try {
    JSON.parse(text);
  } catch {
    return undefined;
  }
  // JSON.parse would round large ints, read 1.0 as 1 and reorder numeric keys. So every string and number is first
  // rewritten as a string that starts with its type: s, i or f.
  const tagged = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[-+.\deE]*/g, (token) =>
    token.startsWith('"') ? `"s${token.slice(1)}` : `"${/^-?\d+$/.test(token) ? 'i' : 'f'}${token}"`,
  );
  return untag(JSON.parse(tagged));
}

/** Restores the strings and numbers that `loadJson` tagged. */
function untag(json: JsonValue): Value {
  if (typeof json === 'string') {
    const text = json.slice(1);
    if (json.startsWith('s')) return text;
    return json.startsWith('i') ? BigInt(text) : Number(text);
  }
  if (json === null || typeof json !== 'object') return json;
  if (Array.isArray(json)) return json.map(untag);
  return new Map(Object.entries(json).map(([key, item]) => [untag(key), untag(item)]));
}
