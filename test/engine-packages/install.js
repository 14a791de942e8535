/** Installs the test engines, unless the lock file is the one that they were last installed from. */
import { execSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync } from 'node:fs';

const lock = new URL('package-lock.json', import.meta.url);
const installedLock = new URL('node_modules/.installed-lock.json', import.meta.url);

if (!existsSync(installedLock) || !readFileSync(installedLock).equals(readFileSync(lock))) {
  console.error('Installing the test engines (900 MB)…');
  // Not `npm ci`: the lock file has chdb's binary for one platform only, and npm must be free to fetch another.
  execSync('npm install --no-save --ignore-scripts --no-audit --no-fund', {
    cwd: new URL('.', import.meta.url),
    stdio: 'inherit',
  });
  copyFileSync(lock, installedLock);
}
