import { absolutePath, formatOf } from './paths.js';

/** SQL that reads a table, with its files taken out so that they can be found and allowed. */
export interface ReaderCall {
  /** One more than there are paths: the text before, between and after them. */
  readonly fragments: readonly string[];
  readonly paths: readonly string[];
}

const LITERAL = /'((?:[^']|'')*)'/g;
const BEFORE_PATH = /\b(read_\w+|parquet_scan)\s*\(\s*(\[(\s*'(?:[^']|'')*'\s*,)*\s*)?$/i;
const PLAIN_CSV_CALL = /^read_csv(?:_auto)?\s*\(\s*'((?:[^']|'')*)'\s*\)$/i;

/** dbt-duckdb's `external_location`: a path, quoted or not, or SQL such as `read_csv('a.csv', delim = ';')`. */
export function readExternalLocation(
  written: string,
  baseDir: string,
): { paths: string[]; format?: 'csv' } | { call: ReaderCall } {
  const location = written.trim();
  const pathOf = (literal: string): string => absolutePath(literal.replaceAll("''", "'"), baseDir);
  const plainCsv = PLAIN_CSV_CALL.exec(location)?.[1];
  if (plainCsv !== undefined) return { paths: [pathOf(plainCsv)], format: 'csv' };
  if (/^'.*'$/s.test(location)) return { paths: [pathOf(location.slice(1, -1))] };
  if (!/^\w*\s*\(.*\)$/s.test(location)) return { paths: [absolutePath(location, baseDir)] };

  const fragments: string[] = [];
  const paths: string[] = [];
  let from = 0;
  for (const { 0: quoted, 1: literal = '', index } of location.matchAll(LITERAL)) {
    const before = location.slice(0, index);
    if (!BEFORE_PATH.test(before) && !(formatOf(literal) && /\b(from|join)\s*$/i.test(before))) continue;
    fragments.push(location.slice(from, index));
    paths.push(pathOf(literal));
    from = index + quoted.length;
  }
  return { call: { fragments: [...fragments, location.slice(from)], paths } };
}
