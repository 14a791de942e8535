/**
 * Finds keys that an object has twice, with different values. DuckDB reads the first value and most other programs the
 * last, so neither can be trusted.
 */
import type { WarehouseError } from '../../warehouse/index.js';
import { fileError } from '../errors.js';
import { streamLines } from '../file-io.js';
import type { FileLoadContext } from '../load-context.js';
import type { PlainText } from '../plain-text.js';
import { JSON_TOKEN } from './syntax.js';

interface OpenObject {
  /** The first token of each key's value. */
  readonly values: Map<string, string>;
  /** The key that was read last. */
  key: string;
}

/**
 * An error for each column that has a repeated key, at any depth. Throws if the repeated key is one of those that lead
 * to the rows (the `records` option). The file must be valid JSON.
 */
export async function findRepeatedKeys(
  context: FileLoadContext,
  { file, path }: PlainText,
): Promise<Map<string, WarehouseError>> {
  const { records = [] } = context.options;
  const errors = new Map<string, WarehouseError>();
  const objects: OpenObject[] = [];
  let line = 0;
  const report = (): void => {
    const keys = objects.map(({ key }) => key);
    const column = keys[records.length];
    const isInRecords = records.every((key, at) => at >= keys.length || key === keys[at]);
    if (!isInRecords || (column !== undefined && errors.has(column))) return;
    const error = fileError(
      file,
      line,
      `An object has the key ${JSON.stringify(keys.at(-1))} more than once, and programs differ on which value counts.`,
      'Write each key once in an object.',
    );
    if (column === undefined) throw error;
    errors.set(column, error);
  };

  let previous = '';
  for await (const content of streamLines(path, context.signal)) {
    line++;
    for (const [token] of content.matchAll(JSON_TOKEN)) {
      const object = objects.at(-1);
      if (object && token === ':') object.key = JSON.parse(previous) as string;
      if (object && previous === ':') {
        const earlier = object.values.get(object.key);
        // Only first tokens are compared, so two objects or two lists always count as different.
        if (earlier !== undefined && (earlier !== token || token === '{' || token === '[')) report();
        object.values.set(object.key, token);
      }
      if (token === '{') objects.push({ values: new Map(), key: '' });
      else if (token === '}') objects.pop();
      previous = token;
    }
  }
  return errors;
}
