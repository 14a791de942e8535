/**
 * Rewrites the regular expressions that the other engines take into Snowflake's: POSIX extended syntax, plus
 * `\d \s \w \b` and their opposites. The result matches the same whole texts. What has no equivalent is refused.
 */
import { DqError } from '../../support/index.js';

interface PosixPattern {
  readonly pattern: string;
  readonly ignoreCase: boolean;
}

const ESCAPE = /\\(?:x\{\p{AHex}+\}|x\p{AHex}{2}|u\p{AHex}{4}|.)/su.source;
const SET = /\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]/su.source;
const QUANTIFIER = /(?:[*+?]|\{\d+(?:,\d*)?\})[?+]?/.source;
const GROUP = /\(\?(?:#[^)]*\)|P?<\w+>|'\w+'|<?.)/su.source;
const TOKEN = new RegExp([/\\Q.*?(?:\\E|$)/su.source, ESCAPE, SET, QUANTIFIER, GROUP].join('|'), 'gsu');
const SET_ITEM = new RegExp(`\\[:\\w+:\\]|(${ESCAPE}|.)(?:-(${ESCAPE}|.))?`, 'gsu');

const CONTROLS: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f', v: '\v', a: '\x07' };
const ANCHORS: Readonly<Record<string, string>> = { '\\A': '^', '\\z': '$', '\\Z': '$' };
const CLASSES: Readonly<Record<string, string>> = { '\\d': '0-9', '\\w': '0-9A-Za-z_', '\\s': ' \t\n\r\f\v' };
const ASCII = Array.from({ length: 127 }, (_, at) => String.fromCharCode(at + 1));
/** These mean something else in a set, depending on their position. */
const SET_SYNTAX = /[\]\\^[-]/;

export function toPosix(pattern: string, ignoreCase: boolean): PosixPattern {
  // `s` is always on, so of the flags that may open a pattern only `i` changes anything.
  const [flagGroup = '', flags = ''] = /^\(\?([is]+)\)/.exec(pattern) ?? [];
  return {
    pattern: pattern.slice(flagGroup.length).replace(TOKEN, translateToken),
    ignoreCase: ignoreCase || flags.includes('i'),
  };
}

function translateToken(token: string): string {
  if (token.startsWith('\\Q')) return escapeLiteral(token.slice(2).replace(/\\E$/, ''));
  if (/^\\[dswb]$/i.test(token)) return token;
  if (token.startsWith('\\')) return ANCHORS[token] ?? escapeLiteral(decode(token));
  if (token.startsWith('[')) return translateSet(token);
  if (token.startsWith('(')) return translateGroup(token);
  if (token.length > 1 && token.endsWith('+')) throw unsupported('possessive quantifiers', token);
  // Lazy or greedy, a quantifier lets the same whole texts match.
  return token.replace(/(?<=.)\?$/, '');
}

function translateGroup(opening: string): string {
  if (opening.startsWith('(?#')) return '';
  if (/^\(\?(:|P?<\w+>|'\w+')$/.test(opening)) return '(';
  if (/^\(\?<?[=!]$/.test(opening)) throw unsupported('lookahead or lookbehind', opening);
  throw unsupported(opening === '(?>' ? 'atomic groups' : 'inline flags or special groups', opening);
}

/** POSIX has no escapes inside a set, so classes are expanded, and special characters go where they are literal. */
function translateSet(set: string): string {
  const isNegated = set.startsWith('[^');
  // Each item is one member, or the two ends of a range. A dash beside a class, as in `[\w-.]`, is a member.
  const items = [...set.slice(isNegated ? 2 : 1, -1).matchAll(SET_ITEM)].flatMap(([item, from, to]) => {
    if (from === undefined || to === undefined) return [[item]];
    return isClass(from) || isClass(to) ? [[from], ['-'], [to]] : [[from, to]];
  });
  if (!set.includes('\\')) return set;
  const members = items.flatMap(([from = '', to]) => (to === undefined ? membersOf(from) : rangeOf(from, to)));
  const negatedClasses = items.flatMap(([item = '']) => (/^\\[DSW]$/.test(item) ? item : []));
  if (negatedClasses.length === 0) return writeSet(members, isNegated);
  if (!isNegated)
    return `(${[...negatedClasses, ...(members.length > 0 ? [writeSet(members, false)] : [])].join('|')})`;
  // What is left of a negated set that holds `\D`, `\S` or `\W` lies within ASCII, so it can be listed.
  if (set.includes('[:')) throw unsupported('negated set of this form', set);
  const excluded = [...negatedClasses, ...members].map(
    (member) => new RegExp(`[${member.replace(/^[\]\\^]$/, '\\$&')}]`),
  );
  const remaining = ASCII.filter((char) => !excluded.some((member) => member.test(char)));
  if (remaining.length === 0) throw unsupported('empty sets', set);
  return writeSet(remaining, false);
}

function isClass(item: string): boolean {
  return /^\\[dsw]$/i.test(item);
}

/** What one item adds to a set: a character, or the ranges of a class. A negated class is left to the caller. */
function membersOf(item: string): string[] {
  return /^\\[DSW]$/.test(item) ? [] : [CLASSES[item] ?? decode(item)];
}

/** A range as members of a set. A character of `SET_SYNTAX` at either end is split off and listed by itself. */
function rangeOf(first: string, last: string): string[] {
  const [from, to] = [decode(first), decode(last)];
  const next = (char: string, step: number): string => String.fromCodePoint((char.codePointAt(0) ?? 0) + step);
  if (from === to) return [from];
  if (from < to && SET_SYNTAX.test(from)) return [from, ...rangeOf(next(from, 1), to)];
  if (from < to && SET_SYNTAX.test(to)) return [to, ...rangeOf(from, next(to, -1))];
  return [`${from}-${to}`];
}

/**
 * Writes a POSIX set, with each special character where it is literal: `]` first, `^` not first, and `-` last. A
 * backslash is doubled, which is one member whether or not the engine reads it as an escape.
 */
function writeSet(members: readonly string[], isNegated: boolean): string {
  const special = (char: string): string => (members.includes(char) ? char : '');
  const plain = members.filter((member) => member.length > 1 || !SET_SYNTAX.test(member)).join('');
  const body = special(']') + plain + special('\\').repeat(2) + special('[') + special('^') + special('-');
  if (isNegated) return `[^${body}]`;
  if (body === '^') return '\\^';
  return body === '^-' ? '[-^]' : `[${body}]`;
}

/** The character that an escape means. Anything else is returned unchanged. */
function decode(item: string): string {
  if (item.length === 1 || !item.startsWith('\\')) return item;
  const hex = /^\\[xu]\{?(\p{AHex}+)/u.exec(item)?.[1];
  if (hex) return String.fromCodePoint(Math.min(Number.parseInt(hex, 16), 0x10ffff));
  const char = item.slice(1);
  if (/[1-9kg]/.test(char)) throw unsupported('backreferences', item);
  if (/p/i.test(char)) throw unsupported('Unicode properties', item);
  if (/[a-z0]/i.test(char) && !CONTROLS[char]) throw unsupported('escape of this kind', item);
  return CONTROLS[char] ?? char;
}

function escapeLiteral(text: string): string {
  return text.replace(/[\\^$.|?*+()[\]{}]/g, '\\$&');
}

function unsupported(feature: string, token: string): DqError {
  return new DqError(`The pattern has ${token}, and Snowflake's regular expressions have no ${feature}.`, {
    code: 'unsupported',
    hint: 'Write it in POSIX extended syntax, or split it into several checks.',
  });
}
