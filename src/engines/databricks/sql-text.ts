/** Prepares the text of statements: one statement a request, nothing but a query when read-only, and safe quotes. */
import type { SqlToken } from '../../warehouse/index.js';
import { isCode, readOnlyError, requireQuery, tokenize } from '../../warehouse/index.js';
import { databricksDialect } from './dialect.js';

const INSPECTS = /^(show|describe|desc|explain)$/i;

/** The statements of a script. */
export function splitDatabricksScript(sql: string): string[] {
  return splitTokens(sql).map(joinTokens);
}

/**
 * Refuses anything but one query. A `with` clause may lead to an `insert` or a `merge` here, so the query is sent in
 * brackets, where Databricks' own parser accepts nothing else.
 */
export function toReadOnlyStatement(sql: string): string {
  const [tokens = [], second] = splitTokens(sql);
  if (second) throw readOnlyError('this holds more than one statement');
  const code = tokens.filter(isCode).map(({ text }) => text);
  requireQuery(code.join(' '));
  // Leading comments are dropped, so that the server sees the same first word however it reads them.
  if (INSPECTS.test(code[0] ?? '')) return joinTokens(tokens.slice(tokens.findIndex(isCode)));
  return `(${joinTokens(tokens)}\n)`;
}

function splitTokens(sql: string): SqlToken[][] {
  const statements: SqlToken[][] = [[]];
  for (const token of tokenize(sql, databricksDialect.syntax)) {
    if (token.text === ';') statements.push([]);
    else statements.at(-1)?.push(token);
  }
  return statements.filter((tokens) => tokens.some(isCode));
}

/**
 * Writes `'it''s'` as `'it\'s'`, which every version reads alike. It stops at a raw string such as `r'\'`, whose end
 * the tokenizer may have misplaced.
 */
function joinTokens(tokens: readonly SqlToken[]): string {
  const rawAt = tokens.findIndex(({ text }, at) => /^r$/i.test(text) && /^['"]/.test(tokens[at + 1]?.text ?? ''));
  const respell = (text: string): string =>
    `'${text.slice(1, -1).replace(/\\.|''/gs, (found) => (found === "''" ? "\\'" : found))}'`;
  return tokens
    .map(({ kind, text }, at) => (kind === 'string' && (rawAt < 0 || at < rawAt) ? respell(text) : text))
    .join('');
}
