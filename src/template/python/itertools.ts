import { getSlice } from '../jinja/access.js';
import { iterate } from '../jinja/compare.js';
import { checkListLength, touch } from '../jinja/limits.js';
import { asInteger, byName, defineFunction, REQUIRED, RecordObject } from '../jinja/native.js';
import { calculate } from '../jinja/operators.js';
import { isTruthy, TemplateFunction, Tuple, type Value } from '../jinja/values.js';

/** `length` picks the shortest or the longest. */
export function zip(sources: readonly Value[], length: (...lengths: number[]) => number, fill: Value = null): Tuple[] {
  const lists = sources.map(iterate);
  const count = lists.length === 0 ? 0 : length(...lists.map((list) => list.length));
  touch(count * lists.length);
  return Array.from(
    { length: count },
    (_, at) => new Tuple(lists.map((list) => (at < list.length ? (list[at] ?? null) : fill))),
  );
}

/** One item from each pool, in order, for each choice of positions that `allowed` lets through. */
function choices(
  pools: readonly (readonly Value[])[],
  allowed: (chosen: readonly number[], next: number) => boolean,
): Tuple[] {
  let paths: number[][] = [[]];
  for (const pool of pools) {
    const longer: number[][] = [];
    for (const path of paths) {
      touch(pool.length * (path.length + 1));
      for (const at of pool.keys()) if (allowed(path, at)) checkListLength(longer.push([...path, at]));
    }
    paths = longer;
  }
  return paths.map((path) => new Tuple(path.map((at, depth) => pools[depth]?.[at] ?? null)));
}

function repeated<Item>(item: Item, times: Value): Item[] {
  const length = Math.max(0, asInteger(times));
  checkListLength(length);
  touch(length);
  return Array.from({ length }, () => item);
}

function selections(name: string, allowed: Parameters<typeof choices>[1]): TemplateFunction {
  return defineFunction(name, { iterable: REQUIRED, r: null }, ({ iterable, r }) => {
    const items = iterate(iterable);
    return choices(repeated(items, r ?? BigInt(items.length)), allowed);
  });
}

/** `modules.itertools`, as lists. Its endless iterators are left out. */
export const ITERTOOLS = new RecordObject(
  'itertools module',
  byName(
    new TemplateFunction('product', ({ args, kwargs }) =>
      choices(
        repeated(args, kwargs.get('repeat') ?? 1n).flatMap((pools) => pools.map(iterate)),
        () => true,
      ),
    ),
    selections('permutations', (chosen, next) => !chosen.includes(next)),
    selections('combinations', (chosen, next) => next > (chosen.at(-1) ?? -1)),
    selections('combinations_with_replacement', (chosen, next) => next >= (chosen.at(-1) ?? 0)),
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
    defineFunction('repeat', { object: REQUIRED, times: REQUIRED }, ({ object, times }) => repeated(object, times)),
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
