/** Lists what a folder under `files:` holds: data files, subfolders that are tables, and files that dq cannot read. */
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, join, sep } from 'node:path';
import { compilePathWildcard } from '../support/index.js';
import { formatOf, isGlob, isHiddenFile, isUnderscored, namesBelow, preferNonWorkbooks } from './paths.js';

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

/** Folders of other tools, which are never tables. */
const TOOL_FOLDERS = ['node_modules', 'dbt_packages', 'target', 'venv'];
/** Data files that dq cannot read. */
const OTHER_DATA =
  /\.(xls|xlsb|xlsm|ods|numbers|avro|orc|arrow|feather|dbf|sav|dta|sas7bdat|xml|zip|7z|tar|tgz|zst|bz2|xz|gz)$/i;
/** Text files that may be data, but are read only when named. */
const OTHER_TEXT = /\.(txt|dat|tab|psv)(\.gz)?$/i;
const MAX_DEPTH = 16;
/** Folders of Spark and Hadoop, whose files are not rows of the table. */
const JOB_FOLDERS = ['_temporary', '_spark_metadata', '_delta_log', '_logs'];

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

/** Divides the files `found` in and below a table's folder into its own, and others that may hold its rows. */
export function pickTableFiles(
  folder: string,
  found: readonly string[],
): { files: readonly string[]; leftOut: UnreadFile[] } {
  const visible = found.filter(
    (file) => !namesBelow(folder, file).some((name) => isHiddenFile(name) || JOB_FOLDERS.includes(name)),
  );
  const hasUnderscoredName = (file: string): boolean => namesBelow(folder, file).some(isUnderscored);
  const files = preferNonWorkbooks(visible.filter((file) => formatOf(file) && !hasUnderscoredName(file)));
  const included = new Set(files);
  const formats = new Set(files.map(formatOf));
  const whyLeftOut = (file: string): string | undefined => {
    if (!hasUnderscoredName(file))
      return formatOf(file) ? 'is a workbook among other data files. Save it in their format.' : whyUnread(file);
    const mayHoldRows = files.length === 0 ? formatOf(file) : formats.has(formatOf(file));
    return mayHoldRows ? 'has a name or a folder that starts with "_". Rename it, or list it under "path".' : undefined;
  };
  const leftOut = visible.flatMap((path) => {
    const reason = included.has(path) ? undefined : whyLeftOut(path);
    return reason ? { path, reason } : [];
  });
  const reason = 'is a link to a folder, which dq does not follow. List it under "path".';
  // Only links that lead out of the folder matter: the files of any other are found anyway.
  const links = findFolderLinks(folder).filter(
    (link) => namesBelow(realpathSync(folder), realpathSync(link))[0] === '..',
  );
  return { files, leftOut: [...leftOut, ...links.map((path) => ({ path, reason }))] };
}

/** Whether a table at this path, folder or glob would read `file`, which need not exist yet. */
export function wouldRead(tablePath: string, file: string): boolean {
  if (tablePath === file) return true;
  const names = namesBelow(tablePath, file);
  if (names[0] !== '..')
    return formatOf(file) !== undefined && !names.some((name) => isHiddenFile(name) || isUnderscored(name));
  const isAtDepth = tablePath.includes('**') || tablePath.split(sep).length === file.split(sep).length;
  return isGlob(tablePath) && isAtDepth && compilePathWildcard(relativeToRoot(tablePath))(relativeToRoot(file));
}

function relativeToRoot(path: string): string {
  return path.split(sep).filter(Boolean).join('/');
}

/** The symbolic links in and below a folder that lead to folders with data files. */
function findFolderLinks(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      if (isHiddenFile(entry.name)) return [];
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return findFolderLinks(path);
      return entry.isSymbolicLink() && containsDataFile(path, 0) ? path : [];
    });
  } catch {
    return [];
  }
}

/** Why a file is not read. Undefined if it is read, or does not look like data. */
function whyUnread(path: string): string | undefined {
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
  if (depth > MAX_DEPTH || isUnderscored(basename(folder))) return false;
  const names = listNames(folder).filter((name) => !isHiddenFile(name) && !isUnderscored(name));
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
