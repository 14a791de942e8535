/**
 * What the type inference of numbers, dates and other kinds has in common: the description of how to parse a column,
 * SQL that classifies values by format, and the wording of parse errors.
 */

import { excerpt, setOptionHint } from '../errors.js';
import { quoteText } from '../sql.js';

/** How to convert a column's text to typed values. */
export interface ColumnParser {
  /** SQL that gives NULL for text that cannot be read. */
  readonly value: string;
  /** True if the sample already shows that the column is not empty, which saves counting its values. */
  readonly hasValues?: boolean;
  /** Explains why a value could not be parsed. Absent if every value is known to parse. */
  readonly explain?: (text: string) => ParseFailure;
}

export interface ParseFailure {
  /** Completes the sentence `Column "x" holds "y", …`. */
  readonly cause: string;
  readonly hint: string;
}

/** A column of a raw table. */
export interface Column {
  readonly name: string;
  /** SQL for its text. */
  readonly sql: string;
  /** The DuckDB type that `types:` gives it. */
  readonly declared?: string;
}

/**
 * Common ways to write "no value". They are NULL only if `null_values` lists them, but they do not make a column text
 * either.
 */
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

/** Value formats by name, as regular expressions that mean the same in JavaScript and RE2. The first match wins. */
export type FormatPatterns<Name extends string> = Readonly<Record<Name, string>>;

/** SQL for the name of the first format that a value matches: `other` if there is none, and NULL for a blank. */
export function formatNameSql(patterns: FormatPatterns<string>, sql: string): string {
  const cases = Object.entries(patterns).map(([name, pattern]) => `when ${matchSql(sql, pattern)} then '${name}'`);
  return `case ${cases.join(' ')} when trim(${sql}) <> '' then 'other' end`;
}

/** SQL for whether a whole value matches a pattern, ignoring case and surrounding spaces. */
export function matchSql(sql: string, pattern: string): string {
  return `regexp_full_match(${sql}, ${quoteText(` *(?:${pattern}) *`)}, 'i')`;
}

/** The same test as `matchSql` in JavaScript, for any of several patterns. */
export function wholeValueRegExp(patterns: readonly string[]): RegExp {
  return new RegExp(`^ *(?:${patterns.join('|')}) *$`, 'i');
}

/** The explanation for a value that is not of its column's kind. `kind` is "a number", "a date" and so on. */
export function explainWrongKind(column: Column, kind: string, value: string): ParseFailure {
  const asNull = `If it means "no value", ${setOptionHint(`null_values: [${excerpt(value)}]`)}.`;
  // A value with digits carries information, and reading it as NULL would hide it from the checks.
  const hint = /[1-9]/.test(value) ? 'Fix the value.' : `Fix the value. ${asNull}`;
  if (column.declared) return { cause: `which is not ${kind}, as "types" says it is`, hint };
  return { cause: `which is not ${kind} that dq can read`, hint: `${hint} ${textTypeHint(column)}` };
}

export function textTypeHint({ name }: Column): string {
  return `If the column is text, ${setOptionHint(`types: {${excerpt(name)}: text}`)}.`;
}
