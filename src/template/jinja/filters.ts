/**
 * Looks up Jinja's filters (`x | f`) and tests (`x is t`) by name, and defines the tests and the filters on
 * collections. They share a file because each uses the other: `select` runs a test, and `is filter` looks up a filter.
 * The filters on text and numbers are in scalar-filters.ts.
 */

import { chunks, didYouMean } from '../../support/index.js';
import { getAttribute, getPath } from './access.js';
import { pairsOf, sortValues } from './collection-methods.js';
import { compareValues, distinct, elementsOf, equals, iterate, lengthOf, numberOf } from './compare.js';
import { asDict, asInteger, asText, type Method, type Methods, method, methods, REQUIRED } from './define.js';
import { templateError } from './errors.js';
import { checkListLength } from './limits.js';
import { COMPARISONS, type ComparisonOperator, calculate } from './operators.js';
import { SCALAR_FILTERS } from './scalar-filters.js';
import { isLower, isUpper } from './string-methods.js';
import {
  isTruthy,
  joinBounded,
  TemplateFunction,
  TemplateObject,
  Tuple,
  toText,
  Undefined,
  type Value,
} from './values.js';

export function getFilter(name: string): Method<Value> {
  return lookUp('filter', FILTERS, name);
}

export function getTest(name: string): Method<Value> {
  return lookUp('test', TESTS, name);
}

function lookUp(kind: string, table: Methods<Value>, name: string): Method<Value> {
  const found = table.get(name);
  if (!found) throw templateError(`dq has no Jinja ${kind} "${name}".`, { hint: didYouMean(name, table.keys()) });
  return found;
}

/** One group from `groupby`: a pair whose items can also be read as `grouper` and `list`. */
class Group extends TemplateObject {
  readonly typeName = 'tuple';

  constructor(
    readonly grouper: Value,
    readonly list: Value[],
  ) {
    super();
  }

  attribute(name: string): Value | undefined {
    return name === 'grouper' || name === 'list' ? this[name] : undefined;
  }

  override item(key: Value): Value | undefined {
    return typeof key === 'bigint' ? this.elements().at(Number(key)) : undefined;
  }

  override elements(): Value[] {
    return [this.grouper, this.list];
  }

  override toText(): string {
    return toText(new Tuple(this.elements()));
  }
}

/**
 * Makes the function that gets an item's key, from a filter's `attribute`, `case_sensitive` and `default` arguments.
 */
function keyGetter(attribute: Value, caseSensitive: Value = true, fallback: Value = null): (item: Value) => Value {
  return (item) => {
    const found = attribute === null ? item : getPath(item, attribute);
    const value = found instanceof Undefined && fallback !== null ? fallback : found;
    return typeof value === 'string' && !isTruthy(caseSensitive) ? value.toLowerCase() : value;
  };
}

/** Makes `select`, `reject`, `selectattr` or `rejectattr`. `keep` says whether items that pass the test are kept. */
function selectFilter({ keep, byAttribute }: { keep: boolean; byAttribute: boolean }): Method<Value> {
  return async (value, call) => {
    const pick = keyGetter(byAttribute ? (call.args[0] ?? null) : null);
    const [name, ...args] = call.args.slice(byAttribute ? 1 : 0);
    const test: Method<Value> = name === undefined ? isTruthy : getTest(asText(name));
    const kept: Value[] = [];
    for (const item of isTruthy(value) ? iterate(value) : []) {
      call.run.budget.step();
      if (isTruthy(await test(pick(item), { ...call, args })) === keep) kept.push(item);
    }
    return kept;
  };
}

/** Makes `max` (sign 1) or `min` (sign -1). */
function extremumFilter(sign: number): Method<Value> {
  return method({ case_sensitive: false, attribute: null }, (value: Value, args) => {
    const key = keyGetter(args.attribute, args.case_sensitive);
    const items = iterate(value);
    if (items.length === 0) return emptyListResult();
    return items.reduce((best, item) => (compareValues(key(item), key(best)) * sign > 0 ? item : best));
  });
}

const emptyListResult = (): Undefined => new Undefined('The list is empty.');
const itemFilter = (at: number): Method<Value> =>
  method({}, (value: Value) => {
    const item = iterate(value).at(at);
    return item === undefined ? emptyListResult() : item;
  });
const length = method({}, (value: Value) => BigInt(lengthOf(value)));

function positiveCount(value: Value): number {
  const count = asInteger(value);
  if (count < 1) throw templateError('The count must be 1 or more.');
  checkListLength(count);
  return count;
}

