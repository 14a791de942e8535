/** Unpacks a package's archive into a new folder. No entry can write outside that folder, or lead out of it. */
import { existsSync, mkdirSync, readdirSync, realpathSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { DqError, type Location, messageOf } from '../../../support/index.js';
import { isWithin } from '../file-finder.js';

const MAX_UNPACKED_BYTES = 1024 * 1024 * 1024;
const PLAIN_TYPES = ['File', 'OldFile', 'ContiguousFile', 'Directory'];

interface Link {
  readonly path: string;
  readonly target: string;
}

/** Returns the archive's single top folder, inside the empty folder `dir`. `label` names the package in messages. */
export async function unpackArchive(
  archive: Buffer,
  dir: string,
  { label, location }: { readonly label: string; readonly location: Location },
  log: (line: string) => void,
): Promise<string> {
  const { extract } = await import('tar');
  const file = join(dir, 'archive');
  const cwd = join(realpathSync(dir), 'files');
  writeFileSync(file, archive);
  mkdirSync(cwd);
  const links: Link[] = [];
  let refusal: string | undefined;
  let size = 0;
  try {
    // Only files and folders are written, so no entry can be written through a link.
    extract({
      file,
      cwd,
      sync: true,
      strict: true,
      preserveOwner: false,
      filter(path, entry) {
        size += entry.size;
        if (/^([/\\]|[a-z]:)|(^|[/\\])\.\.([/\\]|$)/i.test(path))
          refusal ??= `${JSON.stringify(path)} leads out of its folder`;
        if (size > MAX_UNPACKED_BYTES) refusal ??= 'it holds over 1 GB';
        if (refusal || !('type' in entry)) return false;
        if (entry.linkpath) {
          // A hard link's target is relative to the archive's root, and a symbolic link's to its own folder.
          const base = entry.type === 'Link' ? cwd : dirname(join(cwd, path));
          links.push({ path: resolve(cwd, path), target: resolve(base, entry.linkpath) });
        }
        return PLAIN_TYPES.includes(entry.type);
      },
    });
  } catch (error) {
    refusal ??= `it is damaged or not a tar file (${messageOf(error)})`;
  }
  const [name = '', ...others] = readdirSync(cwd);
  const top = join(cwd, name);
  if (name === '' || others.length > 0 || !statSync(top).isDirectory()) refusal ??= 'it must hold exactly one folder';
  if (refusal) throw new DqError(`Cannot unpack ${label}: ${refusal}.`, { code: 'package_error', location });
  for (const { path } of addLinks(links, top)) {
    log(
      `${label} has a link that leads to nothing inside it, which is left out: ${JSON.stringify(relative(top, path))}.`,
    );
  }
  return top;
}

/** Adds each link that leads straight to a file or folder under `top`, and returns the others. */
function addLinks(links: readonly Link[], top: string): Link[] {
  // This is decided before any link exists, so that no chain of links can lead out.
  const isSafe = ({ path, target }: Link): boolean =>
    isWithin(top, path) &&
    isWithin(top, target) &&
    existsSync(target) &&
    !existsSync(path) &&
    !links.some((other) => other.path !== path && isWithin(other.path, path));
  const safe = new Map(links.filter(isSafe).map((link) => [link.path, link]));
  for (const { path, target } of safe.values()) {
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(relative(dirname(path), target) || '.', path);
  }
  return links.filter(({ path }) => !safe.has(path));
}
