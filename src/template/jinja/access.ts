import { DqError } from '../../support/errors.js';
import { DICT_METHODS, LIST_METHODS, SEQUENCE_METHODS } from './collection-methods.js';
import { iterate, keyIn, sequenceOf } from './compare.js';
import { touch } from './limits.js';
import { asInteger, boundMethod } from './native.js';
import { braceFormat, STRING_METHODS } from './string-methods.js';
import { repr, TemplateFunction, TemplateObject, Tuple, typeName, Undefined, type Value, wrongType } from './values.js';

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

export function getSlice(target: Value, start: Value, stop: Value, step: Value): Value {
  if (target instanceof Map || target instanceof Undefined) throw wrongType(target, 'text or a list to slice');
  const items = iterate(target);
  const stride = asInteger(step ?? 1n);
  if (stride === 0) throw new DqError("A slice's step cannot be zero.");
  const [low, high] = stride > 0 ? [0, items.length] : [-1, items.length - 1];
  const bound = (given: Value, otherwise: number): number => {
    if (given === null) return otherwise;
    const at = asInteger(given);
    return Math.max(low, Math.min(high, at < 0 ? at + items.length : at));
  };
  const end = bound(stop, stride > 0 ? high : low);
  const picked: Value[] = [];
  for (let at = bound(start, stride > 0 ? low : high); stride > 0 ? at < end : at > end; at += stride) {
    picked.push(items[at] ?? null);
  }
  if (typeof target === 'string') return picked.join('');
  return Array.isArray(target) ? picked : new Tuple(picked);
}

function orUndefined(found: Value | undefined, target: Value, key: Value): Value {
  if (found !== undefined) return found;
  if (target instanceof Undefined) throw target.error();
  const owner = target === null ? 'None' : `This ${typeName(target)}`;
  return new Undefined(`${owner} has no ${typeof key === 'string' ? `"${key}"` : `item ${repr(key)}`}.`);
}

function attributeOf(target: Value, name: string): Value | undefined {
  if (typeof target === 'string') {
    touch(target.length / 4);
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
  if (target instanceof Map) return target.get(keyIn(target, key));
  if (target instanceof TemplateObject) return target.item(key);
  if (typeof key !== 'bigint' && typeof key !== 'boolean') return undefined;
  return (typeof target === 'string' ? iterate(target) : sequenceOf(target))?.at(Number(key));
}
