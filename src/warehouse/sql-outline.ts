/**
 * Lists the names in a query by what they may be, for an engine's `ChangeTracker`. It errs on the side of listing too
 * much: a name that may be a table or a function is listed as one, and the catalog then says whether it is.
 */
import { DoubtError } from './changes.js';
import type { Dialect } from './dialect.js';
import { isCode, type SqlToken, tokenize } from './tokenizer.js';

/** The parts of a dotted name, as the warehouse stores them. */
export type DottedName = readonly string[];

export interface SqlOutline {
  /** Without white space and comments, but with a mark where those were. */
  readonly tokens: readonly (SqlToken & { readonly isAfterSpace: boolean })[];
  /** Each name in a place where a table can stand. Some are keywords, or common table expressions. */
  readonly tables: readonly DottedName[];
  /** Each name before a `(`, with the position of that bracket. Some are keywords, types or aliases. */
  readonly calls: readonly { readonly name: DottedName; readonly bracket: number }[];
  /** Each unquoted word that follows no dot, in lower case. Any keyword is among them. */
  readonly words: ReadonlySet<string>;
}

const BEFORE_TABLE = /^(from|join|table|only|lateral)$/;
/** Outside ASCII, and no letter, mark or digit. Engines differ on whether it is a space, a quote or part of a name. */
const AMBIGUOUS_CHARACTER = /[^\p{ASCII}\p{L}\p{M}\p{N}]/u;

/** Throws a `DoubtError` if a string, a name or a comment does not end, or if the engine may split the query otherwise. */
export function outlineSql(sql: string, dialect: Dialect): SqlOutline {
  const all = tokenize(sql, dialect.syntax);
  if (all.some(({ kind, text }) => (kind === 'word' || kind === 'space') && AMBIGUOUS_CHARACTER.test(text)))
    throw new DoubtError('it has an invisible or unusual character outside quotes');
  const tokens = all.flatMap((token, at) =>
    isCode(token) ? [{ ...token, isAfterSpace: !isCode(all[at - 1] ?? token) }] : [],
  );
  if (tokens.some(({ kind }) => kind === 'unclosed')) throw new DoubtError('dq cannot find the end of a quote in it');
  // Some engines read `1from t` as `1 from t`.
  if (tokens.some(({ text }) => /^\d.*(from|join)$/i.test(text)))
    throw new DoubtError('it joins a number to a keyword');
  const tables: DottedName[] = [];
  const calls: SqlOutline['calls'][number][] = [];
  const words = new Set<string>();
  // For each open bracket, whether a `from` clause was being read outside it.
  const outer: boolean[] = [];
  let isInFrom = false;
  let isAtTable = false;
  for (const [at, { kind, text }] of tokens.entries()) {
    const previous = tokens[at - 1]?.text.toLowerCase();
    if (previous === '.' && nameOfToken(tokens[at - 2], dialect) !== undefined) continue;
    const name = readDottedName(tokens, at, dialect);
    const end = at + 2 * name.length - 1;
    if (name.length > 0 && isAtTable) tables.push(name);
    if (name.length > 0 && tokens[end]?.text === '(') calls.push({ name, bracket: end });
    const word = kind === 'word' ? text.toLowerCase() : '';
    if (word) words.add(word);

    if (text === '(' || text === '[') {
      outer.push(isInFrom);
      isInFrom = isAtTable;
      continue;
    }
    if (text === ')' || text === ']') isInFrom = outer.pop() ?? false;
    else if (word === 'from' || word === 'join') isInFrom = true;
    else if (previous !== 'as' && previous !== '.' && endsFrom(word, tokens[at + 1])) isInFrom = false;
    isAtTable = BEFORE_TABLE.test(word) || (text === ',' && isInFrom);
  }
  return { tokens, tables, calls, words };
}

/** Only words that no engine allows as a bare alias count. */
function endsFrom(word: string, next: SqlToken | undefined): boolean {
  if (word === 'group' || word === 'order') return next?.text.toLowerCase() === 'by';
  return word === 'select' || word === 'where';
}

/** The name that starts at this token. It is empty if none does. */
export function readDottedName(tokens: readonly SqlToken[], at: number, dialect: Dialect): DottedName {
  const part = nameOfToken(tokens[at], dialect);
  if (part === undefined) return [];
  return tokens[at + 1]?.text === '.' ? [part, ...readDottedName(tokens, at + 2, dialect)] : [part];
}

/** A word or a quoted name, as the warehouse stores it. Undefined for a number, and for any other token. */
export function nameOfToken(token: SqlToken | undefined, dialect: Dialect): string | undefined {
  if (token?.kind === 'word') return /^\d/.test(token.text) ? undefined : dialect.fold(token.text);
  if (token?.kind !== 'quoted') return undefined;
  const quote = token.text.charAt(0);
  return token.text.slice(1, -1).replaceAll(quote + quote, quote);
}

/** The positions of the tokens directly inside the bracket that opens at `open`, and that of its closing bracket. */
export function readBracket(tokens: readonly SqlToken[], open: number): { inside: number[]; close: number } {
  const inside: number[] = [];
  let depth = 0;
  for (let at = open; at < tokens.length; at++) {
    const text = tokens[at]?.text;
    if (text === '(' || text === '[') depth++;
    else if (text === ')' || text === ']') depth--;
    else if (depth === 1) inside.push(at);
    if (depth === 0) return { inside, close: at };
  }
  throw new DoubtError('dq cannot find the end of a bracket in it');
}
