/**
 * An SQL tokenizer that knows each dialect's strings, quoted names and comments, and no grammar. It lets dq inspect or
 * rewrite a user's SQL without touching the text in strings and comments.
 */
import type { Syntax } from './dialect.js';

export interface SqlToken {
  /** `quoted` is a name in double quotes or backticks; `unclosed` is a string, name or comment that never ends. */
  readonly kind: 'word' | 'quoted' | 'string' | 'comment' | 'space' | 'symbol' | 'unclosed';
  readonly text: string;
}

/** Outside ASCII, any character but a space may be part of a name. */
const LETTER = /(?:[A-Za-z_]|[^\p{ASCII}\s])/u.source;
/** A `$` continues a name, but not a number. */
const WORD = new RegExp(`${LETTER}(?:${LETTER}|[\\d$])*|\\d(?:${LETTER}|\\d)*`, 'uy');
const SPACE = /\s+/y;
const TRIPLE_QUOTE = /'''|"""/y;
const DOLLAR_QUOTES = {
  none: undefined,
  plain: /\$\$/y,
  tagged: new RegExp(`\\$(?:${LETTER}(?:${LETTER}|\\d)*)?\\$`, 'uy'),
};
const UNTIL_LINE_FEED = /[^\n]*/y;
const UNTIL_LINE_END = /[^\n\r]*/y;
/** The gap between two parts of one string: white space and comments, with at least one line end. */
const CONTINUATION = /[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:\s|--[^\n\r]*[\n\r])*(?=')/y;

/** Splits SQL into tokens. Joining their texts gives back the input. */
export function tokenize(sql: string, syntax: Syntax): SqlToken[] {
  const tokens: SqlToken[] = [];
  for (let at = 0; at < sql.length; ) {
    const [kind, end] = scanToken(sql, at, syntax);
    const text = sql.slice(at, end < 0 ? undefined : end);
    tokens.push({ kind: end < 0 ? 'unclosed' : kind, text });
    at += text.length;
  }
  return tokens;
}

/** Whether a token is neither white space nor a comment. */
export function isCode(token: SqlToken): boolean {
  return token.kind !== 'space' && token.kind !== 'comment';
}

/** The table's own name, if a quoted name is a whole path, as BigQuery allows: `project.dataset.table`. */
export function lastPartOf(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1);
}

/** A whole query without its closing semicolon and comments, so that it can be a subquery. */
export function withoutTerminator(query: string, syntax: Syntax): string {
  const tokens = tokenize(query, syntax);
  const end = tokens.findLastIndex((token) => isCode(token) && token.text !== ';');
  return tokens
    .slice(0, end + 1)
    .map((token) => token.text)
    .join('');
}

/** The kind of the token that starts at `at`, and the position of its end, or -1 if it is unclosed. */
function scanToken(sql: string, at: number, syntax: Syntax): [SqlToken['kind'], number] {
  const char = sql.charAt(at);
  const triple = syntax.tripleQuotes && matchAt(TRIPLE_QUOTE, sql, at);
  if (triple) return ['string', endOfTripleQuoted(sql, at, triple)];
  if (char === "'") return ['string', endOfQuoted(sql, at, syntax.backslashEscapes)];
  if (char === '"') return ['quoted', endOfQuoted(sql, at, syntax.backtickNames === true)];
  if (char === '`' && syntax.backtickNames) return ['quoted', endOfQuoted(sql, at, syntax.escapesInNames === true)];
  const isEscapeString = syntax.escapeStrings && (char === 'E' || char === 'e') && sql[at + 1] === "'";
  if (isEscapeString) return ['string', endOfEscapeString(sql, at + 1)];
  const word = matchAt(WORD, sql, at);
  if (word) return ['word', at + word.length];
  const space = matchAt(SPACE, sql, at);
  if (space) return ['space', at + space.length];
  if (sql.startsWith('/*', at)) return ['comment', endOfComment(sql, at, syntax.nestedComments)];
  if (syntax.lineComments.some((start) => startsComment(sql, at, start))) {
    const comment = matchAt(syntax.returnEndsComment ? UNTIL_LINE_END : UNTIL_LINE_FEED, sql, at) ?? '';
    return ['comment', at + comment.length];
  }
  const dollarQuote = DOLLAR_QUOTES[syntax.dollarQuotes];
  const tag = dollarQuote && matchAt(dollarQuote, sql, at);
  if (!tag) return ['symbol', at + 1];
  const close = sql.indexOf(tag, at + tag.length);
  return ['string', close < 0 ? -1 : close + tag.length];
}

function matchAt(pattern: RegExp, sql: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(sql)?.[0];
}

/**
 * Whether the comment marker `start` is at `at`. A marker that ends in a space, such as MySQL's `-- `, counts only if
 * no printable character follows its other characters.
 */
function startsComment(sql: string, at: number, start: string): boolean {
  const mark = start.trimEnd();
  return sql.startsWith(mark, at) && (mark === start || !/[!-~\u0080-\uffff]/.test(sql.charAt(at + mark.length)));
}

/** The position after the closing quote, or -1. A doubled quote does not close. */
function endOfQuoted(sql: string, start: number, backslashEscapes: boolean): number {
  const quote = sql[start];
  for (let at = start + 1; at < sql.length; at++) {
    if (backslashEscapes && sql[at] === '\\') {
      at++;
    } else if (sql[at] === quote) {
      at++;
      if (sql[at] !== quote) return at;
    }
  }
  return -1;
}

function endOfTripleQuoted(sql: string, start: number, quotes: string): number {
  for (let at = start + quotes.length; at < sql.length; at++) {
    if (sql[at] === '\\') at++;
    else if (sql.startsWith(quotes, at)) return at + quotes.length;
  }
  return -1;
}

/** An `E'…'` string may continue on the next line, and its backslash escapes apply there too. */
function endOfEscapeString(sql: string, start: number): number {
  let end = endOfQuoted(sql, start, true);
  while (end >= 0) {
    const gap = matchAt(CONTINUATION, sql, end);
    if (gap === undefined) break;
    end = endOfQuoted(sql, end + gap.length, true);
  }
  return end;
}

function endOfComment(sql: string, start: number, nested: boolean): number {
  let depth = 1;
  for (let at = start + 2; at < sql.length; at++) {
    if (sql.startsWith('*/', at)) {
      at++;
      depth--;
      if (depth === 0) return at + 1;
    } else if (nested && sql.startsWith('/*', at)) {
      at++;
      depth++;
    }
  }
  return -1;
}
