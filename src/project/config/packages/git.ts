/** Checks a git package out at its revision. */
import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { DqError, messageOf, nativeErrorCode, redact, registerSecret } from '../../../support/index.js';
import type { Dependency } from './declared.js';

export type GitDependency = Dependency & { kind: 'git' };

const GIT_TIMEOUT_MS = 300_000;

/** Checks the revision out into `dir`, and returns its commit. `.git` is deleted, since its config may hold a token. */
export async function checkOutPackage(
  dependency: GitDependency,
  dir: string,
  projectDir: string,
  env: NodeJS.ProcessEnv,
): Promise<string> {
  const { url, revision = 'HEAD', location } = dependency;
  // git would read it as an option.
  if (revision.startsWith('-'))
    throw new DqError(`"${revision}" is not a git revision.`, { code: 'package_error', location });
  registerSecret(/^https?:\/\/([^/@]+)@/.exec(url)?.[1] ?? '');
  const git = async (...args: string[]): Promise<string> => {
    const options = {
      cwd: projectDir,
      timeout: GIT_TIMEOUT_MS,
      env: { ...process.env, ...env, GIT_TERMINAL_PROMPT: '0' },
    };
    // An `ext::` URL would run a command of the package's choosing.
    return (await promisify(execFile)('git', ['-c', 'protocol.ext.allow=never', ...args], options)).stdout.trim();
  };
  try {
    await git('clone', '--quiet', '--no-checkout', '--', url, dir);
    const commitOf = (name: string): Promise<string> =>
      git('-C', dir, 'rev-parse', '--verify', '--quiet', `${name}^{commit}`);
    const commit = await commitOf(revision)
      .catch(() => commitOf(`origin/${revision}`))
      .catch(() => undefined);
    if (!commit)
      throw new DqError(`${redact(url)} has no tag, branch or commit "${revision}".`, {
        code: 'package_error',
        location,
      });
    await git('-C', dir, 'checkout', '--quiet', '--detach', commit);
    rmSync(join(dir, '.git'), { recursive: true, force: true });
    return commit;
  } catch (error) {
    if (error instanceof DqError) throw error;
    const cause =
      nativeErrorCode(error) === 'ENOENT'
        ? 'git is not installed'
        : (/^fatal: (.*)/m.exec(messageOf(error))?.[1] ?? 'git failed');
    throw new DqError(redact(`Cannot fetch ${url}: ${cause}.`), {
      code: 'package_error',
      location,
      hint: 'Check the URL and your access to it.',
    });
  }
}
