import { DqError } from '../../support/errors.js';
import { iterate, sequenceOf } from './compare.js';
import { formatValue, pad } from './format.js';
import { checkListLength, checkTextLength } from './limits.js';
import { asInteger, asText, type Method, method, methods, REQUIRED } from './native.js';
import { type Call, isTruthy, joinBounded, repr, Tuple, type Value } from './values.js';

export function strip(text: string, characters: Value, sides: 'both' | 'start' | 'end' = 'both'): string {
  if (characters === null)
    return sides === 'both' ? text.trim() : sides === 'start' ? text.trimStart() : text.trimEnd();
  const stripped = asText(characters);
  let [start, end] = [0, text.length];
  while (sides !== 'end' && start < end && stripped.includes(text.charAt(start))) start++;
  while (sides !== 'start' && start < end && stripped.includes(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

export function replace(text: string, old: string, replacement: string, count: number): string {
  const pieces = old === '' ? ['', ...text, ''] : text.split(old);
  const replaced = count < 0 ? pieces.length - 1 : Math.min(count, pieces.length - 1);
  checkTextLength(text.length + replaced * (replacement.length - old.length));
  return [pieces.slice(0, replaced + 1).join(replacement), ...pieces.slice(replaced + 1)].join(old);
}

export function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1).toLowerCase();
}

export function center(text: string, width: number, fill: string): string {
  // Python puts the odd space on the left when the width is odd.
  const nudged = width % 2 === 1 && text.length % 2 === 0 && text.length < width ? fill + text : text;
  return pad(nudged, width, fill, '^');
}

export function splitLines(text: string, keepEnds = false): string[] {
  const lines = text.match(/[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g) ?? [];
  return keepEnds ? [...lines] : lines.map((line) => strip(line, '\r\n', 'end'));
}

export const isLower = (text: string): boolean => text === text.toLowerCase() && text !== text.toUpperCase();
export const isUpper = (text: string): boolean => text === text.toUpperCase() && text !== text.toLowerCase();

function split(text: string, separator: Value, most: number): string[] {
  if (separator === '') throw new DqError('Cannot split on empty text.');
  if (separator !== null) {
    const pieces = text.split(asText(separator));
    checkListLength(pieces.length);
    if (most < 0 || pieces.length <= most + 1) return pieces;
    return [...pieces.slice(0, most), pieces.slice(most).join(asText(separator))];
  }
  const pieces: string[] = [];
  for (const word of text.matchAll(/\S+/g)) {
    if (pieces.length === most) return [...pieces, text.slice(word.index)];
    checkListLength(pieces.push(word[0]));
  }
  return pieces;
}

const reverse = (text: string): string => [...text].reverse().join('');
const title = (text: string): string => text.replace(/\p{L}+/gu, capitalize);
const plain = (body: (text: string) => Value): Method<string> => method({}, body);
const matching = (pattern: RegExp): Method<string> => plain((text) => pattern.test(text));
const span = (text: string, start: Value, end: Value): string =>
  text.slice(asInteger(start ?? 0n), end === null ? undefined : asInteger(end));

const SEARCH = { sub: REQUIRED, start: null, end: null } as const;
const PADDING = { width: REQUIRED, fillchar: ' ' } as const;

function finder(direction: 'indexOf' | 'lastIndexOf', required: boolean): Method<string> {
  return method(SEARCH, (text: string, { sub, start, end }) => {
    const at = span(text, start, end)[direction](asText(sub));
    if (at < 0 && required) throw new DqError(`The text does not hold ${repr(sub)}.`);
    return BigInt(at < 0 ? -1 : [...text.slice(0, at + text.length - span(text, start, null).length)].length);
  });
}

function affix(test: 'startsWith' | 'endsWith'): Method<string> {
  return method(SEARCH, (text: string, { sub, start, end }) =>
    (sequenceOf(sub) ?? [sub]).some((each) => span(text, start, end)[test](asText(each))),
  );
}

function partition(direction: 'indexOf' | 'lastIndexOf'): Method<string> {
  return method({ sep: REQUIRED }, (text: string, { sep }) => {
    const at = text[direction](asText(sep));
    if (at >= 0) return new Tuple([text.slice(0, at), sep, text.slice(at + asText(sep).length)]);
    return new Tuple(direction === 'indexOf' ? [text, '', ''] : ['', '', text]);
  });
}

/** Python's `str.format`. `step` follows one `.name` or `[key]` of a field. */
export function braceFormat(text: string, call: Call, step: (value: Value, key: Value) => Value): string {
  let next = 0;
  let length = 0;
  const fill = (whole: string, path?: string, conversion?: string, spec = ''): string => {
    if (whole === '{{' || whole === '}}') return whole.charAt(0);
    if (path === undefined) throw new DqError(`The format has a lone "${whole}".`, { hint: 'Write it twice.' });
    const [name = '', ...keys] = path.replaceAll(']', '').split(/[.[]/);
    let value = /^\d*$/.test(name) ? call.args[name === '' ? next++ : Number(name)] : call.kwargs.get(name);
    if (value === undefined) throw new DqError(`The format has no value for "${whole}".`);
    for (const key of keys) value = step(value, /^\d+$/.test(key) ? BigInt(key) : key);
    if (conversion) value = conversion === 's' ? formatValue(value, '') : repr(value);
    const piece = formatValue(
      value,
      spec.replace(/\{([^{}]*)\}/g, (inner, innerPath) => fill(inner, innerPath)),
    );
    length += piece.length;
    checkTextLength(length);
    return piece;
  };
  return text.replace(/\{\{|\}\}|\{([^{}!:]*)(?:!([rsa]))?(?::((?:[^{}]|\{[^{}]*\})*))?\}|[{}]/g, fill);
}

export const STRING_METHODS = methods<string>({
  lower: plain((text) => text.toLowerCase()),
  casefold: plain((text) => text.toLowerCase().replaceAll('ß', 'ss')),
  upper: plain((text) => text.toUpperCase()),
  capitalize: plain(capitalize),
  title: plain(title),
  swapcase: plain((text) =>
    text.replace(/\p{L}/gu, (char) => (isLower(char) ? char.toUpperCase() : char.toLowerCase())),
  ),
  strip: method({ chars: null }, (text, { chars }) => strip(text, chars)),
  lstrip: method({ chars: null }, (text, { chars }) => strip(text, chars, 'start')),
  rstrip: method({ chars: null }, (text, { chars }) => strip(text, chars, 'end')),
  split: method({ sep: null, maxsplit: -1n }, (text, { sep, maxsplit }) => split(text, sep, asInteger(maxsplit))),
  rsplit: method({ sep: null, maxsplit: -1n }, (text, { sep, maxsplit }) =>
    split(reverse(text), sep === null ? null : reverse(asText(sep)), asInteger(maxsplit))
      .map(reverse)
      .reverse(),
  ),
  splitlines: method({ keepends: false }, (text, { keepends }) => splitLines(text, isTruthy(keepends))),
  join: method({ items: REQUIRED }, (text, { items }) => joinBounded(iterate(items), asText, text)),
  replace: method({ old: REQUIRED, new: REQUIRED, count: -1n }, (text, args) =>
    replace(text, asText(args.old), asText(args.new), asInteger(args.count)),
  ),
  startswith: affix('startsWith'),
  endswith: affix('endsWith'),
  removeprefix: method({ prefix: REQUIRED }, (text, { prefix }) =>
    text.startsWith(asText(prefix)) ? text.slice(asText(prefix).length) : text,
  ),
  removesuffix: method({ suffix: REQUIRED }, (text, { suffix }) =>
    text.endsWith(asText(suffix)) ? text.slice(0, text.length - asText(suffix).length) : text,
  ),
  find: finder('indexOf', false),
  rfind: finder('lastIndexOf', false),
  index: finder('indexOf', true),
  rindex: finder('lastIndexOf', true),
  count: method(SEARCH, (text, { sub, start, end }) =>
    BigInt(span(text, start, end).split(asText(sub)).length + (sub === '' ? 1 : -1)),
  ),
  partition: partition('indexOf'),
  rpartition: partition('lastIndexOf'),
  ljust: method(PADDING, (text, { width, fillchar }) => pad(text, asInteger(width), asText(fillchar).charAt(0), '<')),
  rjust: method(PADDING, (text, { width, fillchar }) => pad(text, asInteger(width), asText(fillchar).charAt(0), '>')),
  center: method(PADDING, (text, { width, fillchar }) => center(text, asInteger(width), asText(fillchar).charAt(0))),
  zfill: method({ width: REQUIRED }, (text, { width }) => {
    const sign = /^[-+]/.test(text) ? text.charAt(0) : '';
    return sign + pad(text.slice(sign.length), asInteger(width) - sign.length, '0', '>');
  }),
  isdigit: matching(/^\p{Nd}+$/u),
  isdecimal: matching(/^\p{Nd}+$/u),
  isnumeric: matching(/^\p{N}+$/u),
  isalpha: matching(/^\p{L}+$/u),
  isalnum: matching(/^[\p{L}\p{N}]+$/u),
  isspace: matching(/^\s+$/),
  isascii: matching(/^\p{ASCII}*$/u),
  isidentifier: matching(/^[\p{ID_Start}_]\p{ID_Continue}*$/u),
  islower: plain(isLower),
  isupper: plain(isUpper),
  istitle: plain((text) => text === title(text) && text !== text.toLowerCase()),
});
