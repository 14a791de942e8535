/** Python's string formatting: the `%` operator, and the format specs such as `>8.2f` that `str.format` uses. */

import { costOf, numberOf } from './compare.js';
import { asDict, asFloat } from './define.js';
import { templateError } from './errors.js';
import { chargeWork, checkTextLength } from './limits.js';
import { floatText, repr, Tuple, toText, type Value, wrongTypeError } from './values.js';

const MAX_DIGITS = 100;
/** `[[fill]align][sign][#][0][width][grouping][.precision][type]`. */
const FORMAT_SPEC = /^(?:(.)?([<>=^]))?([-+ ])?(#)?(0)?(\d+)?([,_])?(?:\.(\d+))?([bcdeEfFgGnosxX%])?$/su;
const RADIX: Readonly<Record<string, number>> = { b: 2, o: 8, x: 16, X: 16, d: 10, n: 10 };

/** Python's `text % values`. */
export function percentFormat(text: string, values: Value): string {
  const positional = values instanceof Tuple ? values.items : [values];
  chargeWork(text.length / 4);
  let used = 0;
  let length = 0;
  const field = /%(?:\(([^)]*)\))?([-+ #0]*)(\d*)(\.\d+)?(.?)/gs;
  const result = text.replace(field, (_, key: string | undefined, flags: string, width, precision = '', type) => {
    if (type === '%') return '%';
    if (!/^[sradiufFeEgGxXoc]$/.test(type)) {
      throw templateError(`"%${type}" is not a format.`, { hint: 'Write "%%" for a percent sign.' });
    }
    const value = key === undefined ? positional[used++] : asDict(values).get(key);
    if (value === undefined) throw templateError(`The format has no value for "%${key ? `(${key})` : ''}${type}".`);
    const piece = formatPercentField(value, flags, `${width}${precision}`, type);
    length += piece.length;
    checkTextLength(length);
    return piece;
  });
  // As in Python, a dict or a list may go unused.
  if (used < positional.length && !(values instanceof Map) && !Array.isArray(values)) {
    throw templateError('The format has fewer fields than values.');
  }
  return result;
}

/** Formats one `%` field, by translating it to a format spec. `size` is its width and precision. */
function formatPercentField(value: Value, flags: string, size: string, type: string): string {
  const left = flags.includes('-');
  if (/[sra]/.test(type)) return formatWithSpec(type === 's' ? toText(value) : repr(value), (left ? '<' : '>') + size);
  if (type === 'c' && typeof value === 'string') return value;
  const align = left ? '<' : '';
  const sign = ['+', ' '].find((flag) => flags.includes(flag)) ?? '';
  const alternate = flags.includes('#') ? '#' : '';
  const zero = flags.includes('0') && !left ? '0' : '';
  const spec = align + sign + alternate + zero + size;
  return /[diu]/.test(type) ? formatWithSpec(truncateToInt(value), `${spec}d`) : formatWithSpec(value, spec + type);
}

/** Python's `int` of a number. */
export function truncateToInt(value: Value): bigint {
  const number = numberOf(value);
  if (typeof number === 'bigint') return number;
  if (number === undefined || !Number.isFinite(number)) throw wrongTypeError(value, 'a finite number');
  return BigInt(Math.trunc(number));
}

/** Python's `format(value, spec)`. */
export function formatWithSpec(value: Value, spec: string): string {
  chargeWork(costOf(value) * 16);
  if (spec === '') return toText(value);
  const match = FORMAT_SPEC.exec(spec);
  if (!match) throw templateError(`"${spec}" is not a format that dq knows.`);
  const [, fill, align, sign, alternate, zero, width, grouping, precision, type = ''] = match;
  const digits = precision === undefined ? undefined : Number(precision);
  const filler = fill ?? (zero ? '0' : ' ');
  if (typeof value === 'string' && (type === '' || type === 's')) {
    return padText([...value].slice(0, digits).join(''), Number(width ?? 0), filler, align ?? '<');
  }
  const number = numberOf(value);
  if (number === undefined || type === 's') throw wrongTypeError(value, `a value that fits the format "${spec}"`);
  if (type === 'c') return String.fromCodePoint(Number(number));
  let body = formatMagnitude(number < 0 ? -number : number, type, digits);
  if (grouping) body = body.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, grouping));
  const radixPrefix = alternate && /[boxX]/.test(type) ? `0${type}` : '';
  const isNegative = number < 0 || Object.is(number, -0);
  const positiveSign = sign === '+' || sign === ' ' ? sign : '';
  const prefix = (isNegative ? '-' : positiveSign) + radixPrefix;
  if (/[XEFG]/.test(type)) body = body.toUpperCase();
  // `=` puts the padding between the sign and the digits.
  const side = align ?? (zero ? '=' : '>');
  return side === '='
    ? prefix + padText(body, Number(width ?? 0) - prefix.length, filler, '>')
    : padText(prefix + body, Number(width ?? 0), filler, side);
}

/** Pads text to `width` characters. `align` is `<` (left), `>` (right) or `^` (centre). */
export function padText(text: string, width: number, fill: string, align: string): string {
  checkTextLength(width);
  chargeWork(text.length / 4);
  const missing = Math.max(0, width - [...text].length);
  chargeWork(missing / 16);
  if (align === '<') return text + fill.repeat(missing);
  if (align === '>') return fill.repeat(missing) + text;
  const before = Math.floor(missing / 2);
  return fill.repeat(before) + text + fill.repeat(missing - before);
}

/** `toFixed`, with an exact tie going to the even digit as in Python. */
export function formatFixed(value: number, digits: number): string {
  if (Math.abs(value) >= 1e21) return `${BigInt(value)}${digits > 0 ? '.' : ''}${'0'.repeat(digits)}`;
  const exact = value.toFixed(MAX_DIGITS);
  const cut = exact.length - MAX_DIGITS + digits;
  const kept = exact.slice(0, cut).replace(/\.$/, '');
  return /^50*$/.test(exact.slice(cut)) && /[02468]$/.test(kept) ? kept : value.toFixed(digits);
}

/** The digits of a number that is not negative, for a format type such as `d`, `f` or `e`. */
function formatMagnitude(number: bigint | number, type: string, digits: number | undefined): string {
  const radix = RADIX[type];
  if (typeof number === 'bigint' && (radix || type === '')) return number.toString(radix);
  if (radix) throw wrongTypeError(number, 'a whole number');
  if ((digits ?? 0) > MAX_DIGITS) throw templateError(`A format can have at most ${MAX_DIGITS} digits.`);
  const float = asFloat(number);
  if (!Number.isFinite(float) || (type === '' && digits === undefined)) return floatText(float);
  if (type === '%') return `${formatFixed(float * 100, digits ?? 6)}%`;
  if (/f/i.test(type)) return formatFixed(float, digits ?? 6);
  if (/e/i.test(type)) return formatExponential(float, digits ?? 6);
  // The general format, `g`: fixed or scientific by the size of the number, without trailing zeros.
  const significant = Math.max(1, digits ?? 6);
  const scientific = formatExponential(float, significant - 1);
  const exponent = Number(scientific.split('e')[1]);
  const text = exponent < -4 || exponent >= significant ? scientific : formatFixed(float, significant - 1 - exponent);
  return text.replace(/(\.\d*?)0*(e|$)/, '$1$2').replace(/\.(e|$)/, '$1');
}

function formatExponential(value: number, digits: number): string {
  return value.toExponential(digits).replace(/e([-+])(\d)$/, 'e$10$2');
}
