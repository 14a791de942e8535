/** Parses the `error_if` and `warn_if` of a check, such as `> 10`, `> 0.5%` or `between 1 and 5`. */

import { DqError, type Location } from '../support/index.js';

/** An `error_if` or `warn_if`. */
export type Threshold = { readonly text: string } & (
  | { readonly kind: 'count'; holds(failures: number): boolean }
  | { readonly kind: 'share'; holds(failingRows: number, rowsChecked: number): boolean }
  /** Any other SQL that dbt would put after the count. The warehouse evaluates it. */
  | { readonly kind: 'sql' }
);

const NUMBER = String.raw`(-?(?:\d+\.?\d*|\.\d+))\s*(%?)`;
const COMPARISON = new RegExp(String.raw`^(!=|<>|>=|<=|==?|>|<)\s*${NUMBER}$`);
const BETWEEN = new RegExp(String.raw`^(not\s+)?between\s+${NUMBER}\s*and\s+${NUMBER}$`, 'i');
/** The start of any other SQL that can follow a count, such as `in (1, 2)` or `> (select …)`. */
const OTHER_SQL = /^((!=|<>|>=|<=|=|>|<)\s*[\w('+-]|(not\s+)?(between|in)\b|is\s|[-+*/%]\s*[\d(].*[<>=])/is;

export const ANY_FAILURE: Threshold = parseThreshold('!= 0');

export function parseThreshold(source: string, location?: Location): Threshold {
  const text = source.trim();
  const comparison = COMPARISON.exec(text);
  if (comparison) {
    const [, operator = '', bound = '', percent] = comparison;
    return buildThreshold(text, percent === '%', (compareTo) => satisfies(operator, compareTo(bound)));
  }
  const [, negated, low, lowPercent, high = '', highPercent] = BETWEEN.exec(text) ?? [];
  if (low !== undefined && lowPercent === highPercent) {
    return buildThreshold(
      text,
      lowPercent === '%',
      (compareTo) => (compareTo(low) >= 0 && compareTo(high) <= 0) === !negated,
    );
  }
  // A percentage in any other form, such as `between 1% and 5`, is not valid SQL either.
  if (OTHER_SQL.test(text) && !/%\s*($|and\b)/i.test(text)) return { kind: 'sql', text };
  throw new DqError(`"${text}" is not a threshold.`, {
    code: 'invalid_setting',
    location,
    hint: /^[\d.]+\s*%?$/.test(text)
      ? `Did you mean "> ${text}"?`
      : 'Write it as "> 10", "> 0.5%" or "between 1 and 5".',
  });
}

/** Compares the measured value with a bound: -1 if it is below, 0 if equal, 1 if above. */
type CompareToBound = (bound: string) => number;

function buildThreshold(text: string, isShare: boolean, test: (compareTo: CompareToBound) => boolean): Threshold {
  if (!isShare)
    return { kind: 'count', text, holds: (failures) => test((bound) => Math.sign(failures - Number(bound))) };
  return { kind: 'share', text, holds: (part, whole) => test((bound) => compareShare(part, whole, bound)) };
}

/**
 * Compares `part / whole` with a percentage in integers, since 7 of 100 is not exactly 7% in floating point. A failure
 * on an empty table counts as 100%.
 */
function compareShare(part: number, whole: number, percent: string): number {
  const [units = '', decimals = ''] = percent.split('.');
  const numerator = whole > 0 ? part : Math.sign(part);
  const denominator = whole > 0 ? whole : 1;
  const scaledShare = BigInt(Math.ceil(numerator)) * 100n * 10n ** BigInt(decimals.length);
  const scaledBound = BigInt(units + decimals) * BigInt(denominator);
  return Math.sign(Number(scaledShare - scaledBound));
}

/** Whether a comparison operator is true of two values in this order (-1, 0 or 1). */
function satisfies(operator: string, order: number): boolean {
  if (order === 0) return operator.includes('=') && operator !== '!=';
  return operator === '!=' || operator.includes(order > 0 ? '>' : '<');
}
