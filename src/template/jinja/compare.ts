import { DqError } from '../../support/errors.js';
import { touch } from './limits.js';
import { type Dict, TemplateObject, Tuple, typeName, Undefined, type Value, wrongType } from './values.js';

/** An int or a float; a bool counts as an int. */
export function numberOf(value: Value): bigint | number | undefined {
  if (typeof value === 'boolean') return value ? 1n : 0n;
  if (value instanceof TemplateObject) return value.toNumber();
  return typeof value === 'bigint' || typeof value === 'number' ? value : undefined;
}

/** The items of a list or a tuple. */
export function sequenceOf(value: Value): readonly Value[] | undefined {
  if (Array.isArray(value)) return value;
  return value instanceof Tuple ? value.items : undefined;
}

export function elementsOf(value: Value): readonly Value[] | undefined {
  if (typeof value === 'string') {
    touch(value.length);
    return [...value];
  }
  if (value instanceof Map) return [...value.keys()];
  if (value instanceof Undefined) return [];
  return value instanceof TemplateObject ? value.elements() : sequenceOf(value);
}

/** What a loop over the value yields. */
export function iterate(value: Value): readonly Value[] {
  const elements = elementsOf(value);
  if (!elements) throw wrongType(value, 'something to loop over');
  touch(elements.length);
  return elements;
}

export function lengthOf(value: Value): number {
  if (value instanceof Map) return value.size;
  if (typeof value === 'string') {
    touch(weightOf(value));
    return value.length - (value.match(/[\u{10000}-\u{10ffff}]/gu)?.length ?? 0);
  }
  return (sequenceOf(value) ?? iterate(value)).length;
}

/** What it costs to handle a value once, not counting what it holds. */
export function weightOf(value: Value): number {
  return typeof value === 'string' ? 1 + value.length / 64 : typeof value === 'object' ? 16 : 1;
}

export function equals(a: Value, b: Value): boolean {
  touch(weightOf(a));
  if (a === b) return true;
  if (a instanceof TemplateObject) return a.equals(b);
  if (b instanceof TemplateObject) return b.equals(a);
  if (typeof a === 'string' || typeof b === 'string') return false;
  const [x, y] = [numberOf(a), numberOf(b)];
  if (x !== undefined && y !== undefined) return x <= y && x >= y;
  if (a instanceof Map && b instanceof Map) {
    return a.size === b.size && [...a].every(([key, item]) => equalsIfPresent(item, b.get(keyIn(b, key))));
  }
  const pair = sequencesOfOneType(a, b);
  if (!pair) return a instanceof Undefined && b instanceof Undefined;
  return pair[0].length === pair[1].length && pair[0].every((item, at) => equalsIfPresent(item, pair[1][at]));
}

/** Negative, zero or positive; NaN when either is NaN. */
export function compare(a: Value, b: Value): number {
  touch(weightOf(a) + 3);
  if (typeof a === 'string' && typeof b === 'string') return a < b ? -1 : Number(a > b);
  const [x, y] = [numberOf(a), numberOf(b)];
  if (x !== undefined && y !== undefined) return x < y ? -1 : x > y ? 1 : x <= y ? 0 : Number.NaN;
  const pair = sequencesOfOneType(a, b);
  if (pair) {
    const [left, right] = pair;
    const at = left.findIndex((item, index) => !equalsIfPresent(item, right[index]));
    return at < 0 || at >= right.length ? left.length - right.length : compare(left[at] ?? null, right[at] ?? null);
  }
  const forward = a instanceof TemplateObject ? a.compare(b) : undefined;
  if (forward !== undefined) return forward;
  const backward = b instanceof TemplateObject ? b.compare(a) : undefined;
  if (backward !== undefined) return -backward;
  throw mismatch('order', a, b);
}

export function mismatch(verb: string, a: Value, b: Value): DqError {
  if (a instanceof Undefined) return a.error();
  if (b instanceof Undefined) return b.error();
  return new DqError(`Cannot ${verb} ${typeName(a)} and ${typeName(b)}.`, {
    hint: 'Convert one side with "| int", "| string" or "| list", or join text with "~".',
  });
}

export function contains(container: Value, item: Value): boolean {
  if (container instanceof Map) return container.has(keyIn(container, item));
  if (typeof container !== 'string') return iterate(container).some((element) => equals(element, item));
  if (typeof item !== 'string') throw wrongType(item, 'text to look for in text');
  touch(container.length / 16);
  return container.includes(item);
}

/** The key of `dict` that equals `key`, or else `key` itself. A `Map` alone would tell two equal tuples apart. */
export function keyIn(dict: Dict, key: Value): Value {
  touch(weightOf(key));
  if (typeof key === 'string' || dict.has(key)) return key;
  if (Array.isArray(key) || key instanceof Map) throw new DqError(`A ${typeName(key)} cannot be the key of a dict.`);
  if (typeof key === 'bigint') return dict.has(Number(key)) ? Number(key) : key;
  for (const present of dict.keys()) if (equals(present, key)) return present;
  return key;
}

export function dictOf(entries: Iterable<readonly [Value, Value]>): Dict {
  const dict: Dict = new Map();
  for (const [key, item] of entries) dict.set(keyIn(dict, key), item);
  return dict;
}

/** The first item for each key. */
export function distinct(items: readonly Value[], keyOf: (item: Value) => Value = (item) => item): Value[] {
  const seen: Dict = new Map();
  for (const item of items) {
    const key = keyIn(seen, keyOf(item));
    if (!seen.has(key)) seen.set(key, item);
  }
  return [...seen.values()];
}

function equalsIfPresent(a: Value, b: Value | undefined): boolean {
  return b !== undefined && equals(a, b);
}

function sequencesOfOneType(a: Value, b: Value): readonly [readonly Value[], readonly Value[]] | undefined {
  if (Array.isArray(a) && Array.isArray(b)) return [a, b];
  return a instanceof Tuple && b instanceof Tuple ? [a.items, b.items] : undefined;
}
