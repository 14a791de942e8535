/**
 * Relates the paths that a project reads to the paths that git reports, by resolving symbolic links and expanding
 * wildcards.
 */
import { existsSync, lstatSync, readdirSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { compilePathWildcard, compileWildcard } from '../support/index.js';

const MAX_LINKS = 40;

export class PathResolver {
  private readonly real = new Map<string, string>();
  private readonly links = new Map<string, string[]>();

  /** The path with symbolic links resolved as far as it exists, which is how git reports it. */
  resolve(path: string): string {
    let real = this.real.get(path);
    if (real === undefined) {
      const isRoot = dirname(path) === path;
      real = isRoot || existsSync(path) ? realpathSync.native(path) : join(this.resolve(dirname(path)), basename(path));
      this.real.set(path, real);
    }
    return real;
  }

  /** Every symbolic link that is followed to reach the path. */
  findLinks(path: string, depth = 0): string[] {
    if (dirname(path) === path || depth > MAX_LINKS) return [];
    let links = this.links.get(path);
    if (!links) {
      links = this.findLinks(dirname(path), depth);
      const entry = join(this.resolve(dirname(path)), basename(path));
      if (existsSync(entry) && lstatSync(entry).isSymbolicLink()) {
        links = [...links, entry, ...this.findLinks(resolve(dirname(entry), readlinkSync(entry)), depth + 1)];
      }
      this.links.set(path, links);
    }
    return links;
  }

  /** A predicate for the resolved paths that a file, folder or wildcard covers, whether or not they still exist. */
  matcher(pattern: string): (file: string) => boolean {
    const { base, rest } = splitPattern(pattern);
    const start = this.resolve(base).toLowerCase();
    const matchesRest = compilePathWildcard(rest.join('/').toLowerCase());
    return (file) => {
      const path = file.toLowerCase();
      if (path === start) return true;
      return path.startsWith(start + sep) && matchesRest(relative(start, path).split(sep).join('/'));
    };
  }
}

/** The files on disk that a file, folder or wildcard covers, tracked or not. When in doubt, it includes a file. */
export function listFiles(pattern: string): string[] {
  const { base, rest } = splitPattern(pattern);
  return [...walk(base, rest, [])];
}

/** Splits a pattern into its longest prefix that exists on disk, and the path segments after that. */
function splitPattern(pattern: string): { base: string; rest: string[] } {
  const rest: string[] = [];
  let base = pattern;
  while (!existsSync(base) && dirname(base) !== base) {
    rest.unshift(basename(base));
    base = dirname(base);
  }
  return { base, rest };
}

/** The files under `path` that match the pattern segments `parts`. `ancestors` stops a circle of symbolic links. */
function* walk(path: string, parts: readonly string[], ancestors: readonly string[]): Generator<string> {
  if (!existsSync(path)) return;
  const [part, ...rest] = parts;
  if (!statSync(path).isDirectory()) {
    if (parts.every((each) => each === '**')) yield path;
    return;
  }
  const real = realpathSync(path);
  if (part === '**') yield* walk(path, rest, ancestors);
  if (ancestors.includes(real)) return;
  const matches = compileWildcard(part?.toLowerCase() ?? '*');
  for (const name of readdirSync(path)) {
    if (name === '.git' || name === '.DS_Store' || !matches(name.toLowerCase())) continue;
    yield* walk(join(path, name), part === '**' ? parts : rest, [...ancestors, real]);
  }
}
