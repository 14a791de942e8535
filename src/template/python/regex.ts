/** Translates Python's regular expressions to JavaScript's, and runs them under a time limit. re.ts calls it. */

import { createContext, Script } from 'node:vm';
import { messageOf, millisecondsLeft, throwIfTimeIsUp } from '../../support/index.js';
import { chargeWork, templateError } from '../jinja/index.js';

/** The values of Python's `re.I`, `re.M` and so on. */
export const FLAG_BITS = { i: 2, m: 8, s: 16, u: 32, x: 64, a: 256 } as const;

const MAX_MATCH_SECONDS = 2;
/**
 * Time spent matching counts against the render's step limit. At this rate it reaches the limit in about ten seconds.
 */
const ITEMS_PER_MILLISECOND = 5000;
const WORD = '\\p{L}\\p{N}_';
/** One token of a Python pattern: an escape, a `[…]` class, a Python-only group, a `{m,n}` count, or one character. */
const TOKEN =
  /\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|.)|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P=\w+\)|\(\?P<|\(\?#[^)]*\)|\{\d*,\d*\}|\{\d+\}|./gsu;

/** Whether a flag is set, by the `flags` argument or in the pattern, as in `(?i)`. */
type HasFlag = (flag: keyof typeof FLAG_BITS) => boolean;

/** Translates a pattern to the source and flags of a `RegExp`. The caller adds the flag `g` if it needs it. */
export function translatePattern(pattern: string, givenFlags: number): { source: string; flags: string } {
  const [inlineFlags = ''] = /^(?:\(\?[aimsux]+\))+/.exec(pattern) ?? [];
  const has: HasFlag = (flag) => inlineFlags.includes(flag) || (givenFlags & FLAG_BITS[flag]) !== 0;
  // Python's `\w` and `\d` match all of Unicode, unless the ASCII flag is set.
  const word = has('a') ? '\\w' : WORD;
  const digit = has('a') ? '\\d' : '\\p{Nd}';
  const replacements = tokenReplacements(word, digit, has);
  const isVerbose = has('x');
  let inComment = false;
  const source = pattern.slice(inlineFlags.length).replace(TOKEN, (token) => {
    if (isVerbose) inComment = token === '#' || (inComment && token !== '\n');
    if (inComment || (isVerbose && /^\s$/.test(token)) || token.startsWith('(?#')) return '';
    if (token.startsWith('(?P=')) return `\\k<${token.slice(4, -1)}>`;
    if (token.startsWith('{,')) return `{0${token.slice(1)}`;
    if (/^\[./s.test(token)) return translateClass(token, word, digit);
    return replacements.get(token) ?? translatePunctuation(token);
  });
  // `d` records where each group matched, for `Match.span()`.
  const flags = has('i') ? 'diu' : 'du';
  try {
    new RegExp(source, flags);
  } catch (error) {
    throw templateError(`dq cannot use the regular expression "${pattern}": ${messageOf(error).split(': ').at(-1)}.`);
  }
  return { source, flags };
}

/** The tokens outside a `[…]` class that JavaScript writes differently. */
function tokenReplacements(word: string, digit: string, has: HasFlag): Map<string, string> {
  const boundary = `(?:(?<=[${word}])(?![${word}])|(?<![${word}])(?=[${word}]))`;
  return new Map([
    ['\\w', `[${word}]`],
    ['\\W', `[^${word}]`],
    ['\\d', `[${digit}]`],
    ['\\D', `[^${digit}]`],
    ['\\b', boundary],
    ['\\B', `(?!${boundary})`],
    ['\\A', '^'],
    ['\\Z', '$'],
    ['.', has('s') ? '[^]' : '[^\\n]'],
    ['^', has('m') ? '(?<=^|\\n)' : '^'],
    ['$', has('m') ? '(?=\\n|$)' : '(?=\\n?$)'],
    ['(?P<', '(?<'],
    ['{', '\\{'],
    ['}', '\\}'],
    [']', '\\]'],
  ]);
}

/** Translates a `[…]` class. JavaScript needs a `]` in it escaped, and a `-` that follows a shorthand such as `\w`. */
function translateClass(token: string, word: string, digit: string): string {
  const translateEscape = (sequence: string): string => {
    if (sequence === '\\w') return word;
    return sequence === '\\d' ? digit : translatePunctuation(sequence);
  };
  const members = token.slice(1, -1).replace(/\\[dswDSW]-|\\.|\]/gsu, (part) => {
    if (part === ']') return '\\]';
    const endsWithDash = part.length === 3 && part.endsWith('-');
    return endsWithDash ? `${translateEscape(part.slice(0, 2))}\\-` : translateEscape(part);
  });
  return `[${members}]`;
}

/** Python allows any punctuation to be escaped. JavaScript does not, so it is written as its code point. */
function translatePunctuation(token: string): string {
  return /^\\[^a-zA-Z\d]$/su.test(token) ? `\\u{${token.codePointAt(1)?.toString(16)}}` : token;
}

let runner: { script: Script; context: { work?: () => unknown } } | undefined;

/** Runs a match under a time limit. Only `vm` can interrupt a regular expression; no user's code runs in it. */
export function matchWithTimeout<Result>(pattern: string, work: () => Result): Result {
  runner ??= { script: new Script('work()'), context: createContext({}) };
  runner.context.work = work;
  const started = performance.now();
  // A little past the run's time limit, so that the limit is what the error names.
  const timeout = Math.ceil(Math.min(MAX_MATCH_SECONDS * 1000, Math.max(0, millisecondsLeft()) + 10));
  try {
    const result: Result = runner.script.runInContext(runner.context, { timeout });
    chargeWork((performance.now() - started) * ITEMS_PER_MILLISECOND);
    return result;
  } catch (error) {
    if (!isTimeout(error)) throw error;
    throwIfTimeIsUp();
    throw templateError(`The regular expression "${pattern}" ran for over ${MAX_MATCH_SECONDS} seconds.`, {
      hint: 'Look for a repeat inside a repeat, such as (a+)+.',
    });
  }
}

/** The error comes from the `vm` context, so `instanceof Error` is false for it. */
function isTimeout(error: unknown): boolean {
  return (
    typeof error === 'object' && error !== null && 'code' in error && error.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT'
  );
}
