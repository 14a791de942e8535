/** Rewrites a regular expression so that a digit is 0 to 9, as on other engines. MySQL takes those of any script. */

/** Quoted text, an escape, or a set. */
const PATTERN_PART = /\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]/gs;
const SET_PART = /\\Q.*?\\E|\\.|\[:\^?digit:\]/gs;
/** Two ranges for use inside a set: every character before `0`, and every one after `9`. */
const NOT_DIGITS = String.raw`\x{0}-/:-\x{10ffff}`;
const RANGES = new Map([
  ['\\d', '0-9'],
  ['[:digit:]', '0-9'],
  ['\\D', NOT_DIGITS],
  ['[:^digit:]', NOT_DIGITS],
]);

export function withAsciiDigits(pattern: string): string {
  return pattern.replace(PATTERN_PART, (part) => {
    if (part === '\\d') return '[0-9]';
    if (part === '\\D') return '[^0-9]';
    return part.startsWith('[') ? part.replace(SET_PART, (item) => RANGES.get(item) ?? item) : part;
  });
}
