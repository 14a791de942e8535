/** Splits and rewrites GoogleSQL by its tokens, for the statements and names that the evaluator does not know. */
import { bigqueryDialect } from '../../src/engines/bigquery/dialect.js';
import { isCode, tokenize } from '../../src/warehouse/tokenizer.js';

export const tokensOf = (sql: string) => tokenize(sql, bigqueryDialect.syntax);
export const codeOf = (sql: string) => tokensOf(sql).filter(isCode);

/** Splits at a symbol outside brackets. In a list of columns, `<` and `>` are brackets too. */
export function splitAt(separator: string, sql: string, [opening, closing] = ['([', ')]']): string[] {
  const pieces = [''];
  let depth = 0;
  for (const { kind, text } of tokensOf(sql)) {
    if (kind === 'symbol') depth += Number(opening.includes(text)) - Number(closing.includes(text));
    if (text === separator && depth === 0) pieces.push('');
    else pieces[pieces.length - 1] += kind === 'comment' ? ' ' : text;
  }
  return pieces.map((piece) => piece.trim()).filter(Boolean);
}

/** For a text that starts with a bracket: what it encloses, and what follows. */
export function takeBrackets(sql: string): [inside: string, rest: string] {
  let [depth, end] = [0, 0];
  for (const { text } of tokensOf(sql)) {
    depth += Number(text === '(') - Number(text === ')');
    end += text.length;
    if (depth === 0) break;
  }
  return [sql.slice(1, end - 1), sql.slice(end).trim()];
}

const PART = '(?:`(?:[^`\\\\]|\\\\.)*`|[\\w-]+)';
export const PATH = `${PART}(?:\\.${PART})*`;

export function unquoted(name: string): string {
  return name.startsWith('`') ? name.slice(1, -1).replace(/\\(.)/g, '$1') : name;
}

export function partsOf(path: string): string[] {
  return path.match(new RegExp(PART, 'g')).flatMap((part) => unquoted(part).split('.'));
}

const NOT_AN_ALIAS =
  /^(where|join|inner|left|right|full|cross|on|using|group|order|having|limit|union|except|intersect|qualify|window|tablesample|for)$/i;

/** Replaces each name that could be a table with `replace(parts)`, if that gives SQL. The last part stays the alias. */
export function replaceTables(sql: string, replace: (parts: string[]) => string | undefined): string {
  const tokens = tokensOf(sql);
  const code = tokens.filter(isCode).map(({ text }) => text);
  const ctes = code.filter((_, at) => /^as$/i.test(code[at + 1]) && code[at + 2] === '(').map(unquoted);
  const isPathToken = ({ kind, text } = {}) => kind === 'word' || /^[`.-]/.test(text);
  let [output, previous] = ['', ''];
  for (let at = 0; at < tokens.length; at++) {
    let end = at;
    if (/^(from|join|,)$/i.test(previous)) while (isPathToken(tokens[end]) && isCode(tokens[end])) end++;
    const path = tokens
      .slice(at, end)
      .map(({ text }) => text)
      .join('');
    const parts = /^[\w`]/.test(path) ? partsOf(path) : [];
    const isTable = parts.length > 1 || (parts.length === 1 && previous !== ',' && !ctes.includes(parts[0]));
    const replacement = isTable && replace(parts);
    if (replacement) {
      const next = tokens.slice(end, end + 4).find(isCode);
      const hasAlias = next?.kind === 'quoted' || (next?.kind === 'word' && !NOT_AN_ALIAS.test(next.text));
      output += hasAlias ? replacement : `${replacement} ${bigqueryDialect.quote(parts.at(-1))}`;
      at = end - 1;
    } else output += tokens[at].text;
    if (isCode(tokens[at])) previous = tokens[at].text;
  }
  return output;
}
