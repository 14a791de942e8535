/** Python's arithmetic and comparison operators, on numbers, text, lists and tuples. */

import { compareValues, contains, equals, numberOf, sequenceOf, typeMismatchError } from './compare.js';
import { templateError } from './errors.js';
import { percentFormat } from './format.js';
import { chargeWork, checkIntegerBits, checkListLength, checkTextLength } from './limits.js';
import { TemplateObject, Tuple, type Value } from './values.js';

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '//' | '%' | '**';

/** Below this size, an operand is not worth measuring against the limit on integers. */
const LARGE_INTEGER = 2n ** 256n;

export const COMPARISONS = {
  '==': (a, b) => equals(a, b),
  '!=': (a, b) => !equals(a, b),
  '<': (a, b) => compareValues(a, b) < 0,
  '<=': (a, b) => compareValues(a, b) <= 0,
  '>': (a, b) => compareValues(a, b) > 0,
  '>=': (a, b) => compareValues(a, b) >= 0,
  in: (a, b) => contains(b, a),
  'not in': (a, b) => !contains(b, a),
} satisfies Record<string, (a: Value, b: Value) => boolean>;
export type ComparisonOperator = keyof typeof COMPARISONS;

/** Applies an arithmetic operator. Objects such as dates define their own, which are tried first. */
export function calculate(operator: ArithmeticOperator, a: Value, b: Value): Value {
  const result =
    (a instanceof TemplateObject ? a.operate(operator, b, false) : undefined) ??
    (b instanceof TemplateObject ? b.operate(operator, a, true) : undefined) ??
    calculateNumbers(operator, numberOf(a), numberOf(b)) ??
    calculateSequences(operator, a, b);
  if (result === undefined) throw typeMismatchError(`use "${operator}" on`, a, b);
  return result;
}

export function concatenate(a: string, b: string): string {
  checkTextLength(a.length + b.length);
  return a + b;
}

function calculateNumbers(operator: ArithmeticOperator, a?: bigint | number, b?: bigint | number): Value | undefined {
  if (a === undefined || b === undefined) return undefined;
  if (Number(b) === 0 && (operator === '/' || operator === '//' || operator === '%')) {
    throw templateError('This divides by zero.');
  }
  const whole = typeof a === 'bigint' && typeof b === 'bigint' ? calculateIntegers(operator, a, b) : undefined;
  return whole ?? calculateFloats(operator, Number(a), Number(b));
}

/** Undefined when the result is a float. */
function calculateIntegers(operator: ArithmeticOperator, a: bigint, b: bigint): bigint | undefined {
  if (a > LARGE_INTEGER || a < -LARGE_INTEGER || b > LARGE_INTEGER || b < -LARGE_INTEGER)
    checkIntegerBits(Math.max(countBits(a), countBits(b)));
  switch (operator) {
    case '+':
      return a + b;
    case '-':
      return a - b;
    case '*':
      checkIntegerBits(countBits(a) + countBits(b));
      return a * b;
    case '%':
      return ((a % b) + b) % b;
    case '//':
      return (a - (((a % b) + b) % b)) / b;
    case '**':
      if (b < 0n) return undefined;
      if (a * a > 1n) checkIntegerBits((countBits(a) - 1) * Number(b));
      return a ** b;
    case '/':
      return undefined;
  }
}

function calculateFloats(operator: ArithmeticOperator, a: number, b: number): number {
  // In Python the remainder has the sign of the divisor.
  const signsDiffer = a < 0 !== b < 0;
  const remainder = a % b !== 0 && signsDiffer ? (a % b) + b : a % b;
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

function calculateSequences(operator: ArithmeticOperator, a: Value, b: Value): Value | undefined {
  if (operator === '%') return typeof a === 'string' ? percentFormat(a, b) : undefined;
  if (operator === '*') return repeat(a, numberOf(b)) ?? repeat(b, numberOf(a));
  if (operator !== '+') return undefined;
  if (typeof a === 'string' && typeof b === 'string') return concatenate(a, b);
  if (Array.isArray(a) && Array.isArray(b)) return concatenateLists(a, b);
  return a instanceof Tuple && b instanceof Tuple ? new Tuple(concatenateLists(a.items, b.items)) : undefined;
}

function concatenateLists(a: readonly Value[], b: readonly Value[]): Value[] {
  checkListLength(a.length + b.length);
  chargeWork((a.length + b.length) / 8);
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
  chargeWork(items.length * count);
  const repeated = Array.from({ length: items.length * count }, (_, at) => items[at % items.length] ?? null);
  return value instanceof Tuple ? new Tuple(repeated) : repeated;
}

function countBits(value: bigint): number {
  const bits = (value < 0n ? -value : value).toString(2).length;
  chargeWork(bits / 16);
  return bits;
}
