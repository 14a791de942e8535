/** Guesses what a numeric column stands for: an amount, whose size matters, or a label such as a year or a postcode. */

import type { ColumnProfile } from '../profile/index.js';
import { isCategoryName, singular, splitWords, wordSet } from '../profile/index.js';
import { isNumeric } from '../warehouse/index.js';
import { isNamedAsKey } from './keys.js';

/** A number whose name has one of these is a label, a position or a point on a fixed scale. `days` is none. */
const LABEL_WORDS = wordSet(`year yr quarter month week weekday dow day date hour minute time timestamp ts epoch period
  version batch release zip postcode fips lat latitude lon lng long longitude rank position sequence seq index line
  linenumber offset port rating stars age percent percentage pct probability`);
const AMOUNT_WORDS = wordSet(`price amount amt cost total subtotal fee tax revenue sale spend payment fare freight
  charge value cent usd eur gbp quantity qty weight distance duration`);
const YEARS = { from: 1800, to: 2100 };
const FLAGS = { from: 0, to: 1 };
/** A column in which more values than this are 0 or NULL has too few others to show their size. */
const MAX_EMPTY_SHARE = 0.5;

/** Whether the column is a number that measures something, so that ten times its values would be suspect. */
export function isQuantity(column: ColumnProfile): boolean {
  const { name, kind, withheld, holdsTimes, min, max } = column;
  if (!isNumeric(kind) || withheld || holdsTimes || isNamedAsKey(name)) return false;
  if (isNamedAsAmount(name)) return true;
  const isWithin = ({ from, to }: typeof YEARS): boolean => Number(min) >= from && Number(max) <= to;
  if (kind === 'integer' && (isWithin(YEARS) || isWithin(FLAGS) || /(?<!pa|b)id$/i.test(name))) return false;
  return !isCategoryName(name) && !splitWords(name).some((word) => LABEL_WORDS.has(word));
}

/** Whether the name says that the column is money or a physical quantity, as `unit_price` and `l_extendedprice` do. */
export function isNamedAsAmount(name: string): boolean {
  const words = splitWords(name).map(singular);
  const last = words.at(-1) ?? '';
  return !LABEL_WORDS.has(last) && (words.some((word) => AMOUNT_WORDS.has(word)) || /(price|cost|amount)$/.test(last));
}

/** Whether the column's values have a usual size, from which a change of unit would stand out. */
export function hasUsualSize(column: ColumnProfile, rows: number): boolean {
  const { name, nulls, zeros = 0, geometricMean = 0, distinct = 0, min } = column;
  if (!isQuantity(column) || !(geometricMean > 0 && Number.isFinite(geometricMean))) return false;
  // A signed measure, such as a temperature or a delay, may come close to 0 at any time.
  return nulls + zeros <= MAX_EMPTY_SHARE * rows && (isNamedAsAmount(name) || (Number(min) >= 0 && distinct > 2));
}
