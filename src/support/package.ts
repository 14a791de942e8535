/** Finds the files of dq's own package, and its version. */

import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The path of a file or folder that dq ships. The root is searched for, since the bundler decides where this code is. */
export function findPackageFile(path: string): string {
  let root = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(root, 'package.json')) && root !== dirname(root)) root = dirname(root);
  return join(root, path);
}

export function dqVersion(): string {
  const manifest: { version: string } = JSON.parse(readFileSync(findPackageFile('package.json'), 'utf8'));
  return manifest.version;
}
