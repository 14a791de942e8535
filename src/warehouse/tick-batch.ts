/** Gathers the look-ups that are made in one tick of the event loop, so that they share a call to the catalog. */
import { setImmediate } from 'node:timers/promises';

/** Returns a function that looks up one key. `lookUpAll` gives a result for each key, in the same order. */
export function batchByTick<Key, Result>(
  lookUpAll: (keys: readonly Key[]) => Promise<readonly Result[]>,
): (key: Key) => Promise<Result | undefined> {
  let next: { readonly keys: Key[]; readonly results: Promise<readonly Result[]> } | undefined;
  return async (key) => {
    if (!next) {
      const keys: Key[] = [];
      const results = setImmediate().then(() => {
        next = undefined;
        return lookUpAll(keys);
      });
      next = { keys, results };
    }
    const index = next.keys.push(key) - 1;
    return (await next.results)[index];
  };
}
