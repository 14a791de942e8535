/** Python's rules for equality, ordering, membership, length and iteration, and the dict keys that follow from them. */

import type { DqError } from '../../support/index.js';
import { templateError } from './errors.js';
import { chargeWork } from './limits.js';
import { type Dict, TemplateObject, Tuple, typeName, Undefined, type Value, wrongTypeError } from './values.js';

/** The value as an int or a float, or undefined if it is not a number. A bool counts as an int. */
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

/** What a loop over the value yields, or undefined if it is not iterable. */
export function elementsOf(value: Value): readonly Value[] | undefined {
  if (typeof value === 'string') {
    chargeWork(value.length);
    return [...value];
  }
  if (value instanceof Map) return [...value.keys()];
  if (value instanceof Undefined) return [];
  return value instanceof TemplateObject ? value.elements() : sequenceOf(value);
}

/** Like `elementsOf`, but a value that is not iterable is an error. */
export function iterate(value: Value): readonly Value[] {
  const elements = elementsOf(value);
  if (!elements) throw wrongTypeError(value, 'something to loop over');
  chargeWork(elements.length);
  return elements;
}

/** Python's `len`. It counts text in code points. */
export function lengthOf(value: Value): number {
  if (value instanceof Map) return value.size;
  if (typeof value === 'string') {
    chargeWork(costOf(value));
    return value.length - (value.match(/[\u{10000}-\u{10ffff}]/gu)?.length ?? 0);
  }
  return (sequenceOf(value) ?? iterate(value)).length;
}

/** A rough cost of handling a value once, without its items, to count against the render's limit with `chargeWork`. */
export function costOf(value: Value): number {
  if (typeof value === 'string') return 1 + value.length / 64;
  return typeof value === 'object' ? 16 : 1;
}

export function equals(a: Value, b: Value): boolean {
  chargeWork(costOf(a));
  if (a === b) return true;
  if (a instanceof TemplateObject) return a.equals(b);
  if (b instanceof TemplateObject) return b.equals(a);
  if (typeof a === 'string' || typeof b === 'string') return false;
  const x = numberOf(a);
  const y = numberOf(b);
  if (x !== undefined && y !== undefined) return compareNumbers(x, y) === 0;
  if (a instanceof Map && b instanceof Map) {
    return a.size === b.size && [...a].every(([key, item]) => equalsIfPresent(item, b.get(findKey(b, key))));
  }
  const pair = sequencesOfOneType(a, b);
  if (!pair) return a instanceof Undefined && b instanceof Undefined;
  const [left, right] = pair;
  return left.length === right.length && left.every((item, at) => equalsIfPresent(item, right[at]));
}

/** Orders two values: negative if `a` comes first, zero if they are equal, otherwise positive. NaN if either is NaN. */
export function compareValues(a: Value, b: Value): number {
  chargeWork(costOf(a) + 3);
  if (typeof a === 'string' && typeof b === 'string') return a < b ? -1 : Number(a > b);
  const x = numberOf(a);
  const y = numberOf(b);
  if (x !== undefined && y !== undefined) return compareNumbers(x, y);
  const pair = sequencesOfOneType(a, b);
  if (pair) {
    const [left, right] = pair;
    const at = left.findIndex((item, index) => !equalsIfPresent(item, right[index]));
    return at < 0 || at >= right.length
      ? left.length - right.length
      : compareValues(left[at] ?? null, right[at] ?? null);
  }
  const forward = a instanceof TemplateObject ? a.compare(b) : undefined;
  if (forward !== undefined) return forward;
  const backward = b instanceof TemplateObject ? b.compare(a) : undefined;
  if (backward !== undefined) return -backward;
  throw typeMismatchError('order', a, b);
}

/** Uses only `<`, `>` and `<=`, which compare a bigint with a number by value; `===` does not. */
function compareNumbers(x: bigint | number, y: bigint | number): number {
  if (x < y) return -1;
  if (x > y) return 1;
  return x <= y ? 0 : Number.NaN;
}

/** The error for two values whose types do not fit an operation. */
export function typeMismatchError(verb: string, a: Value, b: Value): DqError {
  if (a instanceof Undefined) return a.error();
  if (b instanceof Undefined) return b.error();
  return templateError(`Cannot ${verb} ${typeName(a)} and ${typeName(b)}.`, {
    hint: 'Convert one side with "| int", "| string" or "| list", or join text with "~".',
  });
}

/** Python's `item in container`. */
export function contains(container: Value, item: Value): boolean {
  if (container instanceof Map) return container.has(findKey(container, item));
  if (typeof container !== 'string') return iterate(container).some((element) => equals(element, item));
  if (typeof item !== 'string') throw wrongTypeError(item, 'text to look for in text');
  chargeWork(container.length / 16);
  return container.includes(item);
}

/**
 * The key of `dict` that equals `key`, or else `key` itself. A `Map` alone would treat equal tuples as different keys.
 */
export function findKey(dict: Dict, key: Value): Value {
  chargeWork(costOf(key));
  if (typeof key === 'string' || dict.has(key)) return key;
  if (Array.isArray(key) || key instanceof Map) throw templateError(`A ${typeName(key)} cannot be the key of a dict.`);
  // In Python, 1 and 1.0 are the same key.
  if (typeof key === 'bigint') return dict.has(Number(key)) ? Number(key) : key;
  for (const present of dict.keys()) if (equals(present, key)) return present;
  return key;
}

export function buildDict(entries: Iterable<readonly [Value, Value]>): Dict {
  const dict: Dict = new Map();
  for (const [key, item] of entries) dict.set(findKey(dict, key), item);
  return dict;
}

/** The first item for each key. */
export function distinct(items: readonly Value[], keyOf: (item: Value) => Value = (item) => item): Value[] {
  const seen: Dict = new Map();
  for (const item of items) {
    const key = findKey(seen, keyOf(item));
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
