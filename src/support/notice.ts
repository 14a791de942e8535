import { relative, sep } from 'node:path';
import type { Problem } from './errors.js';
import { redact } from './secrets.js';

/** A problem that stops nothing, as one line. */
export function noticeOf({ message, location, hint }: Problem, projectDir: string): string {
  const file = location && (relative(projectDir, location.file).replaceAll(sep, '/') || '.');
  const place = file && `${file}${location.line ? `:${location.line}` : ''}:`;
  return redact([place, message, hint].filter((part) => !!part).join(' '));
}
