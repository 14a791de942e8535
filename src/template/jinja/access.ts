/** Reads attributes, items and slices of values: `a.b`, `a[b]` and `a[b:c]`. */

import { DICT_METHODS, LIST_METHODS, SEQUENCE_METHODS } from './collection-methods.js';
import { findKey, iterate, sequenceOf } from './compare.js';
import { asInteger, boundMethod } from './define.js';
import { templateError } from './errors.js';
import { chargeWork } from './limits.js';
import { braceFormat, STRING_METHODS } from './string-methods.js';
import {
  repr,
  TemplateFunction,
  TemplateObject,
  Tuple,
  typeName,
  Undefined,
  type Value,
  wrongTypeError,
} from './values.js';

/** `target.name`: an attribute, or else an item. */
export function getAttribute(target: Value, name: string): Value {
  const attribute = attributeOf(target, name);
  return orUndefined(attribute === undefined ? itemOf(target, name) : attribute, target, name);
}

/** `target[key]`: an item, or else an attribute. */
export function getItem(target: Value, key: Value): Value {
  const item = itemOf(target, key);
  return orUndefined(item === undefined && typeof key === 'string' ? attributeOf(target, key) : item, target, key);
}

/** Follows a filter's `attribute='a.b.0'`. */
export function getPath(target: Value, path: Value): Value {
  if (typeof path !== 'string') return getItem(target, path);
  return path.split('.').reduce((value, key) => getItem(value, /^\d+$/.test(key) ? BigInt(key) : key), target);
}

/** `target[start:stop:step]`, as in Python. A bound that was left out is null. */
export function getSlice(target: Value, start: Value, stop: Value, step: Value): Value {
  if (target instanceof Map || target instanceof Undefined) throw wrongTypeError(target, 'text or a list to slice');
  const items = iterate(target);
  const stride = asInteger(step ?? 1n);
  if (stride === 0) throw templateError("A slice's step cannot be zero.");
  const isForward = stride > 0;
  const low = isForward ? 0 : -1;
  const high = isForward ? items.length : items.length - 1;
  const clamp = (given: Value, otherwise: number): number => {
    if (given === null) return otherwise;
    const at = asInteger(given);
    return Math.max(low, Math.min(high, at < 0 ? at + items.length : at));
  };
  const first = clamp(start, isForward ? low : high);
  const end = clamp(stop, isForward ? high : low);
  const picked: Value[] = [];
  for (let at = first; isForward ? at < end : at > end; at += stride) {
    picked.push(items[at] ?? null);
  }
  if (typeof target === 'string') return picked.join('');
  return Array.isArray(target) ? picked : new Tuple(picked);
}

/** The value that was found, or an `Undefined` that says what is missing. */
function orUndefined(found: Value | undefined, target: Value, key: Value): Value {
  if (found !== undefined) return found;
  if (target instanceof Undefined) throw target.error();
  const owner = target === null ? 'None' : `This ${typeName(target)}`;
  return new Undefined(`${owner} has no ${typeof key === 'string' ? `"${key}"` : `item ${repr(key)}`}.`);
}

function attributeOf(target: Value, name: string): Value | undefined {
  if (typeof target === 'string') {
    chargeWork(target.length / 4);
    if (name === 'format') return new TemplateFunction(name, (call) => braceFormat(target, call, getItem));
    return boundMethod(STRING_METHODS, target, name);
  }
  if (target instanceof Map) return boundMethod(DICT_METHODS, target, name);
  if (target instanceof TemplateObject) return target.attribute(name);
  if (Array.isArray(target)) return boundMethod(LIST_METHODS, target, name);
  if (target instanceof Tuple) return boundMethod(SEQUENCE_METHODS, target.items, name);
  if (!(target instanceof TemplateFunction)) return undefined;
  return name === 'name' ? target.name : target.attributes?.get(name);
}

function itemOf(target: Value, key: Value): Value | undefined {
  if (target instanceof Map) return target.get(findKey(target, key));
  if (target instanceof TemplateObject) return target.item(key);
  if (typeof key !== 'bigint' && typeof key !== 'boolean') return undefined;
  return (typeof target === 'string' ? iterate(target) : sequenceOf(target))?.at(Number(key));
}
