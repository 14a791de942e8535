/** Gathers the look-ups that are made in one tick of the event loop, so that they share a call to the catalog. */
import { setImmediate } from 'node:timers/promises';

/** Returns a function that looks up one key. `lookUpAll` gives a result for each key, in the same order. */
export function batchByTick<Key, Result>(
  lookUpAll: (keys: readonly Key[]) => Promise<readonly Result[]>,
): (key: Key) => Promise<Result | undefined> {
  let openBatch: { readonly keys: Key[]; readonly results: Promise<readonly Result[]> } | undefined;
  return async (key) => {
    if (!openBatch) {
      const keys: Key[] = [];
      const results = setImmediate().then(() => {
        openBatch = undefined;
        return lookUpAll(keys);
      });
      openBatch = { keys, results };
    }
    const index = openBatch.keys.push(key) - 1;
    return (await openBatch.results)[index];
  };
}
