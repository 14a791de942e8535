import type { ColumnInfo, TableInfo } from '../warehouse/catalog.js';
import type { Dialect } from '../warehouse/dialect.js';
import { isCode, type SqlToken, tokenize } from '../warehouse/sql-text.js';
import type { Output, Source } from './compiled.js';

const NAME = /^[\p{L}_][\p{L}\p{M}\p{N}_$]*$/u;
const WORDS = /^[\p{L}_][\p{L}\p{M}\p{N}_$ ]*$/u;
const OPERATOR_WORD =
  /(^| )(and|or|not|is|in|like|ilike|between|case|collate|at|div|mod|xor|binary|interval|isnull|notnull)( |$)/i;
/** Some engines read these as functions when the table has no such column, quoted or not. */
const VALUE_FUNCTION =
  /^(user|session_user|localtime(stamp)?|current_(user|role|schema|catalog|date|time|timestamp))$/i;
const CONSTANT = /^(null|true|false|current_(date|time|timestamp)|localtime|localtimestamp)$/i;
/** Engines cut or refuse longer names. */
const LONGEST_NAME = 60;

/**
 * SQL for what a spec gives as a column. A name is always quoted, so `order` and `user` are columns; anything else is
 * an expression. A name that could silently mean something else when it is not a column is qualified.
 */
export function columnSql(text: string, source: Pick<Source, 'alias'>, dialect: Dialect): string {
  const name = typedName(text, dialect);
  return name === undefined ? `(${text})` : qualifiedName(name, source, dialect);
}

/** SQL for the column of exactly this name. */
export function qualifiedName(name: string, source: Pick<Source, 'alias'>, dialect: Dialect): string {
  const quoted = dialect.quote(name);
  const isAmbiguous = VALUE_FUNCTION.test(name) || quoted.toLowerCase() === source.alias.toLowerCase();
  return isAmbiguous ? `${source.alias}.${quoted}` : quoted;
}

/** The name that some text is whatever columns there are. Undefined if it could be an expression. */
export function typedName(text: string, dialect: Dialect): string | undefined {
  if (NAME.test(text)) return CONSTANT.test(text) ? undefined : dialect.fold(text);
  if (WORDS.test(text)) return OPERATOR_WORD.test(text) ? undefined : text;
  const [only, ...rest] = tokenize(text, dialect.syntax);
  return only?.kind === 'quoted' && rest.length === 0 ? unquoted(only) : undefined;
}

/** The column that `columnSql` quoted, if this SQL is one. */
export function columnName(sql: string, dialect: Dialect): string | undefined {
  const tokens = tokenize(sql, dialect.syntax);
  const last = tokens.at(-1);
  const isColumn = tokens.length === 1 || (tokens.length === 3 && tokens[1]?.text === '.');
  return isColumn && last?.kind === 'quoted' ? unquoted(last) : undefined;
}

/** The described column that some SQL is, if it is just a column. */
export function columnOf(sql: string, table: TableInfo | undefined, dialect: Dialect): ColumnInfo | undefined {
  const name = columnName(sql, dialect);
  if (name === undefined || !table) return undefined;
  const exact = table.columns.find((column) => column.name === name);
  // An engine that folds unquoted names takes quoted ones exactly. The others ignore letter case.
  const ignoresCase = dialect.fold('aA') === 'aA';
  return (
    exact ?? (ignoresCase ? table.columns.find((column) => asciiLower(column.name) === asciiLower(name)) : undefined)
  );
}

function asciiLower(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Every name in some SQL, in lower case. */
export function namesIn(sql: string, dialect: Dialect): string[] {
  return tokenize(sql, dialect.syntax).flatMap((token) => {
    if (token.kind === 'quoted') return [unquoted(token).toLowerCase()];
    return token.kind === 'word' ? [token.text.toLowerCase()] : [];
  });
}

function unquoted({ text }: SqlToken): string {
  const quote = text.charAt(0);
  return text.slice(1, -1).replaceAll(quote + quote, quote);
}

/** `a, f(b, c)` as `a` and `f(b, c)`. */
export function splitList(sql: string, dialect: Dialect): string[] {
  const items: SqlToken[][] = [[]];
  let depth = 0;
  for (const token of tokenize(sql, dialect.syntax)) {
    if (token.kind === 'symbol' && '([{'.includes(token.text)) depth++;
    if (token.kind === 'symbol' && ')]}'.includes(token.text)) depth--;
    if (token.text === ',' && depth === 0) items.push([]);
    else items.at(-1)?.push(token.kind === 'comment' ? { kind: 'space', text: ' ' } : token);
  }
  return items
    .filter((item) => item.some(isCode))
    .map((item) =>
      item
        .map(({ text }) => text)
        .join('')
        .trim(),
    );
}

/** An output that goes by the name of the column or expression that it came from. */
export function outputOf(origin: string, sql: string, dialect: Dialect): Output {
  const name =
    columnName(origin, dialect) ??
    origin
      .replace(/^\((.*)\)$/s, '$1')
      .replace(/\s+/g, ' ')
      .trim();
  return { name: Buffer.byteLength(name) > LONGEST_NAME ? 'value' : name, sql, origin };
}

/** Outputs with no name twice: a repeat of the same column is dropped, and a mere namesake gets a number. */
export function distinctOutputs(outputs: readonly Output[]): Output[] {
  const byName = new Map<string, Output>();
  for (const output of outputs) {
    if (byName.get(output.name.toLowerCase())?.origin === output.origin) continue;
    let { name } = output;
    for (let copy = 2; byName.has(name.toLowerCase()); copy++) name = `${output.name}_${copy}`;
    byName.set(name.toLowerCase(), { ...output, name });
  }
  return [...byName.values()];
}

/** Expressions carried out of a subquery: its select list, and how the query around it reads them. */
export function carry(expressions: readonly string[], prefix: string, dialect: Dialect): Carried {
  const outputs = expressions.map((sql, index) => outputOf(sql, `${prefix}_${index + 1}`, dialect));
  return { columns: outputs.map(({ origin, sql }) => `${origin} as ${sql}`), outputs };
}

export interface Carried {
  readonly columns: readonly string[];
  readonly outputs: readonly Output[];
}
