import type { Problem } from './errors.js';
import { portablePath } from './paths.js';
import { redact } from './secrets.js';

/** A problem that stops nothing, as one line. */
export function noticeOf({ message, location, hint }: Problem, projectDir: string): string {
  const file = location && portablePath(projectDir, location.file);
  const place = file && `${file}${location.line ? `:${location.line}` : ''}:`;
  return redact([place, message, hint].filter((part) => !!part).join(' '));
}