const FILTERS: Methods<Value> = methods<Value>({
  ...SCALAR_FILTERS,
  length,
  count: length,
  first: itemFilter(0),
  last: itemFilter(-1),
  min: extremumFilter(-1),
  max: extremumFilter(1),
  select: selectFilter({ keep: true, byAttribute: false }),
  reject: selectFilter({ keep: false, byAttribute: false }),
  selectattr: selectFilter({ keep: true, byAttribute: true }),
  rejectattr: selectFilter({ keep: false, byAttribute: true }),
  list: method({}, (value) => [...iterate(value)]),
  items: method({}, (value) => (value instanceof Undefined ? [] : pairsOf(asDict(value)))),
  attr: method({ name: REQUIRED }, (value, { name }) => getAttribute(value, toText(name))),
  random: method({}, (value) => iterate(value)[Math.floor(Math.random() * lengthOf(value))] ?? emptyListResult()),
  reverse: method({}, (value) => {
    const reversed = iterate(value).toReversed();
    return typeof value === 'string' ? reversed.join('') : reversed;
  }),
  join: method({ d: '', attribute: null }, (value, { d, attribute }) =>
    joinBounded(iterate(value).map(keyGetter(attribute)), toText, toText(d)),
  ),
  sum: method({ attribute: null, start: 0n }, (value, { attribute, start }) =>
    iterate(value)
      .map(keyGetter(attribute))
      .reduce((total, item) => calculate('+', total, item), start),
  ),
  unique: method({ case_sensitive: false, attribute: null }, (value, args) =>
    distinct(iterate(value), keyGetter(args.attribute, args.case_sensitive)),
  ),
  sort: method({ reverse: false, case_sensitive: false, attribute: null }, (value, args) => {
    const paths = typeof args.attribute === 'string' ? args.attribute.split(',') : [args.attribute];
    const keys = paths.map((path) => keyGetter(path, args.case_sensitive));
    return sortValues(iterate(value), (item) => keys.map((key) => key(item)), isTruthy(args.reverse));
  }),
  dictsort: method({ case_sensitive: false, by: 'key', reverse: false }, (value, args) =>
    sortValues(
      pairsOf(asDict(value)),
      keyGetter(args.by === 'value' ? 1n : 0n, args.case_sensitive),
      isTruthy(args.reverse),
    ),
  ),
  groupby: method({ attribute: REQUIRED, default: null, case_sensitive: false }, (value, args) => {
    const key = keyGetter(args.attribute, args.case_sensitive, args.default);
    const groups: Group[] = [];
    for (const item of sortValues(iterate(value), key, false)) {
      const last = groups.at(-1);
      if (last && equals(key(last.list[0] ?? null), key(item))) last.list.push(item);
      // The group's key keeps the letter case of its first item.
      else groups.push(new Group(keyGetter(args.attribute, true, args.default)(item), [item]));
    }
    return groups;
  }),
  batch: method({ linecount: REQUIRED, fill_with: null }, (value, { linecount, fill_with }) => {
    const size = positiveCount(linecount);
    const batches = chunks(iterate(value), size);
    const last = batches.at(-1);
    while (last && fill_with !== null && last.length < size) last.push(fill_with);
    return batches;
  }),
  slice: method({ slices: REQUIRED, fill_with: null }, (value, { slices, fill_with }) => {
    const items = iterate(value);
    const count = positiveCount(slices);
    const size = Math.floor(items.length / count);
    // This many slices, from the first, have one item more.
    const longer = items.length % count;
    const start = (at: number): number => at * size + Math.min(at, longer);
    return Array.from({ length: count }, (_, at) => [
      ...items.slice(start(at), start(at + 1)),
      ...(fill_with !== null && at >= longer ? [fill_with] : []),
    ]);
  }),
  map: async (value, call) => {
    const items = isTruthy(value) ? iterate(value) : [];
    const [name, ...args] = call.args;
    if (name === undefined) {
      const attribute = call.kwargs.get('attribute');
      if (attribute === undefined) throw templateError('"map" needs the name of a filter, or "attribute=".');
      return items.map(keyGetter(attribute, true, call.kwargs.get('default')));
    }
    const filter = getFilter(asText(name));
    const mapped: Value[] = [];
    for (const item of items) {
      call.run.budget.step();
      mapped.push(await filter(item, { ...call, args }));
    }
    return mapped;
  },
});

const unaryTest = (test: (value: Value) => boolean): Method<Value> => method({}, test);
const binaryTest = (test: (value: Value, other: Value) => boolean): Method<Value> =>
  method({ other: REQUIRED }, (value: Value, { other }) => test(value, other));

/** Each comparison, followed by its other names as a test. */
const COMPARISON_NAMES: readonly (readonly [ComparisonOperator, ...string[]])[] = [
  ['==', 'eq', 'equalto'],
  ['!=', 'ne'],
  ['<', 'lt', 'lessthan'],
  ['<=', 'le'],
  ['>', 'gt', 'greaterthan'],
  ['>=', 'ge'],
  ['in'],
];

const TESTS: Methods<Value> = methods<Value>({
  ...Object.fromEntries(
    COMPARISON_NAMES.flatMap((names) => names.map((name) => [name, binaryTest(COMPARISONS[names[0]])])),
  ),
  defined: unaryTest((value) => !(value instanceof Undefined)),
  undefined: unaryTest((value) => value instanceof Undefined),
  none: unaryTest((value) => value === null),
  true: unaryTest((value) => value === true),
  false: unaryTest((value) => value === false),
  boolean: unaryTest((value) => typeof value === 'boolean'),
  integer: unaryTest((value) => typeof value === 'bigint'),
  float: unaryTest((value) => typeof value === 'number'),
  number: unaryTest((value) => numberOf(value) !== undefined),
  string: unaryTest((value) => typeof value === 'string'),
  mapping: unaryTest((value) => value instanceof Map || (value instanceof TemplateObject && value.isMapping)),
  iterable: unaryTest((value) => elementsOf(value) !== undefined),
  sequence: unaryTest((value) => elementsOf(value) !== undefined),
  callable: unaryTest((value) => value instanceof TemplateFunction),
  lower: unaryTest((value) => isLower(toText(value))),
  upper: unaryTest((value) => isUpper(toText(value))),
  odd: unaryTest((value) => equals(calculate('%', value, 2n), 1n)),
  even: unaryTest((value) => equals(calculate('%', value, 2n), 0n)),
  filter: unaryTest((value) => FILTERS.has(toText(value))),
  test: unaryTest((value) => TESTS.has(toText(value))),
  divisibleby: binaryTest((value, other) => equals(calculate('%', value, other), 0n)),
  sameas: binaryTest((value, other) => value === other),
});
