/** Python's methods of lists, tuples, dicts and sets. */

import { compareValues, contains, distinct, equals, findKey, iterate } from './compare.js';
import { asInteger, boundMethod, type Method, method, methods, REQUIRED } from './define.js';
import { templateError } from './errors.js';
import { LazyDict } from './lazy-dict.js';
import { chargeWork, checkListLength } from './limits.js';
import { type Call, type Dict, isTruthy, repr, TemplateObject, Tuple, type Value } from './values.js';

export function pairsOf(dict: Dict): Tuple[] {
  chargeWork(dict.size);
  return [...dict].map((pair) => new Tuple(pair));
}

/** Adds the call's dicts, lists of pairs and keyword arguments to `dict`, as Python's `dict.update` does. */
export function updateDict(dict: Dict, { args, kwargs }: Call): Dict {
  for (const source of args) {
    const pairs = source instanceof Map ? pairsOf(source) : iterate(source);
    for (const pair of pairs.map(iterate)) {
      if (pair.length !== 2) throw templateError('A dict is made of pairs, and this is not one.');
      dict.set(findKey(dict, pair[0] ?? null), pair[1] ?? null);
    }
  }
  for (const [key, value] of kwargs) dict.set(key, value);
  return dict;
}

export function sortValues(items: readonly Value[], keyOf: (item: Value) => Value, reverse: boolean): Value[] {
  const keyed = items.map((item) => ({ item, key: keyOf(item) }));
  return keyed
    .sort((a, b) => (reverse ? compareValues(b.key, a.key) : compareValues(a.key, b.key)))
    .map(({ item }) => item);
}

function findIndex(items: readonly Value[], value: Value): number {
  const at = items.findIndex((item) => equals(item, value));
  if (at < 0) throw templateError(`${repr(value)} is not in the list.`);
  return at;
}

/** Wraps a method that mutates its object, so that it returns None as in Python. */
function mutating<Self>(change: Method<Self>): Method<Self> {
  return (self, call) => {
    change(self, call);
    if (Array.isArray(self)) checkListLength(self.length);
    return null;
  };
}

const VALUE = { value: REQUIRED } as const;
/** Marks a `default` that was not given, since None is a valid default. */
const MISSING = new Tuple([]);

/** The methods that lists and tuples share. */
export const SEQUENCE_METHODS = methods<readonly Value[]>({
  index: method(VALUE, (items, { value }) => BigInt(findIndex(items, value))),
  count: method(VALUE, (items, { value }) => BigInt(items.filter((item) => equals(item, value)).length)),
});

export const LIST_METHODS = methods<Value[]>({
  ...Object.fromEntries(SEQUENCE_METHODS),
  append: mutating(method(VALUE, (list, { value }) => list.push(value))),
  extend: mutating(method(VALUE, (list, { value }) => [...iterate(value)].map((item) => list.push(item)))),
  insert: mutating(
    method({ index: REQUIRED, ...VALUE }, (list, { index, value }) => {
      // Shifting the later items counts against the render's limit on work, at a sixteenth of the usual cost each.
      chargeWork(list.length / 16);
      return list.splice(asInteger(index), 0, value);
    }),
  ),
  remove: mutating(method(VALUE, (list, { value }) => list.splice(findIndex(list, value), 1))),
  clear: mutating(method({}, (list) => list.splice(0))),
  // Here and below, `iterate` on a list serves to count its items against the render's limit on work.
  reverse: mutating(method({}, (list) => [...iterate(list.reverse())])),
  sort: mutating(
    method({ reverse: false }, (list, { reverse }) => {
      for (const [at, item] of sortValues(list, (each) => each, isTruthy(reverse)).entries()) list[at] = item;
      return null;
    }),
  ),
  copy: method({}, (list) => [...iterate(list)]),
  pop: method({ index: -1n }, (list, { index }) => {
    if (list.at(asInteger(index)) === undefined) throw templateError(`The list has no item ${repr(index)} to pop.`);
    return list.splice(asInteger(index), 1)[0] ?? null;
  }),
});

export const DICT_METHODS = methods<Dict>({
  keys: method({}, (dict) => [...iterate(dict)]),
  values: method({}, (dict) => [...iterate([...dict.values()])]),
  items: method({}, pairsOf),
  get: method({ key: REQUIRED, default: null }, (dict, args) => {
    const found = dict.get(findKey(dict, args.key));
    return found === undefined ? args.default : found;
  }),
  setdefault: method({ key: REQUIRED, default: null }, (dict, args) => {
    const key = findKey(dict, args.key);
    if (!dict.has(key)) dict.set(key, args.default);
    return dict.get(key) ?? null;
  }),
  pop: method({ key: REQUIRED, default: MISSING }, (dict, args) => {
    const key = findKey(dict, args.key);
    const found = dict.get(key);
    if (found === undefined && args.default === MISSING) throw templateError(`The dict has no key ${repr(key)}.`);
    dict.delete(key);
    return found === undefined ? args.default : found;
  }),
  update: mutating(updateDict),
  copy: method({}, (dict) => {
    chargeWork(dict.size);
    return dict instanceof LazyDict ? dict.copy() : new Map(dict);
  }),
  clear: method({}, (dict) => {
    dict.clear();
    return null;
  }),
});

/** Python's set. It keeps the order in which items were added. */
export class SetObject extends TemplateObject {
  readonly typeName = 'set';
  readonly members: Dict;

  constructor(items: readonly Value[]) {
    super();
    this.members = new Map(distinct(items).map((item) => [item, null]));
  }

  attribute(name: string): Value | undefined {
    return boundMethod(SET_METHODS, this, name);
  }

  override elements(): Value[] {
    return [...this.members.keys()];
  }

  override toText(): string {
    return this.members.size === 0 ? 'set()' : `{${repr(this.elements()).slice(1, -1)}}`;
  }

  override equals(other: Value): boolean {
    return other instanceof SetObject && equals(this.members, other.members);
  }

  override operate(operator: string, other: Value, reversed: boolean): Value | undefined {
    return operator === '-' && !reversed && other instanceof SetObject ? this.filterBy(other, false) : undefined;
  }

  /** The members that are in `other` if `shared`, otherwise those that are not. */
  filterBy(other: Value, shared: boolean): SetObject {
    const { members } = new SetObject(iterate(other));
    return new SetObject(this.elements().filter((item) => contains(members, item) === shared));
  }
}

const SET_METHODS = methods<SetObject>({
  add: mutating(method(VALUE, ({ members }, { value }) => members.set(findKey(members, value), null))),
  discard: mutating(method(VALUE, ({ members }, { value }) => members.delete(findKey(members, value)))),
  union: (set, { args }) => new SetObject([set, ...args].flatMap(iterate)),
  intersection: method(VALUE, (set, { value }) => set.filterBy(value, true)),
  difference: method(VALUE, (set, { value }) => set.filterBy(value, false)),
  symmetric_difference: method(
    VALUE,
    (set, { value }) =>
      new SetObject([set.filterBy(value, false), new SetObject(iterate(value)).filterBy(set, false)].flatMap(iterate)),
  ),
  issubset: method(VALUE, (set, { value }) => !set.filterBy(value, false).isTruthy()),
  issuperset: method(VALUE, (set, { value }) => iterate(value).every((item) => contains(set.members, item))),
  isdisjoint: method(VALUE, (set, { value }) => !set.filterBy(value, true).isTruthy()),
});
