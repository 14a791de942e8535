/** Python's methods of `str`. The filters of the same names use some of them too. */

import { iterate, sequenceOf } from './compare.js';
import { asInteger, asText, type Method, method, methods, REQUIRED } from './define.js';
import { templateError } from './errors.js';
import { formatWithSpec, padText } from './format.js';
import { checkListLength, checkTextLength } from './limits.js';
import { type Call, isTruthy, joinBounded, repr, Tuple, type Value } from './values.js';

export function strip(text: string, characters: Value, sides: 'both' | 'start' | 'end' = 'both'): string {
  if (characters === null) {
    if (sides === 'both') return text.trim();
    return sides === 'start' ? text.trimStart() : text.trimEnd();
  }
  const stripped = asText(characters);
  let start = 0;
  let end = text.length;
  while (sides !== 'end' && start < end && stripped.includes(text.charAt(start))) start++;
  while (sides !== 'start' && start < end && stripped.includes(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Replaces the first `count` occurrences, or all if `count` is negative. */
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
  const shifted = width % 2 === 1 && text.length % 2 === 0 && text.length < width ? fill + text : text;
  return padText(shifted, width, fill, '^');
}

export function splitLines(text: string, keepEnds = false): string[] {
  const lines = text.match(/[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g) ?? [];
  return keepEnds ? [...lines] : lines.map((line) => strip(line, '\r\n', 'end'));
}

export const isLower = (text: string): boolean => text === text.toLowerCase() && text !== text.toUpperCase();
export const isUpper = (text: string): boolean => text === text.toUpperCase() && text !== text.toLowerCase();

/** Python's `str.split`. A null separator means any whitespace, and a negative `maxSplits` means no limit. */
function split(text: string, separator: Value, maxSplits: number): string[] {
  if (separator === '') throw templateError('Cannot split on empty text.');
  if (separator !== null) {
    const pieces = text.split(asText(separator));
    checkListLength(pieces.length);
    if (maxSplits < 0 || pieces.length <= maxSplits + 1) return pieces;
    return [...pieces.slice(0, maxSplits), pieces.slice(maxSplits).join(asText(separator))];
  }
  const pieces: string[] = [];
  for (const word of text.matchAll(/\S+/g)) {
    if (pieces.length === maxSplits) return [...pieces, text.slice(word.index)];
    checkListLength(pieces.push(word[0]));
  }
  return pieces;
}

const reverse = (text: string): string => [...text].reverse().join('');
const title = (text: string): string => text.replace(/\p{L}+/gu, capitalize);
const noArgumentMethod = (body: (text: string) => Value): Method<string> => method({}, body);
const patternMethod = (pattern: RegExp): Method<string> => noArgumentMethod((text) => pattern.test(text));
const substring = (text: string, start: Value, end: Value): string =>
  text.slice(asInteger(start ?? 0n), end === null ? undefined : asInteger(end));

const SEARCH = { sub: REQUIRED, start: null, end: null } as const;
const PADDING = { width: REQUIRED, fillchar: ' ' } as const;

/** Makes `find`, `rfind`, `index` or `rindex`. With `required`, text that is not found is an error rather than -1. */
function findMethod(direction: 'indexOf' | 'lastIndexOf', required: boolean): Method<string> {
  return method(SEARCH, (text: string, { sub, start, end }) => {
    const at = substring(text, start, end)[direction](asText(sub));
    if (at < 0 && required) throw templateError(`The text does not contain ${repr(sub)}.`);
    if (at < 0) return -1n;
    // Python counts in code points, from the start of the whole text.
    const skipped = text.length - substring(text, start, null).length;
    return BigInt([...text.slice(0, skipped + at)].length);
  });
}

function affixMethod(test: 'startsWith' | 'endsWith'): Method<string> {
  return method(SEARCH, (text: string, { sub, start, end }) =>
    (sequenceOf(sub) ?? [sub]).some((each) => substring(text, start, end)[test](asText(each))),
  );
}

function partitionMethod(direction: 'indexOf' | 'lastIndexOf'): Method<string> {
  return method({ sep: REQUIRED }, (text: string, { sep }) => {
    const at = text[direction](asText(sep));
    if (at >= 0) return new Tuple([text.slice(0, at), sep, text.slice(at + asText(sep).length)]);
    return new Tuple(direction === 'indexOf' ? [text, '', ''] : ['', '', text]);
  });
}

/** Python's `str.format`. `getMember` resolves one `.name` or `[key]` in a field. */
export function braceFormat(text: string, call: Call, getMember: (value: Value, key: Value) => Value): string {
  let nextPositional = 0;
  let length = 0;
  const fill = (whole: string, path?: string, conversion?: string, spec = ''): string => {
    if (whole === '{{' || whole === '}}') return whole.charAt(0);
    if (path === undefined) throw templateError(`The format has a lone "${whole}".`, { hint: 'Write it twice.' });
    const [name = '', ...keys] = path.replaceAll(']', '').split(/[.[]/);
    let value = /^\d*$/.test(name) ? call.args[name === '' ? nextPositional++ : Number(name)] : call.kwargs.get(name);
    if (value === undefined) throw templateError(`The format has no value for "${whole}".`);
    for (const key of keys) value = getMember(value, /^\d+$/.test(key) ? BigInt(key) : key);
    if (conversion) value = conversion === 's' ? formatWithSpec(value, '') : repr(value);
    const piece = formatWithSpec(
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
  lower: noArgumentMethod((text) => text.toLowerCase()),
  casefold: noArgumentMethod((text) => text.toLowerCase().replaceAll('ß', 'ss')),
  upper: noArgumentMethod((text) => text.toUpperCase()),
  capitalize: noArgumentMethod(capitalize),
  title: noArgumentMethod(title),
  swapcase: noArgumentMethod((text) =>
    text.replace(/\p{L}/gu, (char) => (isLower(char) ? char.toUpperCase() : char.toLowerCase())),
  ),
  strip: method({ chars: null }, (text, { chars }) => strip(text, chars)),
  lstrip: method({ chars: null }, (text, { chars }) => strip(text, chars, 'start')),
  rstrip: method({ chars: null }, (text, { chars }) => strip(text, chars, 'end')),
  split: method({ sep: null, maxsplit: -1n }, (text, { sep, maxsplit }) => split(text, sep, asInteger(maxsplit))),
  rsplit: method({ sep: null, maxsplit: -1n }, (text, { sep, maxsplit }) =>
    // Splitting from the right is splitting the reversed text from the left.
    split(reverse(text), sep === null ? null : reverse(asText(sep)), asInteger(maxsplit))
      .map(reverse)
      .reverse(),
  ),
  splitlines: method({ keepends: false }, (text, { keepends }) => splitLines(text, isTruthy(keepends))),
  join: method({ items: REQUIRED }, (text, { items }) => joinBounded(iterate(items), asText, text)),
  replace: method({ old: REQUIRED, new: REQUIRED, count: -1n }, (text, args) =>
    replace(text, asText(args.old), asText(args.new), asInteger(args.count)),
  ),
  startswith: affixMethod('startsWith'),
  endswith: affixMethod('endsWith'),
  removeprefix: method({ prefix: REQUIRED }, (text, { prefix }) =>
    text.startsWith(asText(prefix)) ? text.slice(asText(prefix).length) : text,
  ),
  removesuffix: method({ suffix: REQUIRED }, (text, { suffix }) =>
    text.endsWith(asText(suffix)) ? text.slice(0, text.length - asText(suffix).length) : text,
  ),
  find: findMethod('indexOf', false),
  rfind: findMethod('lastIndexOf', false),
  index: findMethod('indexOf', true),
  rindex: findMethod('lastIndexOf', true),
  count: method(SEARCH, (text, { sub, start, end }) =>
    BigInt(substring(text, start, end).split(asText(sub)).length + (sub === '' ? 1 : -1)),
  ),
  partition: partitionMethod('indexOf'),
  rpartition: partitionMethod('lastIndexOf'),
  ljust: method(PADDING, (text, { width, fillchar }) =>
    padText(text, asInteger(width), asText(fillchar).charAt(0), '<'),
  ),
  rjust: method(PADDING, (text, { width, fillchar }) =>
    padText(text, asInteger(width), asText(fillchar).charAt(0), '>'),
  ),
  center: method(PADDING, (text, { width, fillchar }) => center(text, asInteger(width), asText(fillchar).charAt(0))),
  zfill: method({ width: REQUIRED }, (text, { width }) => {
    const sign = /^[-+]/.test(text) ? text.charAt(0) : '';
    return sign + padText(text.slice(sign.length), asInteger(width) - sign.length, '0', '>');
  }),
  isdigit: patternMethod(/^\p{Nd}+$/u),
  isdecimal: patternMethod(/^\p{Nd}+$/u),
  isnumeric: patternMethod(/^\p{N}+$/u),
  isalpha: patternMethod(/^\p{L}+$/u),
  isalnum: patternMethod(/^[\p{L}\p{N}]+$/u),
  isspace: patternMethod(/^\s+$/),
  isascii: patternMethod(/^\p{ASCII}*$/u),
  isidentifier: patternMethod(/^[\p{ID_Start}_]\p{ID_Continue}*$/u),
  islower: noArgumentMethod(isLower),
  isupper: noArgumentMethod(isUpper),
  istitle: noArgumentMethod((text) => text === title(text) && text !== text.toLowerCase()),
});
