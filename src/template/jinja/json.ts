import type { JsonValue } from '../../yaml/nodes.js';
import { sorted } from './collection-methods.js';
import { numberOf, sequenceOf } from './compare.js';
import { touch } from './limits.js';
import { floatText, joinBounded, toText, Undefined, type Value, wrongType } from './values.js';

/** A whole number becomes an int, any other a float. */
export function valueOfJson(json: JsonValue): Value {
  if (typeof json === 'number') return Number.isSafeInteger(json) ? BigInt(json) : json;
  if (json === null || typeof json !== 'object') return json;
  if (Array.isArray(json)) return json.map(valueOfJson);
  return new Map(Object.entries(json).map(([key, item]) => [key, valueOfJson(item)]));
}

/** What JSON cannot hold becomes text: an object such as a relation, or an int that a double would round. */
export function jsonOfValue(value: Value): JsonValue {
  touch(8);
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value === null || typeof value !== 'object') return value;
  if (value instanceof Undefined) return null;
  if (value instanceof Map)
    return Object.fromEntries([...value].map(([key, item]) => [toText(key), jsonOfValue(item)]));
  return sequenceOf(value)?.map(jsonOfValue) ?? toText(value);
}

/** Python's `json.dumps`, to the character. */
export function dumpJson(value: Value, options: { sortKeys: boolean; indent?: string }, margin = '\n'): string {
  if (typeof value === 'string') {
    touch(value.length / 4);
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
    const keys = options.sortKeys ? sorted([...value.keys()], (key) => key, false) : [...value.keys()];
    const entry = (key: Value): string =>
      `${dump(typeof key === 'string' ? key : dump(key))}: ${dump(value.get(key) ?? null)}`;
    return enclose('{', keys, entry, '}');
  }
  const items = sequenceOf(value);
  if (items) return enclose('[', items, dump, ']');
  if (numberOf(value) !== undefined) return toText(value);
  throw wrongType(value, 'a value that JSON can hold');
}

/** Python's `json.loads`: keys keep their order, and numbers their type and digits. Undefined if it is not JSON. */
export function loadJson(text: string): Value | undefined {
  touch(text.length);
  try {
    JSON.parse(text);
  } catch {
    return undefined;
  }
  const tagged = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[-+.\deE]*/g, (token) =>
    token.startsWith('"') ? `"s${token.slice(1)}` : `"${/^-?\d+$/.test(token) ? 'i' : 'f'}${token}"`,
  );
  return untag(JSON.parse(tagged));
}

function untag(json: JsonValue): Value {
  if (typeof json === 'string') {
    const text = json.slice(1);
    return json.startsWith('s') ? text : json.startsWith('i') ? BigInt(text) : Number(text);
  }
  if (json === null || typeof json !== 'object') return json;
  if (Array.isArray(json)) return json.map(untag);
  return new Map(Object.entries(json).map(([key, item]) => [untag(key), untag(item)]));
}
