/**
 * The `ChangeTracker` of DuckDB. A token is a digest of content: of a table's data files, or of a database file and its
 * write-ahead log. A path of this machine is part of one only if the SQL names it.
 */
import { createHash, hash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { sep } from 'node:path';
import type { FileTable } from '../../../data-files/index.js';
import { nativeErrorCode, portablePath } from '../../../support/index.js';
import type { ChangeTracker, RunQuery, TrackedTable } from '../../../warehouse/index.js';
import { DoubtError, relationSql } from '../../../warehouse/index.js';
import type { Database } from '../database.js';
import { duckdbDialect } from '../dialect.js';
import { type DuckdbSettings, IN_MEMORY } from '../settings.js';
import { createReadsFinder } from './reads.js';

const BYTES_PER_READ = 1 << 20;

/** Settings that may differ between machines, and alter no result. */
const RESOURCE_SETTING = /^(threads|worker_threads|memory_limit|max_memory|(max_)?temp_directory(_size)?)$/;

/** One of the files behind a token. */
interface TrackedFile {
  /** Where DuckDB reads it. */
  readonly path: string;
  /** What its path tells the reader: its format, and its partition. */
  readonly label: string;
  readonly isDatabase?: boolean;
}

export async function trackDuckdbChanges(
  query: RunQuery,
  database: Database,
  settings: DuckdbSettings,
): Promise<ChangeTracker> {
  const [findReads, session] = await Promise.all([
    createReadsFinder(query, settings),
    query(`select version(), current_setting('TimeZone'), current_setting('Calendar'), current_setting('search_path')`),
  ]);
  const listers = new Map<string, () => Promise<TrackedFile[]>>();

  const trackDatabase = (name: string): TrackedTable => {
    const path = [settings.main, ...settings.attached].find((file) => file.name === name)?.path ?? IN_MEMORY;
    if (path === IN_MEMORY) throw new DoubtError(`the database ${name} is in no file`);
    const id = `database ${name}`;
    listers.set(id, async () => ['', '.wal'].map((label) => ({ path: path + label, label, isDatabase: true })));
    return { id, name: `the database ${name}` };
  };
  const trackFiles = (table: FileTable): TrackedTable => {
    const id = `files ${table.relation.name}`;
    listers.set(id, async () => {
      // The table is loaded even if no check reads it, so that the run has the notices about its files.
      await query(`select 1 from ${relationSql(duckdbDialect, table.relation)} limit 0`);
      return database.files.filesOf(table).map(({ path, readablePath }) => ({
        path: readablePath,
        label: [portablePath(table.baseDir, path), ...path.split(sep).filter((part) => part.includes('='))].join(' '),
      }));
    });
    return { id, name: table.relation.name };
  };
  // SQL reads these at each query, so a file that a glob gains during the run counts as a write.
  const matches = new Map<string, string>();
  const glob = async (path: string): Promise<string[]> =>
    (await query(`select file from glob(${duckdbDialect.text(path)}) order by file`)).rows.map(([file]) => file ?? '');
  const trackPath = (path: string): TrackedTable => {
    const id = `path ${path}`;
    listers.set(id, async () => {
      const files = await glob(path);
      matches.set(path, files.join('\n'));
      for (const file of files) database.files.stamps.record(file);
      return files.map((file) => ({ path: file, label: file }));
    });
    return { id, name: path };
  };
  const areUntouched = (files: readonly TrackedFile[]): boolean =>
    files.length > 0 && files.every(({ path }) => database.files.stamps.isUntouched(path));

  return {
    identity: JSON.stringify([session.rows, [...settings.options].filter(([name]) => !RESOURCE_SETTING.test(name))]),
    async findReads(sql) {
      const { databases, files, paths, entries } = await findReads(sql);
      const places = [...entries].flatMap((entry) =>
        entry.isInternal ? [] : [entry.database, entry.schema, entry.name],
      );
      return {
        tables: [...[...databases].map(trackDatabase), ...[...files].map(trackFiles), ...[...paths].map(trackPath)],
        definition: JSON.stringify([places, [...files].map(describeReading)]),
      };
    },
    async readToken(table) {
      const files = (await listers.get(table.id)?.()) ?? [];
      // A pipe has no stamp, and is not opened.
      if (!areUntouched(files)) throw new DoubtError(`${table.name} is missing or being written`);
      const digests: string[] = [];
      for (const file of files) digests.push(file.label, await digestFile(file, database));
      if (!areUntouched(files)) throw new DoubtError(`${table.name} was written while dq read it`);
      return hash('sha256', JSON.stringify(digests), 'base64url');
    },
    async isQuiet() {
      for (const [path, files] of matches) if ((await glob(path)).join('\n') !== files) return false;
      return database.files.stamps.areAllUntouched();
    },
  };
}

/** How a table's files are read. The paths count too: a folder's partitions are named from there on. */
function describeReading({ source: { paths, options, call }, baseDir }: FileTable): unknown {
  const types = options.types && [...options.types];
  return [paths.map((path) => portablePath(baseDir, path)), { ...options, paths: undefined, types }, call?.fragments];
}

async function digestFile({ path, isDatabase }: TrackedFile, database: Database): Promise<string> {
  let file: FileHandle;
  try {
    file = await open(path);
  } catch (error) {
    if (nativeErrorCode(error) === 'ENOENT') return 'none';
    throw error;
  }
  if (isDatabase) database.closeAtEnd(file);
  try {
    const digest = createHash('sha256');
    const buffer = Buffer.allocUnsafe(BYTES_PER_READ);
    for (;;) {
      const { bytesRead } = await file.read(buffer, 0, buffer.length);
      if (bytesRead === 0) return digest.digest('base64url');
      digest.update(buffer.subarray(0, bytesRead));
    }
  } finally {
    if (!isDatabase) await file.close();
  }
}
