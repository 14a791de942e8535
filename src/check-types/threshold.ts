import { DqError, type Location } from '../support/errors.js';

/** An `error_if` or `warn_if`. */
export type Threshold = { readonly text: string } & (
  | { readonly kind: 'count'; holds(failures: number): boolean }
  | { readonly kind: 'share'; holds(rowsAtFault: number, rowsChecked: number): boolean }
  /** Anything else that dbt would put after the count in SQL. The warehouse decides it. */
  | { readonly kind: 'sql' }
);

const NUMBER = String.raw`(-?(?:\d+\.?\d*|\.\d+))\s*(%?)`;
const COMPARISON = new RegExp(String.raw`^(!=|<>|>=|<=|==?|>|<)\s*${NUMBER}$`);
const BETWEEN = new RegExp(String.raw`^(not\s+)?between\s+${NUMBER}\s*and\s+${NUMBER}$`, 'i');
const OTHER_SQL = /^((!=|<>|>=|<=|=|>|<)\s*[\w('+-]|(not\s+)?(between|in)\b|is\s|[-+*/%]\s*[\d(].*[<>=])/is;

export const ANY_FAILURE: Threshold = parseThreshold('!= 0');

export function parseThreshold(source: string, location?: Location): Threshold {
  const text = source.trim();
  const comparison = COMPARISON.exec(text);
  if (comparison) {
    const [, operator = '', bound = '', percent] = comparison;
    return thresholdOf(text, percent === '%', (order) => satisfies(operator, order(bound)));
  }
  const [, negated, low, lowPercent, high = '', highPercent] = BETWEEN.exec(text) ?? [];
  if (low !== undefined && lowPercent === highPercent) {
    return thresholdOf(text, lowPercent === '%', (order) => (order(low) >= 0 && order(high) <= 0) === !negated);
  }
  if (OTHER_SQL.test(text) && !/%\s*($|and\b)/i.test(text)) return { kind: 'sql', text };
  throw new DqError(`"${text}" is not a threshold.`, {
    location,
    hint: /^[\d.]+\s*%?$/.test(text)
      ? `Did you mean "> ${text}"?`
      : 'Write it as "> 10", "> 0.5%" or "between 1 and 5".',
  });
}

/** Says whether the value is below (-1), at (0) or above (1) a bound. */
type Order = (bound: string) => number;

function thresholdOf(text: string, isShare: boolean, test: (order: Order) => boolean): Threshold {
  if (!isShare)
    return { kind: 'count', text, holds: (failures) => test((bound) => Math.sign(failures - Number(bound))) };
  return { kind: 'share', text, holds: (part, whole) => test((bound) => compareShare(part, whole, bound)) };
}

/** In whole numbers, since 7 of 100 is not 7% in floating point. A fault with no rows at all counts as 100%. */
function compareShare(part: number, whole: number, percent: string): number {
  const [units = '', decimals = ''] = percent.split('.');
  const [top, bottom] = whole > 0 ? [part, whole] : [Math.sign(part), 1];
  const scaledShare = BigInt(Math.ceil(top)) * 100n * 10n ** BigInt(decimals.length);
  return Math.sign(Number(scaledShare - BigInt(units + decimals) * BigInt(bottom)));
}

function satisfies(operator: string, order: number): boolean {
  if (order === 0) return operator.includes('=') && operator !== '!=';
  return operator === '!=' || operator.includes(order > 0 ? '>' : '<');
}
