import type { Location } from '../../support/errors.js';
import type { Code } from '../model/graph.js';

/** A `ref()` or, with `sourceName`, a `source()`. */
export interface Reference {
  readonly name: string;
  readonly sourceName?: string;
  readonly package?: string;
  readonly version?: string;
  readonly location: Location;
}

const TEXT = `(?:'([^'\\\\]*)'|"([^"\\\\]*)")`;
const CALL = String.raw`\b(ref|source)\s*\(\s*${TEXT}\s*(?:,\s*${TEXT}\s*)?(?:,\s*v(?:ersion)?\s*=\s*['"]?([\w.]+)['"]?\s*)?\)`;
const ANY_CALL = new RegExp(CALL, 'g');
const LONE_CALL = new RegExp(String.raw`^\s*(?:${CALL}|\{\{\s*${CALL}\s*\}\})\s*$`);

/** The calls with literal arguments that stand anywhere in the text. It needs no rendering, and so cannot fail. */
export function scanReferences({ text, location }: Code): Reference[] {
  return [...text.matchAll(ANY_CALL)].flatMap(([, callee, a1, a2, b1, b2, version]): Reference[] => {
    const [first = '', second] = [a1 ?? a2, b1 ?? b2];
    if (callee === 'ref') return [{ name: second ?? first, package: second && first, version, location }];
    return second === undefined ? [] : [{ name: second, sourceName: first, location }];
  });
}

/** The reference, if the text is one such call and nothing else. */
export function loneReference(code: Code): Reference | undefined {
  return LONE_CALL.test(code.text) ? scanReferences(code)[0] : undefined;
}

export function labelOf({ name, sourceName, version }: Omit<Reference, 'location'>): string {
  return [sourceName, name, version && `v${version}`].filter(Boolean).join('.');
}

/** One letter dropped, added or changed, or two swapped. `orders_v1` and `orders_v2` are two names. */
export function isSlipOf(given: string, known: string): boolean {
  if (given.length < 5 || Math.abs(given.length - known.length) > 1) return false;
  let [start, end] = [0, 0];
  const shorter = Math.min(given.length, known.length);
  while (start < shorter && given[start] === known[start]) start++;
  while (start + end < shorter && given.at(-1 - end) === known.at(-1 - end)) end++;
  const [a, b] = [given.slice(start, given.length - end), known.slice(start, known.length - end)];
  const isOwnWord = /(^|_)$/.test(given.slice(0, start)) && /^(_|$)/.test(given.slice(given.length - end));
  return (
    !/\d/.test(a + b) &&
    !isOwnWord &&
    (Math.max(a.length, b.length) === 1 || (a.length === 2 && b === `${a[1]}${a[0]}`))
  );
}
