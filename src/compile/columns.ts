/**
 * Helpers for column names in SQL: telling a name from an expression, quoting it, finding it in the catalog, and naming
 * the columns of a result.
 */

import type { ColumnInfo, Dialect, TableInfo } from '../warehouse/index.js';
import { isCode, type SqlToken, tokenize } from '../warehouse/index.js';
import type { OutputColumn, Source } from './compiled.js';

const NAME = /^[\p{L}_][\p{L}\p{M}\p{N}_$]*$/u;
/** Words with spaces between them, such as `order date`. That is a name unless one of them is an `OPERATOR_WORD`. */
const WORDS = /^[\p{L}_][\p{L}\p{M}\p{N}_$ ]*$/u;
const OPERATOR_WORD =
  /(^| )(and|or|not|is|in|like|ilike|between|case|collate|at|div|mod|xor|binary|interval|isnull|notnull)( |$)/i;
/** Some engines read these as functions when the table has no such column, quoted or not. */
const VALUE_FUNCTION =
  /^(user|session_user|localtime(stamp)?|current_(user|role|schema|catalog|date|time|timestamp))$/i;
const CONSTANT = /^(null|true|false|current_(date|time|timestamp)|localtime|localtimestamp)$/i;
/** Engines truncate or reject longer names. */
const MAX_NAME_BYTES = 60;

/**
 * SQL for text that a spec gives as a column. A name is always quoted, so `order` and `user` are columns; anything else
 * is an expression.
 */
export function columnSql(text: string, source: Pick<Source, 'alias'>, dialect: Dialect): string {
  const name = unambiguousName(text, dialect);
  return name === undefined ? `(${text})` : qualifiedName(name, source, dialect);
}

/**
 * SQL for the column of exactly this name. A name that would silently mean something else if the table lacked the
 * column (a function, or the whole row) is qualified with the table's alias.
 */
export function qualifiedName(name: string, source: Pick<Source, 'alias'>, dialect: Dialect): string {
  const quoted = dialect.quote(name);
  const isAmbiguous = VALUE_FUNCTION.test(name) || quoted.toLowerCase() === source.alias.toLowerCase();
  return isAmbiguous ? `${source.alias}.${quoted}` : quoted;
}

/** The column name that `text` is, whichever columns exist. Undefined if it could be an expression. */
export function unambiguousName(text: string, dialect: Dialect): string | undefined {
  if (NAME.test(text)) return CONSTANT.test(text) ? undefined : dialect.fold(text);
  if (WORDS.test(text)) return OPERATOR_WORD.test(text) ? undefined : text;
  const [only, ...rest] = tokenize(text, dialect.syntax);
  return only?.kind === 'quoted' && rest.length === 0 ? unquoted(only) : undefined;
}

/** The inverse of `columnSql`: the column's name if this SQL is one quoted column, else undefined. */
export function columnName(sql: string, dialect: Dialect): string | undefined {
  const tokens = tokenize(sql, dialect.syntax);
  const last = tokens.at(-1);
  const isColumn = tokens.length === 1 || (tokens.length === 3 && tokens[1]?.text === '.');
  return isColumn && last?.kind === 'quoted' ? unquoted(last) : undefined;
}

/** The catalog entry of the column that `sql` refers to. Undefined for an expression or an unknown column. */
export function columnOf(sql: string, table: TableInfo | undefined, dialect: Dialect): ColumnInfo | undefined {
  const name = columnName(sql, dialect);
  if (name === undefined || !table) return undefined;
  const exact = table.columns.find((column) => column.name === name);
  // An engine that folds only unquoted names matches quoted names exactly. The others ignore letter case.
  const ignoresCase = dialect.foldsQuotedNames || dialect.fold('aA') === 'aA';
  return (
    exact ?? (ignoresCase ? table.columns.find((column) => asciiLower(column.name) === asciiLower(name)) : undefined)
  );
}

function asciiLower(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Every name in some SQL, in lower case. */
export function namesInSql(sql: string, dialect: Dialect): string[] {
  return tokenize(sql, dialect.syntax).flatMap((token) => {
    if (token.kind === 'quoted') return [unquoted(token).toLowerCase()];
    return token.kind === 'word' ? [token.text.toLowerCase()] : [];
  });
}

function unquoted({ text }: SqlToken): string {
  const quote = text.charAt(0);
  return text.slice(1, -1).replaceAll(quote + quote, quote);
}

/** Splits at top-level commas: `a, f(b, c)` becomes `a` and `f(b, c)`. */
export function splitList(sql: string, dialect: Dialect): string[] {
  const items: SqlToken[][] = [[]];
  let depth = 0;
  for (const token of tokenize(sql, dialect.syntax)) {
    if (token.kind === 'symbol' && '([{'.includes(token.text)) depth++;
    if (token.kind === 'symbol' && ')]}'.includes(token.text)) depth--;
    if (token.text === ',' && depth === 0) items.push([]);
    else items.at(-1)?.push(token.kind === 'comment' ? { kind: 'space', text: ' ' } : token);
  }
  const textOf = (item: readonly SqlToken[]): string => item.map(({ text }) => text).join('');
  return items.filter((item) => item.some(isCode)).map((item) => textOf(item).trim());
}

/** A result column that selects `sql`, named after the column or expression (`origin`) that it came from. */
export function outputOf(origin: string, sql: string, dialect: Dialect): OutputColumn {
  const name =
    columnName(origin, dialect) ??
    origin
      .replace(/^\((.*)\)$/s, '$1')
      .replace(/\s+/g, ' ')
      .trim();
  const shortName = Buffer.byteLength(name) > MAX_NAME_BYTES ? 'value' : name;
  return { name: dialect.resultName?.(shortName) ?? shortName, sql, origin };
}

/** Makes output names unique. A repeat of the same column is dropped; another column of that name gets a suffix. */
export function distinctOutputs(outputs: readonly OutputColumn[]): OutputColumn[] {
  const byName = new Map<string, OutputColumn>();
  for (const output of outputs) {
    if (byName.get(output.name.toLowerCase())?.origin === output.origin) continue;
    let { name } = output;
    for (let copy = 2; byName.has(name.toLowerCase()); copy++) name = `${output.name}_${copy}`;
    byName.set(name.toLowerCase(), { ...output, name });
  }
  return [...byName.values()];
}

/** Gives expressions the aliases `prefix_1`, `prefix_2`…, so that they can be selected out of a subquery. */
export function aliasColumns(expressions: readonly string[], prefix: string, dialect: Dialect): AliasedColumns {
  const outputs = expressions.map((sql, index) => outputOf(sql, `${prefix}_${index + 1}`, dialect));
  return { columns: outputs.map(({ origin, sql }) => `${origin} as ${sql}`), outputs };
}

interface AliasedColumns {
  /** The select list of the subquery. */
  readonly columns: readonly string[];
  /** The same values, as the outer query reads them. */
  readonly outputs: readonly OutputColumn[];
}
