/** Relative paths that are the same on every operating system. */

import { relative, sep } from 'node:path';

/** The path of `file` from `dir`, with forward slashes. It is empty for `dir` itself. */
export function relativePath(dir: string, file: string): string {
  return relative(dir, file).replaceAll(sep, '/');
}

/** Like `relativePath`, for messages and reports: `dir` itself is `.`. */
export function portablePath(dir: string, file: string): string {
  return relativePath(dir, file) || '.';
}
