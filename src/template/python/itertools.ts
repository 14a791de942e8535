/** `modules.itertools`. Its functions return lists, so the infinite iterators are left out. */

import {
  asInteger,
  byName,
  calculate,
  chargeWork,
  checkListLength,
  defineFunction,
  getSlice,
  isTruthy,
  iterate,
  REQUIRED,
  RecordObject,
  TemplateFunction,
  Tuple,
  type Value,
} from '../jinja/index.js';

/**
 * Python's `zip`. `length` is `Math.min` to stop at the shortest source, or `Math.max` to pad the others with `fill`.
 */
export function zip(sources: readonly Value[], length: (...lengths: number[]) => number, fill: Value = null): Tuple[] {
  const lists = sources.map(iterate);
  const count = lists.length === 0 ? 0 : length(...lists.map((list) => list.length));
  chargeWork(count * lists.length);
  return Array.from(
    { length: count },
    (_, at) => new Tuple(lists.map((list) => (at < list.length ? (list[at] ?? null) : fill))),
  );
}

/**
 * Every tuple of one item from each pool that `allowed` accepts. It is given the indexes chosen so far, and the next.
 */
function buildTuples(
  pools: readonly (readonly Value[])[],
  allowed: (chosen: readonly number[], next: number) => boolean,
): Tuple[] {
  let paths: number[][] = [[]];
  for (const pool of pools) {
    const longer: number[][] = [];
    for (const path of paths) {
      chargeWork(pool.length * (path.length + 1));
      for (const at of pool.keys()) if (allowed(path, at)) checkListLength(longer.push([...path, at]));
    }
    paths = longer;
  }
  return paths.map((path) => new Tuple(path.map((at, depth) => pools[depth]?.[at] ?? null)));
}

function repeatItem<Item>(item: Item, times: Value): Item[] {
  const length = Math.max(0, asInteger(times));
  checkListLength(length);
  chargeWork(length);
  return Array.from({ length }, () => item);
}

/** Defines `permutations` or one of the `combinations` functions. */
function combinatoricFunction(name: string, allowed: Parameters<typeof buildTuples>[1]): TemplateFunction {
  return defineFunction(name, { iterable: REQUIRED, r: null }, ({ iterable, r }) => {
    const items = iterate(iterable);
    return buildTuples(repeatItem(items, r ?? BigInt(items.length)), allowed);
  });
}

export const ITERTOOLS = new RecordObject(
  'itertools module',
  byName(
    new TemplateFunction('product', ({ args, kwargs }) =>
      buildTuples(
        repeatItem(args, kwargs.get('repeat') ?? 1n).flatMap((pools) => pools.map(iterate)),
        () => true,
      ),
    ),
    combinatoricFunction('permutations', (chosen, next) => !chosen.includes(next)),
    combinatoricFunction('combinations', (chosen, next) => next > (chosen.at(-1) ?? -1)),
    combinatoricFunction('combinations_with_replacement', (chosen, next) => next >= (chosen.at(-1) ?? 0)),
    new TemplateFunction(
      'chain',
      ({ args }) => args.flatMap(iterate),
      new Map([
        [
          'from_iterable',
          defineFunction('from_iterable', { iterable: REQUIRED }, ({ iterable }) => iterate(iterable).flatMap(iterate)),
        ],
      ]),
    ),
    new TemplateFunction('zip_longest', ({ args, kwargs }) => zip(args, Math.max, kwargs.get('fillvalue'))),
    new TemplateFunction('islice', ({ args: [items = null, ...bounds] }) => {
      const [start = null, stop = null, step = null] = bounds.length === 1 ? [null, ...bounds] : bounds;
      return getSlice([...iterate(items)], start, stop, step);
    }),
    defineFunction('repeat', { object: REQUIRED, times: REQUIRED }, ({ object, times }) => repeatItem(object, times)),
    defineFunction('compress', { data: REQUIRED, selectors: REQUIRED }, ({ data, selectors }) => {
      const kept = iterate(selectors);
      return iterate(data).filter((_, at) => isTruthy(kept[at] ?? null));
    }),
    defineFunction('accumulate', { iterable: REQUIRED }, ({ iterable }) => {
      const totals: Value[] = [];
      for (const item of iterate(iterable))
        totals.push(totals.length > 0 ? calculate('+', totals.at(-1) ?? null, item) : item);
      return totals;
    }),
  ),
);
