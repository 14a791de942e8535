/**
 * Keeps the files that a run writes out of the project's tables. A report or a file of failing rows in a table's folder
 * would be read as rows by the next run.
 */
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { wouldRead } from '../data-files/index.js';
import type { Project } from '../project/index.js';
import { compilePathWildcard, DqError, unique } from '../support/index.js';

/** Throws if one of the project's tables would read one of these files, whether or not it exists yet. */
export async function refuseOutputsInTables(files: readonly string[], project: Project): Promise<void> {
  const localData = [...project.warehouses.values()].flatMap((warehouse) => warehouse.localData ?? []);
  const tablePaths = unique(localData.flatMap((each) => each.listFileTablePaths?.() ?? []));
  if (tablePaths.length === 0) return;
  const outputs = files.map((file) => ({ file, spellings: [resolve(file), ...realPaths(resolve(file))] }));
  const clashes = tablePaths.flatMap((tablePath) => {
    const patterns = [tablePath, ...realPaths(tablePath)];
    const output = outputs.find(({ spellings }) =>
      patterns.some((pattern) => spellings.some((path) => wouldRead(pattern, path))),
    );
    return output ? { tablePath, file: output.file } : [];
  });
  if (clashes.length === 0) return;
  // Every subfolder under "files:" is a table, a folder of reports too. Only the tables that the project names count.
  const databases = localData.flatMap((each) => each.databases);
  const ofFiles = [...(await project.inputs()).nodes.values()].filter(
    ({ dataPaths }) => !dataPaths.some((path) => databases.includes(path)),
  );
  const clash = clashes.find(({ tablePath }) => ofFiles.some(({ dataPaths }) => dataPaths.includes(tablePath)));
  if (!clash) return;
  throw new DqError(
    `Cannot write ${clash.file}: the project would read it as rows of the table at ${clash.tablePath}.`,
    {
      code: 'would_overwrite_input',
      hint: 'Write it outside the files and folders of the tables.',
    },
  );
}

/** The pattern with its symbolic links resolved, and the targets of the links that its last part matches. */
export function realPaths(pattern: string): string[] {
  if (existsSync(pattern)) return [realpathSync(pattern)];
  const folder = dirname(pattern);
  const name = basename(pattern);
  if (!existsSync(folder)) return folder === pattern ? [] : realPaths(folder).map((real) => join(real, name));
  if (!statSync(folder).isDirectory()) return [];
  const matches = compilePathWildcard(name.toLowerCase());
  const found = readdirSync(realpathSync(folder), { withFileTypes: true })
    .filter((entry) => entry.isSymbolicLink() && matches(entry.name.toLowerCase()))
    .map((entry) => join(folder, entry.name))
    .filter((path) => existsSync(path));
  return [join(realpathSync(folder), name), ...found.map((path) => realpathSync(path))];
}
