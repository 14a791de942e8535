import { randomBytes } from 'node:crypto';
import { constants, fstatSync, type Stats, writeFile as writeToDescriptor } from 'node:fs';
import { access, mkdir, open, readlink, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { codeOf, messageOf } from './errors.js';

/** Where a path leads. Only a `file` is replaced; a descriptor, a device or a pipe is written to as it is. */
export type Destination =
  | { readonly kind: 'descriptor'; readonly descriptor: number }
  | { readonly kind: 'device'; readonly path: string }
  | { readonly kind: 'file'; readonly path: string; readonly mode?: number };

const STANDARD_STREAMS = new Map([
  ['-', 1],
  ['/dev/stdout', 1],
  ['/dev/stderr', 2],
]);
const MOST_LINKS = 40;

const CAUSES = new Map([
  ['EACCES', 'permission is denied'],
  ['EPERM', 'permission is denied'],
  ['EROFS', 'the file system is read-only'],
  ['ENOSPC', 'the disk is full'],
  ['ENOENT', 'its folder does not exist and cannot be made'],
  ['ENOTDIR', 'a part of the path is a file, not a folder'],
  ['EEXIST', 'a part of the path is a file, not a folder'],
  ['ENAMETOOLONG', 'the name is too long'],
  ['EBADF', 'that descriptor is not open for writing'],
]);

/** Why a file operation failed, in words that do not name the temporary file. */
export function describeFileError(error: unknown): string {
  return CAUSES.get(codeOf(error) ?? '') ?? messageOf(error);
}

/** Follows links one at a time: `/dev/stdout` is itself a link, to a file that must not be replaced. */
export async function destinationOf(path: string): Promise<Destination> {
  if (/[\\/]$/.test(path)) throw new Error('it names a folder');
  let current = path === '-' ? path : resolve(path);
  for (let links = 0; links < MOST_LINKS; links++) {
    const descriptor = STANDARD_STREAMS.get(current) ?? current.match(/^\/(?:dev|proc\/self)\/fd\/(\d+)$/)?.[1];
    if (descriptor !== undefined) return { kind: 'descriptor', descriptor: Number(descriptor) };
    const folder = await realpath(dirname(current)).catch(() => dirname(current));
    const target = await readlink(current).catch(() => undefined);
    if (target === undefined) return entryAt(join(folder, basename(current)));
    current = resolve(folder, target);
  }
  throw new Error('its links go round in a circle');
}

/** Makes missing folders and proves that `path` can be written, leaving a file that is there as it is. */
export async function prepareFile(path: string): Promise<void> {
  const destination = await destinationOf(path);
  if (destination.kind === 'descriptor') {
    fstatSync(destination.descriptor);
    return;
  }
  if (destination.kind === 'device' || destination.mode !== undefined) await access(destination.path, constants.W_OK);
  if (destination.kind === 'file') await withTemporaryFile(destination, '', async () => {});
}

/** A reader sees the old content or the new, never a part. Missing folders are made; links and permissions stay. */
export async function writeFileAtomic(path: string, text: string): Promise<void> {
  const destination = await destinationOf(path);
  if (destination.kind === 'descriptor') return writeDescriptor(destination.descriptor, text);
  if (destination.kind === 'device') return writeFile(destination.path, text);
  await withTemporaryFile(destination, text, async (temporary) => {
    try {
      await rename(temporary, destination.path);
    } catch (error) {
      // A file that is mounted by itself into a container cannot be replaced.
      if (codeOf(error) !== 'EBUSY') throw error;
      await writeFile(destination.path, text);
    }
  });
}

/** As `writeFileAtomic`, for a plain file whose content comes in parts and is never held whole. */
export function streamFileAtomic(path: string, fill: Fill): Promise<void> {
  return withTemporaryFile({ path }, fill, (temporary) => rename(temporary, path));
}

type Fill = (append: (text: string) => Promise<void>) => Promise<void>;

async function entryAt(path: string): Promise<Destination> {
  let stats: Stats;
  try {
    stats = await stat(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return { kind: 'file', path };
    throw error;
  }
  if (stats.isDirectory()) throw new Error('it is a folder');
  return stats.isFile() ? { kind: 'file', path, mode: stats.mode & 0o777 } : { kind: 'device', path };
}

async function withTemporaryFile(
  { path, mode }: { path: string; mode?: number },
  content: string | Fill,
  use: (temporary: string) => Promise<void>,
): Promise<void> {
  await makeFolder(dirname(path));
  const temporary = join(dirname(path), `.dq-${randomBytes(8).toString('hex')}.tmp`);
  const handle = await open(temporary, 'wx', mode);
  try {
    try {
      if (mode !== undefined) await handle.chmod(mode).catch(() => {});
      await (typeof content === 'string' ? handle.writeFile(content) : content((text) => handle.appendFile(text)));
      await handle.sync();
    } finally {
      await handle.close();
    }
    await use(temporary);
  } finally {
    await rm(temporary, { force: true });
  }
}

/** Node's own recursive `mkdir` never returns where a folder answers "no such file" to a new entry, as /proc does. */
async function makeFolder(folder: string): Promise<void> {
  if (await stat(folder).catch(() => undefined)) return;
  if (dirname(folder) !== folder) await makeFolder(dirname(folder));
  await mkdir(folder).catch((error: unknown) => {
    if (codeOf(error) !== 'EEXIST') throw error;
  });
}

/** The standard streams go through Node's, which keeps their order and waits for a slow reader. */
function writeDescriptor(descriptor: number, text: string): Promise<void> {
  if (descriptor !== 1 && descriptor !== 2) return promisify(writeToDescriptor)(descriptor, text);
  const stream = descriptor === 1 ? process.stdout : process.stderr;
  return new Promise((done, fail) => stream.write(text, (error) => (error ? fail(error) : done())));
}
