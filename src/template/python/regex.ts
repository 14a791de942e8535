import { createContext, Script } from 'node:vm';
import { DqError, messageOf } from '../../support/errors.js';
import { millisecondsLeft, throwIfTimeIsUp } from '../../support/time-limit.js';
import { touch } from '../jinja/limits.js';

export const FLAG_BITS = { i: 2, m: 8, s: 16, u: 32, x: 64, a: 256 } as const;

const LONGEST_MATCH_SECONDS = 2;
/** Time spent matching counts against the render's steps, which it uses up in about ten seconds. */
const ITEMS_A_MILLISECOND = 5000;
const WORD = '\\p{L}\\p{N}_';
const TOKEN =
  /\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|.)|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P=\w+\)|\(\?P<|\(\?#[^)]*\)|\{\d*,\d*\}|\{\d+\}|./gsu;

/** Python's pattern as JavaScript's, with the flag `g` or `y` still to be added. */
export function translate(pattern: string, givenFlags: number): { source: string; flags: string } {
  const [inline = ''] = /^(?:\(\?[aimsux]+\))+/.exec(pattern) ?? [];
  const has = (flag: keyof typeof FLAG_BITS): boolean => inline.includes(flag) || (givenFlags & FLAG_BITS[flag]) !== 0;
  const word = has('a') ? '\\w' : WORD;
  const boundary = `(?:(?<=[${word}])(?![${word}])|(?<![${word}])(?=[${word}]))`;
  const classes = new Map([
    ['\\w', word],
    ['\\d', has('a') ? '\\d' : '\\p{Nd}'],
  ]);
  const plain = new Map([
    ...[...classes].flatMap(
      ([name, members]) =>
        [
          [name, `[${members}]`],
          [name.toUpperCase(), `[^${members}]`],
        ] as const,
    ),
    ['\\b', boundary],
    ['\\B', `(?!${boundary})`],
    ['\\A', '^'],
    ['\\Z', '$'],
    ['.', has('s') ? '[^]' : '[^\\n]'],
    ['^', has('m') ? '(?<=^|\\n)' : '^'],
    ['$', has('m') ? '(?=\\n|$)' : '(?=\\n?$)'],
    ['(?P<', '(?<'],
    ...['{', '}', ']'].map((char) => [char, `\\${char}`] as const),
  ]);
  let inComment = false;
  const source = pattern.slice(inline.length).replace(TOKEN, (token) => {
    if (has('x')) inComment = token === '#' || (inComment && token !== '\n');
    if (inComment || (has('x') && /^\s$/.test(token)) || token.startsWith('(?#')) return '';
    if (token.startsWith('(?P=')) return `\\k<${token.slice(4, -1)}>`;
    if (token.startsWith('{,')) return `{0${token.slice(1)}`;
    if (!/^\[./s.test(token)) return plain.get(token) ?? escaped(token);
    const members = token.slice(1, -1).replace(/\\[dswDSW]-|\\.|\]/gsu, (part) => {
      const name = part.length === 3 && part.endsWith('-') ? part.slice(0, 2) : part;
      return part === ']' ? '\\]' : (classes.get(name) ?? escaped(name)) + (name === part ? '' : '\\-');
    });
    return `[${members}]`;
  });
  const flags = has('i') ? 'diu' : 'du';
  try {
    new RegExp(source, flags);
  } catch (error) {
    throw new DqError(`dq cannot use the regular expression "${pattern}": ${messageOf(error).split(': ').at(-1)}.`);
  }
  return { source, flags };
}

/** Python lets any punctuation be escaped; JavaScript takes it only by its code. */
function escaped(token: string): string {
  return /^\\[^a-zA-Z\d]$/su.test(token) ? `\\u{${token.codePointAt(1)?.toString(16)}}` : token;
}

let guard: { script: Script; context: { work?: () => unknown } } | undefined;

/** Runs a match under a deadline. Only `vm` can interrupt a regular expression; no user's code runs in it. */
export function bounded<Result>(pattern: string, work: () => Result): Result {
  guard ??= { script: new Script('work()'), context: createContext({}) };
  guard.context.work = work;
  const started = performance.now();
  // A little past the run's time limit, so that the limit is what the error names.
  const timeout = Math.ceil(Math.min(LONGEST_MATCH_SECONDS * 1000, Math.max(0, millisecondsLeft()) + 10));
  try {
    const result: Result = guard.script.runInContext(guard.context, { timeout });
    touch((performance.now() - started) * ITEMS_A_MILLISECOND);
    return result;
  } catch (error) {
    if (!isTimeout(error)) throw error;
    throwIfTimeIsUp();
    throw new DqError(`The regular expression "${pattern}" ran for over ${LONGEST_MATCH_SECONDS} seconds.`, {
      hint: 'Look for a repeat inside a repeat, such as (a+)+.',
    });
  }
}

/** The error belongs to the other context, so it is no instance of our `Error`. */
function isTimeout(error: unknown): boolean {
  return (
    typeof error === 'object' && error !== null && 'code' in error && error.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT'
  );
}
