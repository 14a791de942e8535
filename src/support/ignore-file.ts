/** Reads a file of gitignore patterns, such as `.dbtignore`, and tests paths against it by git's rules. */

import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type ignore from 'ignore';
import { relativePath } from './paths.js';
import { readTextFile } from './text-file.js';

/** Returns a test of whether a file is ignored. Patterns are relative to the folder of `ignoreFile`, which may be absent. */
export function readIgnoreFile(ignoreFile: string): (file: string) => boolean {
  if (!existsSync(ignoreFile)) return () => false;
  // Loaded here, so that a project with no ignore file does not pay for it at start-up.
  const createMatcher: typeof ignore = createRequire(import.meta.url)('ignore');
  // A project may list folders outside its own, whose paths start with `../`.
  const matcher = createMatcher({ ignorecase: false, allowRelativePaths: true }).add(readTextFile(ignoreFile));
  const dir = dirname(ignoreFile);
  return (file) => matcher.ignores(relativePath(dir, file));
}
