import { chunks } from '../../support/collections.js';
import { DqError } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import { getAttribute, getPath } from './access.js';
import { pairsOf, sorted } from './collection-methods.js';
import { compare, distinct, elementsOf, equals, iterate, lengthOf, numberOf } from './compare.js';
import { checkListLength } from './limits.js';
import { asDict, asInteger, asText, type Method, type Methods, method, methods, REQUIRED } from './native.js';
import { COMPARISONS, type Comparison, calculate } from './operators.js';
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

export function filterNamed(name: string): Method<Value> {
  return named('filter', FILTERS, name);
}

export function testNamed(name: string): Method<Value> {
  return named('test', TESTS, name);
}

function named(kind: string, table: Methods<Value>, name: string): Method<Value> {
  const found = table.get(name);
  if (!found) throw new DqError(`dq has no Jinja ${kind} "${name}".`, { hint: didYouMean(name, table.keys()) });
  return found;
}

/** What `groupby` yields: a pair whose halves also have names. */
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

function picker(attribute: Value, caseSensitive: Value = true, fallback: Value = null): (item: Value) => Value {
  return (item) => {
    const found = attribute === null ? item : getPath(item, attribute);
    const value = found instanceof Undefined && fallback !== null ? fallback : found;
    return typeof value === 'string' && !isTruthy(caseSensitive) ? value.toLowerCase() : value;
  };
}

function selection(keep: boolean, byAttribute: boolean): Method<Value> {
  return async (value, call) => {
    const pick = picker(byAttribute ? (call.args[0] ?? null) : null);
    const [name, ...args] = call.args.slice(Number(byAttribute));
    const test: Method<Value> = name === undefined ? isTruthy : testNamed(asText(name));
    const kept: Value[] = [];
    for (const item of isTruthy(value) ? iterate(value) : []) {
      call.run.budget.step();
      if (isTruthy(await test(pick(item), { ...call, args })) === keep) kept.push(item);
    }
    return kept;
  };
}

function extreme(sign: number): Method<Value> {
  return method({ case_sensitive: false, attribute: null }, (value: Value, args) => {
    const key = picker(args.attribute, args.case_sensitive);
    const items = iterate(value);
    if (items.length === 0) return noItem();
    return items.reduce((best, item) => (compare(key(item), key(best)) * sign > 0 ? item : best));
  });
}

const noItem = (): Undefined => new Undefined('The list is empty.');
const itemAt = (at: number): Method<Value> =>
  method({}, (value: Value) => {
    const item = iterate(value).at(at);
    return item === undefined ? noItem() : item;
  });
const length = method({}, (value: Value) => BigInt(lengthOf(value)));

function positiveCount(value: Value): number {
  const count = asInteger(value);
  if (count < 1) throw new DqError('The count must be 1 or more.');
  checkListLength(count);
  return count;
}

const FILTERS: Methods<Value> = methods<Value>({
  ...SCALAR_FILTERS,
  length,
  count: length,
  first: itemAt(0),
  last: itemAt(-1),
  min: extreme(-1),
  max: extreme(1),
  select: selection(true, false),
  reject: selection(false, false),
  selectattr: selection(true, true),
  rejectattr: selection(false, true),
  list: method({}, (value) => [...iterate(value)]),
  items: method({}, (value) => (value instanceof Undefined ? [] : pairsOf(asDict(value)))),
  attr: method({ name: REQUIRED }, (value, { name }) => getAttribute(value, toText(name))),
  random: method({}, (value) => iterate(value)[Math.floor(Math.random() * lengthOf(value))] ?? noItem()),
  reverse: method({}, (value) => {
    const reversed = iterate(value).toReversed();
    return typeof value === 'string' ? reversed.join('') : reversed;
  }),
  join: method({ d: '', attribute: null }, (value, { d, attribute }) =>
    joinBounded(iterate(value).map(picker(attribute)), toText, toText(d)),
  ),
  sum: method({ attribute: null, start: 0n }, (value, { attribute, start }) =>
    iterate(value)
      .map(picker(attribute))
      .reduce((total, item) => calculate('+', total, item), start),
  ),
  unique: method({ case_sensitive: false, attribute: null }, (value, args) =>
    distinct(iterate(value), picker(args.attribute, args.case_sensitive)),
  ),
  sort: method({ reverse: false, case_sensitive: false, attribute: null }, (value, args) => {
    const paths = typeof args.attribute === 'string' ? args.attribute.split(',') : [args.attribute];
    const keys = paths.map((path) => picker(path, args.case_sensitive));
    return sorted(iterate(value), (item) => keys.map((key) => key(item)), isTruthy(args.reverse));
  }),
  dictsort: method({ case_sensitive: false, by: 'key', reverse: false }, (value, args) =>
    sorted(pairsOf(asDict(value)), picker(args.by === 'value' ? 1n : 0n, args.case_sensitive), isTruthy(args.reverse)),
  ),
  groupby: method({ attribute: REQUIRED, default: null, case_sensitive: false }, (value, args) => {
    const key = picker(args.attribute, args.case_sensitive, args.default);
    const groups: Group[] = [];
    for (const item of sorted(iterate(value), key, false)) {
      const last = groups.at(-1);
      if (last && equals(key(last.list[0] ?? null), key(item))) last.list.push(item);
      else groups.push(new Group(picker(args.attribute, true, args.default)(item), [item]));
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
    const [items, count] = [iterate(value), positiveCount(slices)];
    const [size, longer] = [Math.floor(items.length / count), items.length % count];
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
      if (attribute === undefined) throw new DqError('"map" needs the name of a filter, or "attribute=".');
      return items.map(picker(attribute, true, call.kwargs.get('default')));
    }
    const filter = filterNamed(asText(name));
    const mapped: Value[] = [];
    for (const item of items) {
      call.run.budget.step();
      mapped.push(await filter(item, { ...call, args }));
    }
    return mapped;
  },
});

const is = (test: (value: Value) => boolean): Method<Value> => method({}, test);
const against = (test: (value: Value, other: Value) => boolean): Method<Value> =>
  method({ other: REQUIRED }, (value: Value, { other }) => test(value, other));

const COMPARISON_NAMES: readonly (readonly [Comparison, ...string[]])[] = [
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
    COMPARISON_NAMES.flatMap((names) => names.map((name) => [name, against(COMPARISONS[names[0]])])),
  ),
  defined: is((value) => !(value instanceof Undefined)),
  undefined: is((value) => value instanceof Undefined),
  none: is((value) => value === null),
  true: is((value) => value === true),
  false: is((value) => value === false),
  boolean: is((value) => typeof value === 'boolean'),
  integer: is((value) => typeof value === 'bigint'),
  float: is((value) => typeof value === 'number'),
  number: is((value) => numberOf(value) !== undefined),
  string: is((value) => typeof value === 'string'),
  mapping: is((value) => value instanceof Map || (value instanceof TemplateObject && value.isMapping)),
  iterable: is((value) => elementsOf(value) !== undefined),
  sequence: is((value) => elementsOf(value) !== undefined),
  callable: is((value) => value instanceof TemplateFunction),
  lower: is((value) => isLower(toText(value))),
  upper: is((value) => isUpper(toText(value))),
  odd: is((value) => equals(calculate('%', value, 2n), 1n)),
  even: is((value) => equals(calculate('%', value, 2n), 0n)),
  filter: is((value) => FILTERS.has(toText(value))),
  test: is((value) => TESTS.has(toText(value))),
  divisibleby: against((value, other) => equals(calculate('%', value, other), 0n)),
  sameas: against((value, other) => value === other),
});
