import { excerpt, setOption } from '../load-context.js';
import { quoteText } from '../sql.js';

/** How a column's text becomes values. */
export interface ColumnParser {
  /** SQL that gives NULL for text that cannot be read. */
  readonly value: string;
  /** What to say of such text. Absent where there can be none. */
  readonly complain?: (text: string) => Complaint;
}

export interface Complaint {
  /** Follows `Column "x" holds "y", `. */
  readonly cause: string;
  readonly hint: string;
}

export interface Column {
  readonly name: string;
  /** SQL for its text. */
  readonly sql: string;
  /** The DuckDB type that `types:` gives it. */
  readonly declared?: string;
}

/** Spellings of "no value". They are never taken for NULL unasked, but they do not make a column text either. */
export const PLACEHOLDERS = [
  'NA',
  'N/A',
  'n/a',
  'na',
  '#N/A',
  'NULL',
  'Null',
  'null',
  'None',
  'NaN',
  'nan',
  '\\N',
  '-',
  '--',
  '.',
  '?',
];

/** Named spellings as regular expressions, which must mean the same in JavaScript and RE2. The first to match wins. */
export type Spellings<Name extends string> = Readonly<Record<Name, string>>;

export function spellingSql(spellings: Spellings<string>, sql: string): string {
  const cases = Object.entries(spellings).map(([name, pattern]) => `when ${matchSql(sql, pattern)} then '${name}'`);
  return `case ${cases.join(' ')} when trim(${sql}) <> '' then 'other' end`;
}

export function matchSql(sql: string, pattern: string): string {
  return `regexp_full_match(${sql}, ${quoteText(` *(?:${pattern}) *`)}, 'i')`;
}

export function matcherOf(patterns: readonly string[]): RegExp {
  return new RegExp(`^ *(?:${patterns.join('|')}) *$`, 'i');
}

/** For a value that is not of the kind of its column. `kind` is "a number", "a date" and so on. */
export function misfit(column: Column, kind: string, value: string): Complaint {
  const asNull = `If it means "no value", ${setOption(`null_values: [${excerpt(value)}]`)}.`;
  // A value with digits says something, and reading it as NULL would hide it from the checks.
  const hint = /[1-9]/.test(value) ? 'Mend the value.' : `Mend the value. ${asNull}`;
  if (column.declared) return { cause: `which is not ${kind}, as "types" says it is`, hint };
  return { cause: `which is not ${kind} that dq can read`, hint: `${hint} ${ifText(column)}` };
}

export function ifText({ name }: Column): string {
  return `If the column is text, ${setOption(`types: {${excerpt(name)}: text}`)}.`;
}
