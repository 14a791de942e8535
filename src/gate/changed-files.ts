/** Asks git which files have changed since a ref, for `--changed-since`. */

import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { DqError, didYouMean, messageOf, nativeErrorCode } from '../support/index.js';

/** How the working tree differs from its merge base with a ref. Paths are absolute. */
export interface GitChanges {
  /** The repository's root folder. */
  readonly root: string;
  /** Added, edited, deleted or untracked. A rename is a deletion and an addition. */
  readonly changed: readonly string[];
  /** The files in `changed` that the merge base had. */
  readonly existed: ReadonlySet<string>;
  /** The files for which git would report a change. */
  readonly tracked: readonly string[];
  /** The text at the merge base of a file in `existed`. */
  earlierText(file: string): Promise<string>;
}

/**
 * dq cannot tell which checks a change affects, so all of them must run. The message is a clause that completes "Every
 * check runs, since…".
 */
export class UnknownImpactError extends Error {}

const GIT_TIMEOUT_MS = 120_000;

export async function findChangesSince(ref: string, dir: string): Promise<GitChanges> {
  if (ref.startsWith('-') || /\p{Cc}/u.test(ref)) throw unknownRefError(ref);
  // CI systems pass an empty ref or all zeros for a push that has nothing to compare with.
  if (/^(\s*|0{40,})$/.test(ref)) throw new UnknownImpactError('--changed-since names no commit');
  const root = (await git(dir, 'rev-parse', '--show-toplevel')).replace(/\n$/, '');
  const base = await findMergeBase(ref, root);
  const list = async (...args: string[]): Promise<string[]> => (await git(root, ...args)).split('\0').slice(0, -1);
  const [diff, untracked, tracked, flagged] = await Promise.all([
    list('diff', '--name-status', '-z', '--no-renames', '--no-ext-diff', '--ignore-submodules=none', base, '--'),
    list('ls-files', '-z', '--others', '--exclude-standard'),
    list('ls-files', '-z', '--recurse-submodules'),
    list('ls-files', '-z', '-v'),
  ]);
  // Git does not report changes to a file marked assume-unchanged (a lower-case tag) or skip-worktree (`S`).
  const unwatched = new Set(flagged.filter((entry) => /^[a-zS] /.test(entry)).map((entry) => entry.slice(2)));
  const absolute = (path: string): string => resolve(root, path);
  // The diff alternates between a status letter and a path.
  const differing = diff.filter((_, index) => index % 2 === 1);
  const existed = new Map(
    differing.filter((_, index) => diff[index * 2] !== 'A').map((path) => [absolute(path), path]),
  );
  return {
    changed: [...new Set([...differing, ...untracked])].map(absolute),
    existed: new Set(existed.keys()),
    root,
    tracked: tracked.filter((path) => !unwatched.has(path)).map(absolute),
    earlierText: (file) => git(root, 'cat-file', 'blob', `${base}:${existed.get(file)}`),
  };
}

async function findMergeBase(ref: string, root: string): Promise<string> {
  const commit = await readCommitId(root, 'rev-parse', '--verify', '--quiet', `${ref}^{commit}`);
  const base = commit && (await readCommitId(root, 'merge-base', commit, 'HEAD'));
  if (base) return base;
  const isShallow = (await git(root, 'rev-parse', '--is-shallow-repository')).trim() === 'true';
  if (isShallow)
    throw new UnknownImpactError(
      `this shallow clone lacks ${commit ? 'its merge base with ' : ''}"${ref}" (fetch the whole history)`,
    );
  if (commit) throw new UnknownImpactError(`"${ref}" shares no history with HEAD`);
  const names = (await git(root, 'for-each-ref', '--format=%(refname:short)')).split('\n').slice(0, -1);
  const remote = names.find((name) => name.endsWith(`/${ref}`));
  throw unknownRefError(ref, remote ? `Did you mean "${remote}"?` : didYouMean(ref, names));
}

function unknownRefError(
  ref: string,
  hint = 'Name a branch, a tag or a commit that has been fetched, such as origin/main.',
): DqError {
  return new DqError(`--changed-since: this repository has no commit "${ref}".`, { code: 'git_error', hint });
}

async function readCommitId(root: string, ...args: string[]): Promise<string | undefined> {
  return /^([0-9a-f]+)\n$/.exec(await git(root, ...args).catch(() => ''))?.[1];
}

async function git(cwd: string, ...args: string[]): Promise<string> {
  const env = { ...process.env, GIT_OPTIONAL_LOCKS: '0', GIT_TERMINAL_PROMPT: '0', LC_ALL: 'C' };
  try {
    return (await promisify(execFile)('git', args, { cwd, env, timeout: GIT_TIMEOUT_MS, maxBuffer: 2 ** 28 })).stdout;
  } catch (error) {
    if (nativeErrorCode(error) === 'ENOENT') throw new UnknownImpactError('git is not installed');
    throw new UnknownImpactError(`git says "${/^fatal: (.*)/m.exec(messageOf(error))?.[1] ?? `${args[0]} failed`}"`);
  }
}
