/** Formats notices: problems that are worth printing but do not stop the run. */

import type { Problem } from './errors.js';
import { portablePath } from './paths.js';
import { redact } from './secrets.js';

/** One line, `file:line: message hint`, with the file relative to the project and secrets masked. */
export function formatNotice({ message, location, hint }: Problem, projectDir: string): string {
  const file = location && portablePath(projectDir, location.file);
  const place = file && `${file}${location.line ? `:${location.line}` : ''}:`;
  return redact([place, message, hint].filter((part) => !!part).join(' '));
}
