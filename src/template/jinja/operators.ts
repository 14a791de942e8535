import { DqError } from '../../support/errors.js';
import { compare, contains, equals, mismatch, numberOf, sequenceOf } from './compare.js';
import { percentFormat } from './format.js';
import { checkIntegerBits, checkListLength, checkTextLength, touch } from './limits.js';
import { TemplateObject, Tuple, type Value } from './values.js';

export type Arithmetic = '+' | '-' | '*' | '/' | '//' | '%' | '**';

const HUGE = 2n ** 256n;

export const COMPARISONS = {
  '==': (a, b) => equals(a, b),
  '!=': (a, b) => !equals(a, b),
  '<': (a, b) => compare(a, b) < 0,
  '<=': (a, b) => compare(a, b) <= 0,
  '>': (a, b) => compare(a, b) > 0,
  '>=': (a, b) => compare(a, b) >= 0,
  in: (a, b) => contains(b, a),
  'not in': (a, b) => !contains(b, a),
} satisfies Record<string, (a: Value, b: Value) => boolean>;
export type Comparison = keyof typeof COMPARISONS;

export function calculate(operator: Arithmetic, a: Value, b: Value): Value {
  const result =
    (a instanceof TemplateObject ? a.operate(operator, b, false) : undefined) ??
    (b instanceof TemplateObject ? b.operate(operator, a, true) : undefined) ??
    onNumbers(operator, numberOf(a), numberOf(b)) ??
    onSequences(operator, a, b);
  if (result === undefined) throw mismatch(`use "${operator}" on`, a, b);
  return result;
}

export function concatenate(a: string, b: string): string {
  checkTextLength(a.length + b.length);
  return a + b;
}

function onNumbers(operator: Arithmetic, a?: bigint | number, b?: bigint | number): Value | undefined {
  if (a === undefined || b === undefined) return undefined;
  if (Number(b) === 0 && (operator === '/' || operator === '//' || operator === '%')) {
    throw new DqError('This divides by zero.');
  }
  const whole = typeof a === 'bigint' && typeof b === 'bigint' ? onIntegers(operator, a, b) : undefined;
  return whole ?? onFloats(operator, Number(a), Number(b));
}

function onIntegers(operator: Arithmetic, a: bigint, b: bigint): bigint | undefined {
  if (a > HUGE || a < -HUGE || b > HUGE || b < -HUGE) checkIntegerBits(Math.max(bitsOf(a), bitsOf(b)));
  switch (operator) {
    case '+':
      return a + b;
    case '-':
      return a - b;
    case '*':
      checkIntegerBits(bitsOf(a) + bitsOf(b));
      return a * b;
    case '%':
      return ((a % b) + b) % b;
    case '//':
      return (a - (((a % b) + b) % b)) / b;
    case '**':
      if (b < 0n) return undefined;
      if (a * a > 1n) checkIntegerBits((bitsOf(a) - 1) * Number(b));
      return a ** b;
    case '/':
      return undefined;
  }
}

function onFloats(operator: Arithmetic, a: number, b: number): number {
  const remainder = a % b !== 0 && a < 0 !== b < 0 ? (a % b) + b : a % b;
  switch (operator) {
    case '+':
      return a + b;
    case '-':
      return a - b;
    case '*':
      return a * b;
    case '/':
      return a / b;
    case '%':
      return remainder;
    case '//':
      return Math.round((a - remainder) / b);
    case '**':
      return a ** b;
  }
}

function onSequences(operator: Arithmetic, a: Value, b: Value): Value | undefined {
  if (operator === '%') return typeof a === 'string' ? percentFormat(a, b) : undefined;
  if (operator === '*') return repeat(a, numberOf(b)) ?? repeat(b, numberOf(a));
  if (operator !== '+') return undefined;
  if (typeof a === 'string' && typeof b === 'string') return concatenate(a, b);
  if (Array.isArray(a) && Array.isArray(b)) return joined(a, b);
  return a instanceof Tuple && b instanceof Tuple ? new Tuple(joined(a.items, b.items)) : undefined;
}

function joined(a: readonly Value[], b: readonly Value[]): Value[] {
  checkListLength(a.length + b.length);
  touch((a.length + b.length) / 8);
  return a.concat(b);
}

function repeat(value: Value, times: bigint | number | undefined): Value | undefined {
  if (typeof times !== 'bigint') return undefined;
  const count = Math.max(0, Number(times));
  if (typeof value === 'string') {
    checkTextLength(value.length * count);
    return value.repeat(count);
  }
  const items = sequenceOf(value);
  if (!items) return undefined;
  checkListLength(items.length * count);
  touch(items.length * count);
  const repeated = Array.from({ length: items.length * count }, (_, at) => items[at % items.length] ?? null);
  return value instanceof Tuple ? new Tuple(repeated) : repeated;
}

function bitsOf(value: bigint): number {
  const bits = (value < 0n ? -value : value).toString(2).length;
  touch(bits / 16);
  return bits;
}
