/**
 * What a data file's path alone says: its format, its table name, and whether it is hidden, remote or a
 * glob.
 */

import { basename, relative, sep } from 'node:path';
import { resolvePath } from '../warehouse/index.js';

export const FORMATS = ['csv', 'tsv', 'parquet', 'json', 'jsonl', 'xlsx'] as const;
export type Format = (typeof FORMATS)[number];

const EXTENSION = /\.(csv|tsv|parquet|json|jsonl|ndjson|xlsx(?!\.gz))(\.gz)?$/i;

export function formatOf(path: string): Format | undefined {
  const extension = EXTENSION.exec(path)?.[1]?.toLowerCase();
  return extension === 'ndjson' ? 'jsonl' : FORMATS.find((format) => format === extension);
}

/** `orders` for `drops/orders.csv.gz`. */
export function tableNameOf(path: string): string {
  return basename(path).replace(formatOf(path) ? EXTENSION : /\.[^.]*$/, '');
}

/** Hidden files, and the lock files of spreadsheet programs. */
export function isHiddenFile(path: string): boolean {
  return /^(\.|~\$)/.test(basename(path));
}

/** Spark and Hive ignore names that start with `_`, except those of partition folders. */
export function isUnderscored(name: string): boolean {
  return name.startsWith('_') && !name.includes('=');
}

/** The names on the way from a folder to a path inside it. */
export function namesBelow(folder: string, path: string): string[] {
  return relative(folder, path).split(sep);
}

/** Drops workbooks if there are other data files. A workbook beside them is usually their source or a copy. */
export function preferNonWorkbooks(files: readonly string[]): readonly string[] {
  const others = files.filter((file) => formatOf(file) !== 'xlsx');
  return others.length > 0 ? others : files;
}

export function isRemote(path: string): boolean {
  return /^([a-z][a-z0-9+.-]+:\/\/|(md|motherduck|ducklake|postgres|mysql|sqlite):)/i.test(path);
}

export function isGlob(path: string): boolean {
  return /[*?[]/.test(path);
}

/** Escapes glob characters in a path, since DuckDB treats every path as a glob. */
export function escapeGlob(path: string): string {
  return path.replace(/[*?[]/g, '[$&]');
}

export function resolveDataPath(path: string, baseDir: string): string {
  return isRemote(path) ? path : resolvePath(path, baseDir);
}
