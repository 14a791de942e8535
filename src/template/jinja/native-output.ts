import { DqError, type Location } from '../../support/errors.js';
import type { Expression } from './ast.js';
import { dictOf } from './compare.js';
import { parseExpression } from './parser.js';
import { repr, Tuple, toText, type Value } from './values.js';

/** What a native render makes of `{{ node }}`: dbt's `as_…` filters read their text as a Python literal. */
export function nativeValue(node: Expression, value: Value): Value {
  if (node.kind !== 'filter') return value;
  if (node.name === 'as_text') return toText(value);
  if (!['as_bool', 'as_number', 'as_native'].includes(node.name)) return value;
  const text = toText(value);
  const keptAsText = node.name === 'as_native' && /^(true|false|none)$/.test(text);
  const literal = keptAsText ? undefined : literalOf(text, node.location);
  if (node.name === 'as_native') return literal === undefined ? text : literal;
  const wanted = node.name === 'as_bool' ? ['boolean'] : ['bigint', 'number'];
  if (literal !== undefined && wanted.includes(typeof literal)) return literal;
  throw new DqError(`"${node.name}" cannot convert ${repr(text)}.`);
}

function literalOf(text: string, location: Location): Value | undefined {
  try {
    return constantOf(parseExpression(text, location));
  } catch (error) {
    if (error instanceof DqError) return undefined;
    throw error;
  }
}

function constantOf(node: Expression): Value {
  if (node.kind === 'constant') return node.value;
  if (node.kind === 'list') return node.items.map(constantOf);
  if (node.kind === 'tuple') return new Tuple(node.items.map(constantOf));
  if (node.kind === 'dict') return dictOf(node.entries.map(([key, item]) => [constantOf(key), constantOf(item)]));
  const negated = node.kind === 'negative' ? constantOf(node.target) : undefined;
  if (typeof negated === 'bigint' || typeof negated === 'number') return -negated;
  throw new DqError('This is not a literal.');
}
