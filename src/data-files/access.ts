import { existsSync, realpathSync, statSync } from 'node:fs';
import { copyFile, link, mkdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { unique } from '../support/collections.js';
import type { Problem } from '../support/errors.js';
import { WarehouseError } from '../warehouse/errors.js';
import { whyUnread } from './folders.js';
import { formatOf, isGlob, isRemote, literalPattern, withoutSpareWorkbooks } from './paths.js';
import type { FileTable } from './registry.js';
import type { FileSession, WithUnlockedSession } from './session.js';
import { quoteText } from './sql.js';

interface Matches {
  readonly files: readonly string[];
  /** Files in a folder that look like data, and are not part of its table. */
  readonly leftOut: readonly string[];
}

/** The files that a locked DuckDB may read: those of the tables, and those in a private scratch folder. */
export class FileAccess {
  private readonly matches = new Map<string, Matches>();
  private allowed = new Set<string>();
  private readonly links = new Map<string, Promise<void>>();
  private workFiles = 0;

  constructor(
    private readonly tempDir: string,
    private readonly withUnlockedSession: WithUnlockedSession,
  ) {}

  newWorkFile(): string {
    return join(this.tempDir, `${++this.workFiles}.txt`);
  }

  /** Finds the files before DuckDB is locked. Returns every path that it has to be allowed to read. */
  async allow(tables: readonly FileTable[], session: FileSession, signal: AbortSignal): Promise<string[]> {
    const paths = unique(tables.flatMap(({ source }) => source.paths)).filter((path) => !isRemote(path));
    for (const path of paths) this.matches.set(path, await filesAt(path, session, signal));
    const files = [...this.matches.values()].flatMap((matches) => matches.files);
    this.allowed = new Set([...paths, ...files, ...files.map(literalPattern)]);
    return [...this.allowed];
  }

  /** The table's files, of which there is at least one for each path. */
  async filesOf(
    { source, relation, location }: FileTable,
    signal: AbortSignal,
    notify: (notice: Problem) => void,
  ): Promise<string[]> {
    if (source.contested) {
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
      const { files: found, leftOut } = this.matches.get(path) ?? (await this.admit(path, signal));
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

  /** Where DuckDB can read a path that `filesOf` has been through. */
  reach(path: string): string {
    return this.allowed.has(path) || path.startsWith(this.tempDir) ? path : this.linkOf(path);
  }

  /** A template may name a table after DuckDB was locked. Its files are then linked into the scratch folder. */
  private async admit(path: string, signal: AbortSignal): Promise<Matches> {
    const matches = await this.withUnlockedSession((session) => filesAt(path, session, signal));
    for (const file of matches.files) {
      if (!this.links.has(file)) this.links.set(file, linkOrCopy(file, this.linkOf(file)));
      await this.links.get(file);
    }
    return matches;
  }

  private linkOf(path: string): string {
    return join(this.tempDir, 'linked', path.replace(/^(\w):/, '$1'));
  }
}

async function linkOrCopy(file: string, to: string): Promise<void> {
  await mkdir(dirname(to), { recursive: true });
  await link(realpathSync(file), to).catch(() => copyFile(file, to));
}

/** A folder stands for all the data files in and below it. */
async function filesAt(path: string, session: FileSession, signal: AbortSignal): Promise<Matches> {
  const isFolder = existsSync(path) && statSync(path).isDirectory();
  if (!isFolder && existsSync(path)) return { files: [path], leftOut: [] };
  if (!isFolder && !isGlob(path)) return { files: [], leftOut: [] };
  const pattern = isFolder ? join(literalPattern(path), '**') : path;
  const { rows } = await session.run(`select file from glob(${quoteText(pattern)}) order by file`, signal);
  const found = rows.flatMap(([file]) => file ?? []).filter((file) => !basename(file).startsWith('~$'));
  if (!isFolder) return { files: found, leftOut: [] };
  const visible = found.filter((file) => !/[\\/][._]/.test(file.slice(path.length)));
  const files = withoutSpareWorkbooks(visible.filter(formatOf));
  const taken = new Set(files);
  return { files, leftOut: visible.filter((file) => !taken.has(file) && (formatOf(file) || whyUnread(file))) };
}
