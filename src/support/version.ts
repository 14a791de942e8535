/** Reads dq's own version from its package.json. */

import { readFileSync } from 'node:fs';

export function dqVersion(): string {
  const manifest: { version: string } = JSON.parse(
    readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
  );
  return manifest.version;
}
