/**
 * Resolves each table's paths, folders and globs to files, and makes those files readable. Once set up, DuckDB is
 * locked: it can read only an allow-list of paths and a private temporary folder.
 */

import { existsSync, realpathSync, statSync } from 'node:fs';
import { copyFile, link, mkdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Problem } from '../support/index.js';
import { groupBy, unique } from '../support/index.js';
import { WarehouseError } from '../warehouse/index.js';
import { pickTableFiles, type UnreadFile } from './folders.js';
import { escapeGlob, isGlob, isRemote } from './paths.js';
import type { FileTable } from './registry.js';
import type { FileSession, WithUnlockedSession } from './session.js';
import { quoteText } from './sql.js';

interface PathMatches {
  readonly files: readonly string[];
  /** Files in a folder that look like data, and are not part of its table. */
  readonly leftOut: readonly UnreadFile[];
}

const MAX_LEFT_OUT_NAMED = 3;

/** The files of all the tables of one database, and its temporary files. */
export class FileAccess {
  private readonly matches = new Map<string, PathMatches>();
  private allowed = new Set<string>();
  private readonly links = new Map<string, Promise<void>>();
  private workFileCount = 0;

  constructor(
    private readonly tempDir: string,
    private readonly withUnlockedSession: WithUnlockedSession,
  ) {}

  newWorkFile(): string {
    return join(this.tempDir, `${++this.workFileCount}.txt`);
  }

  /** Finds every table's files. Call it before DuckDB is locked, and allow the paths that it returns. */
  async allow(tables: readonly FileTable[], session: FileSession, signal: AbortSignal): Promise<string[]> {
    const paths = unique(tables.flatMap(({ source }) => source.paths)).filter((path) => !isRemote(path));
    for (const path of paths) this.matches.set(path, await findFiles(path, session, signal));
    const files = [...this.matches.values()].flatMap((matches) => matches.files);
    this.allowed = new Set([...paths, ...files, ...files.map(escapeGlob)]);
    return [...this.allowed];
  }

  /** A table's files. Throws unless each of its paths has at least one. */
  async resolveFiles(
    { source, relation, location }: FileTable,
    signal: AbortSignal,
    notify: (notice: Problem) => void,
  ): Promise<string[]> {
    if (source.isAmbiguous) {
      throw new WarehouseError(
        'unreadable',
        `Several files are named "${relation.name}": ${source.paths.join(', ')}.`,
        {
          location,
          hint: 'Choose one with "path" under the table\'s "file:".',
        },
      );
    }
    const files: (readonly string[])[] = [];
    // `shadowed` has the subfolders and workbooks with the table's name, over which its file took precedence.
    const reason = 'has the name of the file that is read instead. List the ones that hold its rows under "path".';
    const unread: UnreadFile[] = (source.shadowed ?? []).map((path) => ({ path, reason }));
    for (const path of source.paths) {
      if (isRemote(path)) {
        throw new WarehouseError('unreadable', `dq reads only local files, not ${path}.`, {
          location,
          hint: 'Download it first.',
        });
      }
      const { files: found, leftOut } = this.matches.get(path) ?? (await this.linkLateFiles(path, signal));
      if (found.length === 0) {
        const isPattern = isGlob(path) || existsSync(path);
        throw new WarehouseError(
          'missing',
          isPattern ? `No data file matches ${path}.` : `The file ${path} does not exist.`,
          { location, hint: leftOut[0] && `${leftOut[0].path} ${leftOut[0].reason}` },
        );
      }
      unread.push(...leftOut);
      files.push(found);
    }
    const all = unique(files.flat());
    const read = new Set([...source.paths, ...all]);
    notifyLeftOut(
      unread.filter(({ path }) => !read.has(path)),
      relation.name,
      notify,
    );
    return all;
  }

  /** The path at which DuckDB can read a file that `resolveFiles` returned: the file itself, or a link to it. */
  readablePath(path: string): string {
    return this.allowed.has(path) || path.startsWith(this.tempDir) ? path : this.linkPathOf(path);
  }

  /**
   * Finds the files of a table that a template named after DuckDB was locked, and links them into the temporary folder.
   */
  private async linkLateFiles(path: string, signal: AbortSignal): Promise<PathMatches> {
    const matches = await this.withUnlockedSession((session) => findFiles(path, session, signal));
    for (const file of matches.files) {
      if (!this.links.has(file)) this.links.set(file, linkOrCopy(file, this.linkPathOf(file)));
      await this.links.get(file);
    }
    return matches;
  }

  private linkPathOf(path: string): string {
    return join(this.tempDir, 'linked', path.replace(/^(\w):/, '$1'));
  }
}

async function linkOrCopy(file: string, to: string): Promise<void> {
  await mkdir(dirname(to), { recursive: true });
  await link(realpathSync(file), to).catch(() => copyFile(file, to));
}

/** The files at a path or glob. A folder means all the data files in and below it. */
async function findFiles(path: string, session: FileSession, signal: AbortSignal): Promise<PathMatches> {
  const isFolder = existsSync(path) && statSync(path).isDirectory();
  if (!isFolder && existsSync(path)) return { files: [path], leftOut: [] };
  if (!isFolder && !isGlob(path)) return { files: [], leftOut: [] };
  const pattern = isFolder ? join(escapeGlob(path), '**') : path;
  const { rows } = await session.run(`select file from glob(${quoteText(pattern)}) order by file`, signal);
  // `~$` starts the name of a spreadsheet program's lock file.
  const found = rows.flatMap(([file]) => file ?? []).filter((file) => !basename(file).startsWith('~$'));
  return isFolder ? pickTableFiles(path, found) : { files: found, leftOut: [] };
}

/** Gives a notice for each reason that files are not part of a table. */
function notifyLeftOut(leftOut: readonly UnreadFile[], table: string, notify: (notice: Problem) => void): void {
  for (const [reason, [first, ...others]] of groupBy(leftOut, (each) => each.reason)) {
    const named = others.slice(0, MAX_LEFT_OUT_NAMED).map(({ path }) => basename(path));
    if (others.length > named.length) named.push(`${others.length - named.length} more`);
    const more = named.length > 0 ? ` Also left out: ${named.join(', ')}.` : '';
    notify({
      location: { file: first?.path ?? '' },
      message: `This is not part of the table "${table}".${more}`,
      hint: `It ${reason}`,
    });
  }
}
