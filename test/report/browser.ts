import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

const executablePath =
  process.env.CHROMIUM ||
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find((path) => existsSync(path));

const MISSING = 'Chromium is not on PATH. Install it (apt-get install chromium), or name it in CHROMIUM.';

/** In CI the browser tests always run, and fail if there is no browser. */
export const hasBrowser = Boolean(executablePath || process.env.CI);
if (!hasBrowser) process.stderr.write(`\n*** THE HTML PAGE IS NOT TESTED IN A BROWSER. ${MISSING} ***\n\n`);

export function launchBrowser(): Promise<Browser> {
  if (!executablePath) throw new Error(MISSING);
  return chromium.launch({ executablePath, args: FLAGS });
}
