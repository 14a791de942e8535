/**
 * Parses dbt-duckdb's `external_location` of a source: a path, quoted or not, or SQL such as `read_csv('a.csv', delim =
 * ';')`.
 */

import { formatOf, resolveDataPath } from './paths.js';

/** SQL that reads a table, split around its file paths so that those can be resolved and allowed. */
export interface ReaderCall {
  /** The SQL before, between and after the paths: one more item than `paths`. */
  readonly fragments: readonly string[];
  readonly paths: readonly string[];
}

const LITERAL = /'((?:[^']|'')*)'/g;
/** SQL that ends where a reader function expects a path, or the next path of a list. */
const BEFORE_PATH = /\b(read_\w+|parquet_scan)\s*\(\s*(\[(\s*'(?:[^']|'')*'\s*,)*\s*)?$/i;
const PLAIN_CSV_CALL = /^read_csv(?:_auto)?\s*\(\s*'((?:[^']|'')*)'\s*\)$/i;

/** A `read_csv` call with no options counts as a plain path, so that dq's stricter CSV reader is used. */
export function readExternalLocation(
  written: string,
  baseDir: string,
): { paths: string[]; format?: 'csv' } | { call: ReaderCall } {
  const location = written.trim();
  const pathOf = (literal: string): string => resolveDataPath(literal.replaceAll("''", "'"), baseDir);
  const plainCsv = PLAIN_CSV_CALL.exec(location)?.[1];
  if (plainCsv !== undefined) return { paths: [pathOf(plainCsv)], format: 'csv' };
  if (/^'.*'$/s.test(location)) return { paths: [pathOf(location.slice(1, -1))] };
  if (!/^\w*\s*\(.*\)$/s.test(location)) return { paths: [resolveDataPath(location, baseDir)] };

  const fragments: string[] = [];
  const paths: string[] = [];
  let from = 0;
  for (const { 0: quoted, 1: literal = '', index } of location.matchAll(LITERAL)) {
    const before = location.slice(0, index);
    const isFromClause = formatOf(literal) !== undefined && /\b(from|join)\s*$/i.test(before);
    if (!BEFORE_PATH.test(before) && !isFromClause) continue;
    fragments.push(location.slice(from, index));
    paths.push(pathOf(literal));
    from = index + quoted.length;
  }
  return { call: { fragments: [...fragments, location.slice(from)], paths } };
}
