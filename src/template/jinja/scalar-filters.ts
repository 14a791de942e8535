/** Jinja's filters on text and numbers, and the filters that dbt adds. filters.ts merges them with the rest. */

import { iterate, numberOf, sequenceOf } from './compare.js';
import { asFloat, asInteger, type Method, method, REQUIRED } from './define.js';
import { templateError } from './errors.js';
import { formatFixed, padText, percentFormat, truncateToInt } from './format.js';
import { dumpJson } from './json.js';
import { chargeWork, checkIntegerBits } from './limits.js';
import { capitalize, center, replace, splitLines, strip } from './string-methods.js';
import { isTruthy, joinBounded, repr, Tuple, toText, Undefined, type Value, wrongTypeError } from './values.js';

const HTML_ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&#34;',
  "'": '&#39;',
};

/** Python's `str`. It counts the text against the render's limit on work, at four characters an item. */
function textOf(value: Value): string {
  const text = toText(value);
  chargeWork(text.length / 4);
  return text;
}

const textFilter = (body: (text: string) => Value): Method<Value> => method({}, (value: Value) => body(textOf(value)));
const indentation = (width: Value): string =>
  typeof width === 'string' ? width : padText('', asInteger(width), ' ', '<');
const escapeHtml = textFilter((text) => text.replace(/[&<>"']/g, (char) => HTML_ENTITIES[char] ?? char));
const identityFilter = method({}, (value: Value) => value);

/** Python's `float`. Undefined if the value cannot be converted. */
function toFloat(value: Value): number | undefined {
  if (value instanceof Undefined) throw value.error();
  if (typeof value !== 'string') return numberOf(value) === undefined ? undefined : asFloat(value);
  const text = textOf(value)
    .trim()
    .replace(/(?<=\d)_(?=\d)/g, '');
  if (/^[-+]?(inf(inity)?|nan)$/i.test(text)) return Number(text.replace(/inf.*/i, 'Infinity'));
  return /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

/** Jinja's `int`, which also accepts the text of a float. Undefined if the value cannot be converted. */
function toInteger(value: Value, base: number): bigint | undefined {
  const number = numberOf(value);
  if (typeof number === 'bigint') return number;
  const prefix = { 2: '0b', 8: '0o', 10: '', 16: '0x' }[base];
  if (prefix === undefined) throw templateError('"int" reads the bases 2, 8, 10 and 16.');
  const text = typeof value === 'string' ? value.trim().toLowerCase() : '';
  const [, sign, digits = ''] = /^([-+]?)(\w+)$/.exec(text) ?? [];
  const bare = (prefix && digits.startsWith(prefix) ? digits.slice(2) : digits).replaceAll('_', '');
  checkIntegerBits(bare.length);
  if (bare && [...bare].every((digit) => Number.parseInt(digit, 36) < base)) {
    return BigInt(prefix + bare) * (sign === '-' ? -1n : 1n);
  }
  const float = toFloat(value);
  return float !== undefined && Number.isFinite(float) ? truncateToInt(float) : undefined;
}

function round(value: Value, digits: number, how: Value): Value {
  if (how === 'ceil' || how === 'floor') return Math[how](asFloat(value) * 10 ** digits) / 10 ** digits;
  if (how !== 'common') throw templateError('The method of "round" is "common", "ceil" or "floor".');
  if (typeof value === 'bigint' && digits >= 0) return value;
  const float = asFloat(value);
  if (!Number.isFinite(float)) return float;
  if (digits >= 0) return Number(formatFixed(float, Math.min(digits, 99)));
  const rounded = Number(formatFixed(float / 10 ** -digits, 0)) * 10 ** -digits;
  return typeof value === 'bigint' ? truncateToInt(rounded) : rounded;
}

function urlQuote(value: Value): string {
  return encodeURIComponent(Buffer.from(textOf(value)).toString()).replace(
    /[!'()*]/g,
    (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** Wraps at spaces, and cuts a word that is longer than `width`. */
function wrapLine(line: string, width: number): string[] {
  const lines: string[] = [];
  let current = '';
  for (const chunk of line.match(/\s+|\S+/g) ?? []) {
    if (current.length + chunk.length > width && chunk.length <= width) {
      lines.push(current.trimEnd());
      current = chunk.trimStart();
    } else current += chunk;
    for (; current.length > width; current = current.slice(width)) lines.push(current.slice(0, width));
  }
  return [...lines, current.trimEnd()].filter((each, at) => each !== '' || at === 0);
}

const defaultFilter = method({ default_value: '', boolean: false }, (value: Value, args) =>
  value instanceof Undefined || (isTruthy(args.boolean) && !isTruthy(value)) ? args.default_value : value,
);

export const SCALAR_FILTERS: Record<string, Method<Value>> = {
  default: defaultFilter,
  d: defaultFilter,
  string: textFilter((text) => text),
  safe: textFilter((text) => text),
  lower: textFilter((text) => text.toLowerCase()),
  upper: textFilter((text) => text.toUpperCase()),
  capitalize: textFilter(capitalize),
  title: textFilter((text) => text.replace(/[^-\s({[<]+/g, capitalize)),
  wordcount: textFilter((text) => BigInt(text.match(/[\p{L}\p{N}_]+/gu)?.length ?? 0)),
  striptags: textFilter((text) =>
    text
      .replace(/<[^<>]*>/g, '')
      .replace(/\s+/g, ' ')
      .trim(),
  ),
  escape: escapeHtml,
  e: escapeHtml,
  forceescape: escapeHtml,
  pprint: method({}, repr),
  trim: method({ chars: null }, (value, { chars }) => strip(textOf(value), chars)),
  center: method({ width: 80n }, (value, { width }) => center(textOf(value), asInteger(width), ' ')),
  replace: method({ old: REQUIRED, new: REQUIRED, count: null }, (value, args) =>
    replace(textOf(value), toText(args.old), toText(args.new), asInteger(args.count ?? -1n)),
  ),
  format: (value, { args, kwargs }) =>
    percentFormat(textOf(value), kwargs.size > 0 ? new Map(kwargs) : new Tuple(args)),
  indent: method({ width: 4n, first: false, blank: false }, (value, { width, first, blank }) => {
    const margin = indentation(width);
    const indented = ([at, line]: [number, string]): string => {
      const isIndented = at === 0 ? isTruthy(first) : line !== '' || isTruthy(blank);
      return isIndented ? margin + line : line;
    };
    return joinBounded(splitLines(`${textOf(value)}\n`).entries(), indented, '\n');
  }),
  truncate: method({ length: 255n, killwords: false, end: '...', leeway: 5n }, (value, args) => {
    const text = textOf(value);
    const end = toText(args.end);
    const length = asInteger(args.length);
    if (text.length <= length + asInteger(args.leeway ?? 5n)) return text;
    const kept = text.slice(0, length - end.length);
    return (isTruthy(args.killwords) || !kept.includes(' ') ? kept : kept.slice(0, kept.lastIndexOf(' '))) + end;
  }),
  wordwrap: method({ width: 79n, wrapstring: null }, (value, { width, wrapstring }) => {
    const lines = splitLines(textOf(value)).flatMap((line) => wrapLine(line, Math.max(1, asInteger(width))));
    return joinBounded(lines, String, toText(wrapstring ?? '\n'));
  }),
  urlencode: method({}, (value) => {
    const pairs = value instanceof Map ? [...value] : sequenceOf(value)?.map(iterate);
    if (!pairs) return urlQuote(value).replaceAll('%2F', '/');
    return joinBounded(pairs, (pair) => pair.map(urlQuote).join('='), '&').replaceAll('%20', '+');
  }),
  tojson: method({ indent: null }, (value, { indent }) =>
    dumpJson(value, { sortKeys: true, indent: indent === null ? undefined : indentation(indent) }).replace(
      /[<>&']/g,
      (char) => `\\u00${char.charCodeAt(0).toString(16)}`,
    ),
  ),
  int: method({ default: 0n, base: 10n }, (value, args) => toInteger(value, asInteger(args.base)) ?? args.default),
  float: method({ default: 0 }, (value, args) => toFloat(value) ?? args.default),
  abs: method({}, (value) => {
    const number = numberOf(value);
    if (number === undefined) throw wrongTypeError(value, 'a number');
    return number < 0 ? -number : number;
  }),
  round: method({ precision: 0n, method: 'common' }, (value, args) =>
    round(value, asInteger(args.precision), args.method),
  ),
  // dbt's filters convert only what a native render prints; see native-output.ts.
  as_text: identityFilter,
  as_bool: identityFilter,
  as_number: identityFilter,
  as_native: identityFilter,
  is_list: method({}, (value) => Array.isArray(value)),
};
