/** Lists what a folder under `files:` holds: data files, subfolders that are tables, and files that dq cannot read. */
import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { formatOf, isHiddenFile } from './paths.js';

export interface FolderContents {
  readonly files: readonly string[];
  /** Subfolders with a data file at any depth. */
  readonly subfolders: readonly string[];
  /** Entries that look like data but are not read as tables. */
  readonly unread: readonly UnreadFile[];
}

export interface UnreadFile {
  readonly path: string;
  /** Why, and what to do about it. It completes a sentence that starts with the path. */
  readonly reason: string;
}

const TOOL_FOLDERS = ['node_modules', 'dbt_packages', 'target', 'venv'];
const OTHER_DATA =
  /\.(xls|xlsb|xlsm|ods|numbers|avro|orc|arrow|feather|dbf|sav|dta|sas7bdat|xml|zip|7z|tar|tgz|zst|bz2|xz|gz)$/i;
const OTHER_TEXT = /\.(txt|dat|tab|psv)(\.gz)?$/i;
const MAX_DEPTH = 16;

export function listFolder(folder: string): FolderContents {
  const files: string[] = [];
  const subfolders: string[] = [];
  const unread: UnreadFile[] = [];
  for (const name of readdirSync(folder).sort()) {
    if (isHiddenFile(name)) continue;
    const path = join(folder, name);
    const isSubfolder = !formatOf(name) && statSync(path, { throwIfNoEntry: false })?.isDirectory();
    const reason = isSubfolder ? whyNotTable(path) : whyUnread(name);
    if (reason) unread.push({ path, reason });
    else if (formatOf(name)) files.push(path);
    else if (isSubfolder && !TOOL_FOLDERS.includes(name) && containsDataFile(path, 0)) subfolders.push(path);
  }
  return { files, subfolders, unread };
}

/** Why a file is not read. Undefined if it is read, or does not look like data. */
export function whyUnread(path: string): string | undefined {
  if (formatOf(path)) return undefined;
  if (OTHER_TEXT.test(path)) return 'is read only where "path" names it.';
  return OTHER_DATA.test(path) ? 'is in a format that dq cannot read. Save it as .xlsx, CSV or Parquet.' : undefined;
}

/** Why a subfolder cannot be read as one table, if there is a reason. */
function whyNotTable(folder: string): string | undefined {
  if (/^[^=]+=[^=]*$/.test(basename(folder))) {
    return 'is a partition. Name the folder above it as one table: "files: {orders: data/}".';
  }
  // These formats keep the files of deleted and replaced rows, so reading every file would give wrong data.
  const isVersioned =
    listNames(folder).some((name) => name === '_delta_log' || name === '.hoodie') ||
    listNames(join(folder, 'metadata')).some((name) => name.endsWith('.metadata.json'));
  return isVersioned ? 'is a Delta, Iceberg or Hudi table, which dq cannot read. Export it as Parquet.' : undefined;
}

function containsDataFile(folder: string, depth: number): boolean {
  if (depth > MAX_DEPTH || basename(folder).startsWith('_')) return false;
  const names = listNames(folder).filter((name) => !isHiddenFile(name) && !name.startsWith('_'));
  return names.some(formatOf) || names.some((name) => containsDataFile(join(folder, name), depth + 1));
}

/** The names in a folder. Empty for a file, or for a folder that cannot be listed. */
function listNames(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
