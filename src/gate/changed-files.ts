import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { codeOf, DqError, messageOf } from '../support/errors.js';
import { didYouMean } from '../support/suggest.js';

/** How the working tree differs from the commit at which it left a ref. Paths are absolute. */
export interface Changes {
  /** The repository's folder. */
  readonly top: string;
  /** Added, edited, deleted or untracked. A rename is a deletion and an addition. */
  readonly changed: readonly string[];
  /** Those of `changed` that the commit had. */
  readonly existed: ReadonlySet<string>;
  /** What git would report if it changed. */
  readonly tracked: readonly string[];
  earlierText(file: string): Promise<string>;
}

/** Git cannot tell, through no fault of the ref. The message is a clause. */
export class UnknownImpactError extends Error {}

const GIT_TIMEOUT_MS = 120_000;

export async function changesSince(ref: string, dir: string): Promise<Changes> {
  if (ref.startsWith('-') || /\p{Cc}/u.test(ref)) throw notARef(ref);
  // CI gives these for a push that has nothing to compare with.
  if (/^(\s*|0{40,})$/.test(ref)) throw new UnknownImpactError('--changed-since names no commit');
  const top = (await git(dir, 'rev-parse', '--show-toplevel')).replace(/\n$/, '');
  const base = await mergeBase(ref, top);
  const list = async (...args: string[]): Promise<string[]> => (await git(top, ...args)).split('\0').slice(0, -1);
  const [diff, untracked, tracked, flagged] = await Promise.all([
    list('diff', '--name-status', '-z', '--no-renames', '--no-ext-diff', '--ignore-submodules=none', base, '--'),
    list('ls-files', '-z', '--others', '--exclude-standard'),
    list('ls-files', '-z', '--recurse-submodules'),
    list('ls-files', '-z', '-v'),
  ]);
  // Git does not look at a file marked assume-unchanged or skip-worktree.
  const unwatched = new Set(flagged.filter((entry) => /^[a-zS] /.test(entry)).map((entry) => entry.slice(2)));
  const absolute = (path: string): string => resolve(top, path);
  const differing = diff.filter((_, at) => at % 2 === 1);
  const existed = new Map(differing.filter((_, at) => diff[at * 2] !== 'A').map((path) => [absolute(path), path]));
  return {
    changed: [...new Set([...differing, ...untracked])].map(absolute),
    existed: new Set(existed.keys()),
    top,
    tracked: tracked.filter((path) => !unwatched.has(path)).map(absolute),
    earlierText: (file) => git(top, 'cat-file', 'blob', `${base}:${existed.get(file)}`),
  };
}

async function mergeBase(ref: string, top: string): Promise<string> {
  const commit = await commitOf(top, 'rev-parse', '--verify', '--quiet', `${ref}^{commit}`);
  const base = commit && (await commitOf(top, 'merge-base', commit, 'HEAD'));
  if (base) return base;
  const isShallow = (await git(top, 'rev-parse', '--is-shallow-repository')).trim() === 'true';
  if (isShallow)
    throw new UnknownImpactError(
      `this shallow clone lacks ${commit ? 'its merge base with ' : ''}"${ref}" (fetch the whole history)`,
    );
  if (commit) throw new UnknownImpactError(`"${ref}" shares no history with HEAD`);
  const names = (await git(top, 'for-each-ref', '--format=%(refname:short)')).split('\n');
  const remote = names.find((name) => name.endsWith(`/${ref}`));
  throw notARef(ref, remote ? `Did you mean "${remote}"?` : didYouMean(ref, names));
}

function notARef(
  ref: string,
  hint = 'Name a branch, a tag or a commit that has been fetched, such as origin/main.',
): DqError {
  return new DqError(`--changed-since: this repository has no commit "${ref}".`, { hint });
}

async function commitOf(top: string, ...args: string[]): Promise<string | undefined> {
  return /^([0-9a-f]+)\n$/.exec(await git(top, ...args).catch(() => ''))?.[1];
}

async function git(cwd: string, ...args: string[]): Promise<string> {
  const env = { ...process.env, GIT_OPTIONAL_LOCKS: '0', GIT_TERMINAL_PROMPT: '0', LC_ALL: 'C' };
  try {
    return (await promisify(execFile)('git', args, { cwd, env, timeout: GIT_TIMEOUT_MS, maxBuffer: 2 ** 28 })).stdout;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw new UnknownImpactError('git is not installed');
    throw new UnknownImpactError(`git says "${/^fatal: (.*)/m.exec(messageOf(error))?.[1] ?? `${args[0]} failed`}"`);
  }
}
