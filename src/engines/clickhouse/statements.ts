/** Splits SQL into statements, and refuses what a read-only connection to ClickHouse must not send. */
import { isCode, readOnlyError, requireQuery, type SqlToken, tokenize } from '../../warehouse/index.js';
import { clickhouseDialect } from './dialect.js';

function splitTokens(sql: string): SqlToken[][] {
  const statements: SqlToken[][] = [[]];
  for (const token of tokenize(sql, clickhouseDialect.syntax)) {
    if (token.text === ';') statements.push([]);
    else statements.at(-1)?.push(token);
  }
  return statements.filter((tokens) => tokens.some(isCode));
}

/** The HTTP interface takes one statement a request. */
export function splitClickhouseStatements(sql: string): string[] {
  return splitTokens(sql).map((tokens) => tokens.map(({ text }) => text).join(''));
}

/** Throws unless `sql` is one query that writes nothing. Says whether it has a `settings` clause. */
export function inspectClickhouseQuery(sql: string): { readonly hasSettingsClause: boolean } {
  const [tokens = [], ...others] = splitTokens(sql);
  if (others.length > 0) throw readOnlyError('this has several statements');
  const words = tokens.filter(isCode).map(({ text }) => text.toLowerCase());
  requireQuery(words.join(' '));
  // Both may follow a `with`, and `readonly = 2` allows an insert into a table function.
  const writes = words.some(
    (word, at) => word === 'into' && (words[at - 1] === 'insert' || words[at + 1] === 'outfile'),
  );
  if (writes) throw readOnlyError('this statement writes');
  return { hasSettingsClause: words.some((word, at) => word === 'settings' && words[at + 2] === '=') };
}
