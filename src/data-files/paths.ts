import { basename } from 'node:path';
import { resolvePath } from '../warehouse/settings.js';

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
export function isHidden(path: string): boolean {
  return /^(\.|~\$)/.test(basename(path));
}

/** A workbook beside other data files is most often their source or a copy, so they come first. */
export function withoutSpareWorkbooks(files: readonly string[]): readonly string[] {
  const others = files.filter((file) => formatOf(file) !== 'xlsx');
  return others.length > 0 ? others : files;
}

export function isRemote(path: string): boolean {
  return /^([a-z][a-z0-9+.-]+:\/\/|(md|motherduck|ducklake|postgres|mysql|sqlite):)/i.test(path);
}

export function isGlob(path: string): boolean {
  return /[*?[]/.test(path);
}

/** A pattern that matches only `path`, since DuckDB takes every path for a glob. */
export function literalPattern(path: string): string {
  return path.replace(/[*?[]/g, '[$&]');
}

export function absolutePath(path: string, baseDir: string): string {
  return isRemote(path) ? path : resolvePath(path, baseDir);
}
