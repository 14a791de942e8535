import { relative, sep } from 'node:path';

/** With forward slashes on every system. The folder itself is empty text. */
export function relativePath(dir: string, file: string): string {
  return relative(dir, file).replaceAll(sep, '/');
}

/** The same for people and reports, where the folder itself is `.`. */
export function portablePath(dir: string, file: string): string {
  return relativePath(dir, file) || '.';
}
