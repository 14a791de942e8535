/** Finds `ref()` and `source()` calls in text without rendering it, and detects typos in table names. */
import type { Location } from '../../support/index.js';
import type { Code } from '../model/index.js';

/** A `ref()` or, with `sourceName`, a `source()`. */
export interface Reference {
  readonly name: string;
  readonly sourceName?: string;
  readonly package?: string;
  readonly version?: string;
  readonly location: Location;
}

const STRING_LITERAL = `(?:'([^'\\\\]*)'|"([^"\\\\]*)")`;
const CALL = String.raw`\b(ref|source)\s*\(\s*${STRING_LITERAL}\s*(?:,\s*${STRING_LITERAL}\s*)?(?:,\s*v(?:ersion)?\s*=\s*['"]?([\w.]+)['"]?\s*)?\)`;
const ANY_CALL = new RegExp(CALL, 'g');
const LONE_CALL = new RegExp(String.raw`^\s*(?:${CALL}|\{\{\s*${CALL}\s*\}\})\s*$`);

/** Every call with literal arguments in the text. It renders nothing, and so cannot fail. */
export function scanReferences({ text, location }: Code): Reference[] {
  return [...text.matchAll(ANY_CALL)].flatMap((match): Reference[] => {
    // Each argument has two groups: one for single quotes and one for double quotes.
    const [, callee, firstSingle, firstDouble, secondSingle, secondDouble, version] = match;
    const first = firstSingle ?? firstDouble ?? '';
    const second = secondSingle ?? secondDouble;
    if (callee === 'ref') return [{ name: second ?? first, package: second && first, version, location }];
    return second === undefined ? [] : [{ name: second, sourceName: first, location }];
  });
}

/** The reference, if the text is one such call and nothing else. */
export function parseLoneReference(code: Code): Reference | undefined {
  return LONE_CALL.test(code.text) ? scanReferences(code)[0] : undefined;
}

/** A table's name in messages: `orders`, `raw.orders` or `orders.v2`. */
export function tableLabelOf({ name, sourceName, version }: Omit<Reference, 'location'>): string {
  return [sourceName, name, version && `v${version}`].filter(Boolean).join('.');
}

/**
 * Whether `given` is `known` with one letter dropped, added or changed, or two swapped. A difference in a digit or in a
 * whole word is no typo: `orders_v1` and `orders_v2` are two names.
 */
export function isTypoOf(given: string, known: string): boolean {
  if (given.length < 5 || Math.abs(given.length - known.length) > 1) return false;
  const shorter = Math.min(given.length, known.length);
  let prefix = 0;
  while (prefix < shorter && given[prefix] === known[prefix]) prefix++;
  let suffix = 0;
  while (prefix + suffix < shorter && given.at(-1 - suffix) === known.at(-1 - suffix)) suffix++;

  const typed = given.slice(prefix, given.length - suffix);
  const expected = known.slice(prefix, known.length - suffix);
  const isWholeWord = /(^|_)$/.test(given.slice(0, prefix)) && /^(_|$)/.test(given.slice(given.length - suffix));
  if (isWholeWord || /\d/.test(typed + expected)) return false;
  const isOneLetter = Math.max(typed.length, expected.length) === 1;
  const isSwap = typed.length === 2 && expected === `${typed[1]}${typed[0]}`;
  return isOneLetter || isSwap;
}
