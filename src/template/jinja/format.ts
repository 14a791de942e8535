import { DqError } from '../../support/errors.js';
import { numberOf, weightOf } from './compare.js';
import { checkTextLength, touch } from './limits.js';
import { asDict, asFloat } from './native.js';
import { floatText, repr, Tuple, toText, type Value, wrongType } from './values.js';

const MOST_DIGITS = 100;
const SPEC = /^(?:(.)?([<>=^]))?([-+ ])?(#)?(0)?(\d+)?([,_])?(?:\.(\d+))?([bcdeEfFgGnosxX%])?$/su;
const RADIX: Readonly<Record<string, number>> = { b: 2, o: 8, x: 16, X: 16, d: 10, n: 10 };

/** Python's `text % values`. */
export function percentFormat(text: string, values: Value): string {
  const positional = values instanceof Tuple ? values.items : [values];
  touch(text.length / 4);
  let used = 0;
  let length = 0;
  const field = /%(?:\(([^)]*)\))?([-+ #0]*)(\d*)(\.\d+)?(.?)/gs;
  const result = text.replace(field, (_, key: string | undefined, flags: string, width, precision = '', type) => {
    if (type === '%') return '%';
    if (!/^[sradiufFeEgGxXoc]$/.test(type)) {
      throw new DqError(`"%${type}" is not a format.`, { hint: 'Write "%%" for a percent sign.' });
    }
    const value = key === undefined ? positional[used++] : asDict(values).get(key);
    if (value === undefined) throw new DqError(`The format has no value for "%${key ? `(${key})` : ''}${type}".`);
    const piece = percentField(value, flags, `${width}${precision}`, type);
    length += piece.length;
    checkTextLength(length);
    return piece;
  });
  if (used < positional.length && !(values instanceof Map) && !Array.isArray(values)) {
    throw new DqError('The format has fewer fields than values.');
  }
  return result;
}

function percentField(value: Value, flags: string, size: string, type: string): string {
  const left = flags.includes('-');
  if (/[sra]/.test(type)) return formatValue(type === 's' ? toText(value) : repr(value), (left ? '<' : '>') + size);
  if (type === 'c' && typeof value === 'string') return value;
  const sign = flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
  const spec = `${left ? '<' : ''}${sign}${flags.includes('#') ? '#' : ''}${flags.includes('0') && !left ? '0' : ''}${size}`;
  return /[diu]/.test(type) ? formatValue(truncate(value), `${spec}d`) : formatValue(value, spec + type);
}

/** Python's `int` of a number. */
export function truncate(value: Value): bigint {
  const number = numberOf(value);
  if (typeof number === 'bigint') return number;
  if (number === undefined || !Number.isFinite(number)) throw wrongType(value, 'a finite number');
  return BigInt(Math.trunc(number));
}

/** Python's `format(value, spec)`. */
export function formatValue(value: Value, spec: string): string {
  touch(weightOf(value) * 16);
  if (spec === '') return toText(value);
  const match = SPEC.exec(spec);
  if (!match) throw new DqError(`"${spec}" is not a format that dq knows.`);
  const [, fill, align, sign, alternate, zero, width, grouping, precision, type = ''] = match;
  const digits = precision === undefined ? undefined : Number(precision);
  const filler = fill ?? (zero ? '0' : ' ');
  if (typeof value === 'string' && (type === '' || type === 's')) {
    return pad([...value].slice(0, digits).join(''), Number(width ?? 0), filler, align ?? '<');
  }
  const number = numberOf(value);
  if (number === undefined || type === 's') throw wrongType(value, `a value that fits the format "${spec}"`);
  if (type === 'c') return String.fromCodePoint(Number(number));
  let body = magnitude(number < 0 ? -number : number, type, digits);
  if (grouping) body = body.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, grouping));
  const radixMark = alternate && /[boxX]/.test(type) ? `0${type}` : '';
  const prefix = (number < 0 || Object.is(number, -0) ? '-' : sign === '-' ? '' : (sign ?? '')) + radixMark;
  if (/[XEFG]/.test(type)) body = body.toUpperCase();
  const side = align ?? (zero ? '=' : '>');
  return side === '='
    ? prefix + pad(body, Number(width ?? 0) - prefix.length, filler, '>')
    : pad(prefix + body, Number(width ?? 0), filler, side);
}

export function pad(text: string, width: number, fill: string, align: string): string {
  checkTextLength(width);
  touch(text.length / 4);
  const missing = Math.max(0, width - [...text].length);
  touch(missing / 16);
  const before = align === '<' ? 0 : align === '>' ? missing : Math.floor(missing / 2);
  return fill.repeat(before) + text + fill.repeat(missing - before);
}

/** `toFixed`, with an exact tie going to the even digit as in Python. */
export function fixed(value: number, digits: number): string {
  if (Math.abs(value) >= 1e21) return `${BigInt(value)}${digits > 0 ? '.' : ''}${'0'.repeat(digits)}`;
  const exact = value.toFixed(MOST_DIGITS);
  const cut = exact.length - MOST_DIGITS + digits;
  const kept = exact.slice(0, cut).replace(/\.$/, '');
  return /^50*$/.test(exact.slice(cut)) && /[02468]$/.test(kept) ? kept : value.toFixed(digits);
}

function magnitude(number: bigint | number, type: string, digits: number | undefined): string {
  const radix = RADIX[type];
  if (typeof number === 'bigint' && (radix || type === '')) return number.toString(radix);
  if (radix) throw wrongType(number, 'a whole number');
  if ((digits ?? 0) > MOST_DIGITS) throw new DqError(`A format can ask for at most ${MOST_DIGITS} digits.`);
  const float = asFloat(number);
  if (!Number.isFinite(float) || (type === '' && digits === undefined)) return floatText(float);
  if (type === '%') return `${fixed(float * 100, digits ?? 6)}%`;
  if (/f/i.test(type)) return fixed(float, digits ?? 6);
  if (/e/i.test(type)) return exponential(float, digits ?? 6);
  const significant = Math.max(1, digits ?? 6);
  const scientific = exponential(float, significant - 1);
  const exponent = Number(scientific.split('e')[1]);
  const text = exponent < -4 || exponent >= significant ? scientific : fixed(float, significant - 1 - exponent);
  return text.replace(/(\.\d*?)0*(e|$)/, '$1$2').replace(/\.(e|$)/, '$1');
}

function exponential(value: number, digits: number): string {
  return value.toExponential(digits).replace(/e([-+])(\d)$/, 'e$10$2');
}
