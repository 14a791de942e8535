/**
 * Makes aggregates and window functions give NULL where standard SQL does, on an engine that would give 0 or 1970: for
 * the maximum of no rows, or the row before the first.
 */
import type { Dialect } from './dialect.js';
import { isCode, tokenize } from './tokenizer.js';

const MAY_HAVE_NO_VALUE =
  /^(min|max|sum|avg|stddev(_pop|_samp)?|var_(pop|samp)|median|any_value|lag|lead|(first|last|nth)_value)$/i;

/** `sql` with the first argument of each such function made nullable. It is unchanged if the dialect needs no help. */
export function withNullResults(sql: string, { nullable, syntax }: Dialect): string {
  if (!nullable) return sql;
  const tokens = tokenize(sql, syntax);
  const code = tokens.filter(isCode);
  // The SQL that `nullable` writes on each side of its argument, found by passing it a placeholder.
  const [wrapperStart = '', wrapperEnd = ''] = nullable('\0').split('\0');
  const texts = new Map(tokens.map((token) => [token, token.text]));
  /** For each open bracket, whether the wrapper of its first argument is still open. */
  const open: boolean[] = [];
  for (const [at, token] of code.entries()) {
    if ((token.text === ',' || token.text === ')' || token.text === ']') && open.at(-1)) {
      texts.set(token, wrapperEnd + token.text);
      open[open.length - 1] = false;
    }
    if (token.text === ')' || token.text === ']') open.pop();
    if (token.text !== '(' && token.text !== '[') continue;
    const isWrapped = token.text === '(' && MAY_HAVE_NO_VALUE.test(code[at - 1]?.text ?? '');
    open.push(isWrapped);
    const next = code[at + 1];
    if (isWrapped && next?.text.toLowerCase() === 'distinct') texts.set(next, `${next.text} ${wrapperStart}`);
    else if (isWrapped) texts.set(token, `(${wrapperStart}`);
  }
  return [...texts.values()].join('');
}

/** An aggregate for the number of values that are not NULL. */
export function countValuesSql(sql: string, { countValues }: Dialect): string {
  return countValues?.(sql) ?? `count(${sql})`;
}
