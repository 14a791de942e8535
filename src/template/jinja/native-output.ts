/**
 * dbt's `as_bool`, `as_number`, `as_native` and `as_text` filters. They take effect only in a native render (see
 * `renderNative`), and only as the last filter of a `{{ … }}`.
 */

import { DqError, type Location } from '../../support/index.js';
import type { Expression } from './ast.js';
import { buildDict } from './compare.js';
import { templateError } from './errors.js';
import { parseExpression } from './parser.js';
import { repr, Tuple, toText, type Value } from './values.js';

/** The value of `{{ node }}` in a native render. The `as_…` filters read their text as a Python literal. */
export function nativeValue(node: Expression, value: Value): Value {
  if (node.kind !== 'filter') return value;
  if (node.name === 'as_text') return toText(value);
  if (!['as_bool', 'as_number', 'as_native'].includes(node.name)) return value;
  const text = toText(value);
  // Jinja's parser, which reads the literal here, takes these as constants. Python takes only `True`, `False`, `None`.
  const keptAsText = node.name === 'as_native' && /^(true|false|none)$/.test(text);
  const literal = keptAsText ? undefined : parseLiteral(text, node.location);
  if (node.name === 'as_native') return literal === undefined ? text : literal;
  const wanted = node.name === 'as_bool' ? ['boolean'] : ['bigint', 'number'];
  if (literal !== undefined && wanted.includes(typeof literal)) return literal;
  throw templateError(`"${node.name}" cannot convert ${repr(text)}.`);
}

function parseLiteral(text: string, location: Location): Value | undefined {
  try {
    return evaluateLiteral(parseExpression(text, location));
  } catch (error) {
    if (error instanceof DqError) return undefined;
    throw error;
  }
}

function evaluateLiteral(node: Expression): Value {
  if (node.kind === 'constant') return node.value;
  if (node.kind === 'list') return node.items.map(evaluateLiteral);
  if (node.kind === 'tuple') return new Tuple(node.items.map(evaluateLiteral));
  if (node.kind === 'dict')
    return buildDict(node.entries.map(([key, item]) => [evaluateLiteral(key), evaluateLiteral(item)]));
  const negated = node.kind === 'negative' ? evaluateLiteral(node.target) : undefined;
  if (typeof negated === 'bigint' || typeof negated === 'number') return -negated;
  throw templateError('This is not a literal.');
}
