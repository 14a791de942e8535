import { isDated } from '../profile/measures.js';
import type { ColumnProfile } from '../profile/profile.js';
import { lastWord, namesCategory, singular, wordSet, wordsOf } from '../profile/words.js';
import type { Dialect } from '../warehouse/dialect.js';
import { isNumeric } from '../warehouse/rows.js';
import { isNamedAsKey } from './keys.js';
import { ENOUGH_ROWS, type Proposal } from './model.js';
import { list, listedValue } from './yaml-text.js';

type Check = Omit<Proposal, 'column'>;

const MOST_ACCEPTED = 12;
/** A list is taken for complete when each value is this common. Rare values tell of others that are yet to come. */
const RAREST_SURE = 5;
const RAREST_LISTED = 2;
const FEWEST_FOR_RANGE = 20;
/** How many times the largest value seen a number may be before it draws a warning. */
const HEADROOM = 10;

/** Real data comes to have the odd gap in a column that has had none. Up to this share, that only warns. */
const STRAY_NULLS = '"> 1%"';

const ESSENTIAL = wordSet('status amount price total quantity qty');
/** A new value here is news for whatever reads the column, whereas new types, plans and currencies come with time. */
const CLOSED = wordSet('status stage phase tier priority severity direction flag');
const NEVER_NEGATIVE = wordSet(`price amount cost total subtotal fee tax quantity qty count age weight height width
  length distance duration size volume population speed cent`);
const SIGNED = wordSet('net change delta diff difference balance adjustment growth');
/** Lists of these grow as time passes. */
const PERIODS = wordSet('year quarter month week day date time period version batch release');
const FIXED_RANGES: readonly (readonly [ReadonlySet<string>, number, number])[] = [
  [wordSet('lat latitude'), -90, 90],
  [wordSet('lon lng longitude'), -180, 180],
  [wordSet('probability'), 0, 1],
  [wordSet('percent percentage pct'), 0, 100],
];

export function notNullCheck(
  { name, kind, neverNull, nulls }: ColumnProfile,
  rows: number,
  isMainKey: boolean,
): Check[] {
  if (neverNull || (isMainKey && nulls === 0)) return [{ type: 'not_null' }];
  if (nulls > 0 || rows === 0) return [];
  if (rows < ENOUGH_ROWS) return [{ type: 'not_null', warns: true }];
  const isEssential = isNamedAsKey(name) || isDated(kind) || ESSENTIAL.has(lastWord(name));
  return [{ type: 'not_null', arguments: isEssential ? {} : { error_if: STRAY_NULLS } }];
}

/** A list of values, or else a range. */
export function valueChecks(column: ColumnProfile, rows: number, dialect: Dialect): Check[] {
  if (column.withheld) return [];
  const listed = acceptedValues(column, rows, dialect);
  if (listed) return [listed];
  return isNumeric(column.kind) && !isNamedAsKey(column.name) ? ranges(column, rows - column.nulls) : [];
}

function acceptedValues(column: ColumnProfile, rows: number, dialect: Dialect): Check | undefined {
  const { name, kind, type, values = [] } = column;
  const isCategory = namesCategory(name);
  const texts = values.map(({ value }) => value).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  if (kind === 'integer' && isCategory && texts.length > 0 && texts.every((text) => text === '0' || text === '1')) {
    const isFlag = /^(is|has)$/.test(wordsOf(name)[0] ?? '') || lastWord(name) === 'flag';
    if (isFlag) return { type: 'accepted_values', arguments: { values: '[0, 1]', quote: 'false' } };
  }
  // An enum's own list is the better one.
  const canList = kind === 'text' ? !/^(enum|set)\(/i.test(type) : kind === 'integer' && isCategory;
  const grows = !isCategory && PERIODS.has(lastWord(name));
  if (!canList || grows || values.length < 2 || values.length > MOST_ACCEPTED) return undefined;
  const rarest = values.at(-1)?.rows ?? 0;
  const present = rows - column.nulls;
  if (isCategory ? present < 2 * values.length : rarest < RAREST_LISTED || present < RAREST_SURE * values.length) {
    return undefined;
  }
  return {
    type: 'accepted_values',
    arguments:
      kind === 'text'
        ? { values: list(texts.map((text) => listedValue(text, dialect))) }
        : { values: list(texts), quote: 'false' },
    warns:
      !wordsOf(name).some((word) => CLOSED.has(word)) || !isCategory || rarest < RAREST_SURE || present < ENOUGH_ROWS,
  };
}

/** A bound that the name and the data agree on fails. One from the data alone lies far out, and warns. */
function ranges({ name, min, max }: ColumnProfile, present: number): Check[] {
  const [low, high] = [Number(min), Number(max)];
  if (!Number.isFinite(low) || !Number.isFinite(high)) return [];
  const words = wordsOf(name).map(singular);
  const isSigned = words.some((word) => SIGNED.has(word));
  const range = (from: number | undefined, to: number | undefined, warns: boolean): Check => ({
    type: 'accepted_range',
    arguments: {
      ...(from !== undefined && { min_value: String(from) }),
      ...(to !== undefined && { max_value: String(to) }),
    },
    warns,
  });
  const isSure = present >= ENOUGH_ROWS;
  const fixed = FIXED_RANGES.find(([names, from, to]) => names.has(words.at(-1) ?? '') && from <= low && high <= to);
  if (fixed && !isSigned) return [range(fixed[1], fixed[2], !isSure)];
  const isCounted = low >= 0 && !isSigned && words.some((word) => NEVER_NEGATIVE.has(word));
  const far = roundedUp(HEADROOM * Math.max(-low, high));
  if (present < FEWEST_FOR_RANGE || far === undefined) return isCounted ? [range(0, undefined, true)] : [];
  if (isCounted && isSure) return [range(0, undefined, false), range(undefined, far, true)];
  return [range(low >= 0 && !isSigned ? 0 : -far, far, true)];
}

/** To one digit: 4,321 becomes 5,000. */
function roundedUp(number: number): number | undefined {
  const [digits = '', exponent] = number.toExponential().split('e');
  const rounded = Number(`${Math.ceil(Number(digits))}e${exponent}`);
  return rounded > 0 && Number.isFinite(rounded) ? rounded : undefined;
}
