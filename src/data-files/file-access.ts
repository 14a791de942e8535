/**
 * Resolves each table's paths, folders and globs to files, and makes those files readable. Once set up, DuckDB is
 * locked: it can read only an allow-list of paths and a private temporary folder.
 */

import { existsSync, realpathSync, statSync } from 'node:fs';
import { copyFile, link, mkdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Problem } from '../support/index.js';
import { unique } from '../support/index.js';
import { WarehouseError } from '../warehouse/index.js';
import { whyUnread } from './folders.js';
import { escapeGlob, formatOf, isGlob, isRemote, preferNonWorkbooks } from './paths.js';
import type { FileTable } from './registry.js';
import type { FileSession, WithUnlockedSession } from './session.js';
import { quoteText } from './sql.js';

interface PathMatches {
  readonly files: readonly string[];
  /** Files in a folder that look like data, and are not part of its table. */
  readonly leftOut: readonly string[];
}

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
          { location, hint: leftOut[0] && `${leftOut[0]} ${whyUnread(leftOut[0])}` },
        );
      }
      if (leftOut[0]) {
        const more = leftOut.length > 1 ? `, and neither are ${leftOut.length - 1} more in its folder` : '';
        notify({
          location: { file: leftOut[0] },
          message: `This file is not part of the table "${relation.name}"${more}.`,
          hint: 'If it holds rows of the table, save it in the format of the other files.',
        });
      }
      files.push(found);
    }
    return unique(files.flat());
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
  const found = rows.flatMap(([file]) => file ?? []).filter((file) => !basename(file).startsWith('~$'));
  if (!isFolder) return { files: found, leftOut: [] };
  const visible = found.filter((file) => !/[\\/][._]/.test(file.slice(path.length)));
  const files = preferNonWorkbooks(visible.filter(formatOf));
  const included = new Set(files);
  return { files, leftOut: visible.filter((file) => !included.has(file) && (formatOf(file) || whyUnread(file))) };
}
