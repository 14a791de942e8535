/** Reads the settings of a warehouse that its dbt adapter shows to templates in `target`. */
import type { Fields } from '../yaml/index.js';
import { isNull, type JsonValue, toJson } from '../yaml/index.js';

/**
 * Each key of `defaults`, with its written value if it has one. This only copies: it validates no value, and a key that
 * nothing else reads is still reported as unknown.
 */
export function pickTargetFields({ entries }: Fields, defaults: Record<string, JsonValue>): Record<string, JsonValue> {
  const read = (key: string): JsonValue | undefined => {
    const node = entries.get(key)?.value;
    return node && !isNull(node) ? toJson(node) : undefined;
  };
  return Object.fromEntries(Object.entries(defaults).map(([key, fallback]) => [key, read(key) ?? fallback]));
}
