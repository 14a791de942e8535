/** The template helpers that the check types of dbt-expectations need. They leave conversions to the engine, as it does. */

import { DqError } from '../support/index.js';
import { defineFunction, isTruthy, namedZone, REQUIRED, type TemplateFunction, toText } from '../template/index.js';
import { type ColumnInfo, type Dialect, isNumeric, tokenize } from '../warehouse/index.js';
import { qualifiedName } from './columns.js';
import type { Source } from './compiled.js';
import type { SourceColumns } from './source-columns.js';

/** Members of the `sql` object. */
export function expectationHelpers(
  dialect: Dialect,
  asOf: Date | undefined,
  columns: SourceColumns,
  source: Source,
): TemplateFunction[] {
  return [
    defineFunction('between', { sql: REQUIRED, low: REQUIRED, high: REQUIRED, strictly: false }, (given) => {
      const [value, orEqual] = [toText(given.sql), isTruthy(given.strictly) ? '' : '='];
      const low = given.low === null ? [] : [`${value} >${orEqual} ${toText(given.low)}`];
      const high = given.high === null ? [] : [`${value} <${orEqual} ${toText(given.high)}`];
      return `(${[...low, ...high].join(' and ')})`;
    }),
    defineFunction('cast_timestamp', { sql: REQUIRED }, ({ sql }) => castTimestamp(toText(sql), dialect)),
    defineFunction('columns', { names: REQUIRED }, ({ names }) =>
      (Array.isArray(names) ? names : [names]).map((name) => qualifiedName(toText(name), source, dialect)),
    ),
    defineFunction('escaped_text', { text: REQUIRED }, ({ text }) => escapedTextSql(toText(text), dialect)),
    defineFunction('exact_key', { sql: REQUIRED }, ({ sql }) => dialect.functions.exactKey(toText(sql))),
    defineFunction('finds', { sql: REQUIRED, pattern: REQUIRED, flags: '', is_raw: false }, (given) => {
      const [pattern, flags] = [toText(given.pattern), toText(given.flags)];
      if (!/^[a-zA-Z-]*$/.test(flags))
        throw new DqError('"flags" must be letters, such as i.', { code: 'invalid_argument' });
      const escaped = escapedTextSql(pattern, dialect);
      const literal = isTruthy(given.is_raw) ? dialect.text(pattern) : escaped;
      return dialect.functions.findsPattern(toText(given.sql), { literal, escaped, flags });
    }),
    defineFunction('has_fixed_time', {}, () => asOf !== undefined),
    defineFunction('listed_value', { sql: REQUIRED, is_quoted: REQUIRED }, async ({ sql, is_quoted }) =>
      listedValueSql(toText(sql), await columns.describe(toText(sql)), isTruthy(is_quoted), dialect),
    ),
    defineFunction('now_in_zone', { zone: REQUIRED }, ({ zone }) => nowInZoneSql(toText(zone), asOf, dialect)),
    defineFunction('require_number', { sql: REQUIRED }, ({ sql }) => requireNumber(toText(sql), columns, dialect)),
    defineFunction('stddev', { sql: REQUIRED }, ({ sql }) => dialect.functions.stddev(toText(sql))),
  ];
}

/** For `expected` sentences: "at least 1 and at most 5". */
export const RANGE_IN_WORDS = defineFunction(
  'range_in_words',
  { low: REQUIRED, high: REQUIRED, strictly: false },
  ({ low, high, strictly }) => {
    const [above, below] = isTruthy(strictly) ? ['above', 'below'] : ['at least', 'at most'];
    const parts = [low !== null && `${above} ${toText(low)}`, high !== null && `${below} ${toText(high)}`];
    return parts.filter(Boolean).join(' and ');
  },
);

/** Returns `sql`, unless it is a time or text and the engine would subtract just its leading digits, with no error. */
async function requireNumber(sql: string, columns: SourceColumns, dialect: Dialect): Promise<string> {
  const kind = dialect.conversions?.readsTimesAsDigits ? (await columns.typeOf(sql))?.kind : undefined;
  if (kind === undefined || kind === 'boolean' || isNumeric(kind)) return sql;
  throw new DqError(`Only numbers can be compared in this way, and ${sql} is of the type ${kind}.`, {
    code: 'cannot_judge',
    hint: 'Convert it to a number, such as with unix_timestamp() for a time.',
  });
}

function castTimestamp(sql: string, { functions }: Dialect): string {
  return functions.cast(sql, functions.types.timestamp);
}

/** What `dbt_date.now()` gives: the warehouse's time, taken for UTC, on the clocks of a named zone. */
function nowInZoneSql(zone: string, asOf: Date | undefined, dialect: Dialect): string {
  const offsetMs = namedZone(zone).offsetAt(asOf?.getTime() ?? Date.now()) * 1000;
  if (asOf) {
    const wallTime = new Date(asOf.getTime() + offsetMs).toISOString().slice(0, -1).replace('T', ' ');
    return castTimestamp(dialect.text(wallTime), dialect);
  }
  const { currentTimestamp, dateAdd } = dialect.functions;
  return castTimestamp(dateAdd('minute', String(offsetMs / 60_000), castTimestamp(currentTimestamp, dialect)), dialect);
}

/**
 * A column as the package compares it with a list: as text, or as a 64-bit float. With `in`, the list would take the
 * column's type instead, and then ignore letter case (`citext`), trailing spaces (`character(4)`) or digits (`real`).
 */
function listedValueSql(sql: string, column: ColumnInfo | undefined, isQuoted: boolean, dialect: Dialect): string {
  if (!column) return sql;
  if (!isQuoted) return column.type === dialect.widenedFloat ? dialect.toFloat(sql) : sql;
  const isPlainText = column.dtype === undefined && !/^(character\(|bpchar)/.test(column.type);
  return column.kind === 'text' && !isPlainText ? dialect.toText(sql) : sql;
}

/**
 * A string literal from text that already has the engine's escapes, as dbt's users write it. Text that would end the
 * literal early is escaped instead, so it never becomes SQL.
 */
function escapedTextSql(text: string, dialect: Dialect): string {
  const pasted = `'${text}'`;
  const escapes = dialect.syntax.backslashEscapes ? /''|\\./gs : /''/g;
  const isOneLiteral =
    !text.replace(escapes, '').includes("'") && tokenize(pasted, dialect.syntax)[0]?.kind === 'string';
  if (!isOneLiteral) return dialect.text(text);
  // Without backslashes the meaning is plain, and the dialect knows how this engine escapes a quote.
  return dialect.syntax.backslashEscapes && text.includes('\\') ? pasted : dialect.text(text.replaceAll("''", "'"));
}
