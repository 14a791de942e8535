/**
 * Checks the `--failures-dir` before a run starts: it must be writable, and its files must not be the project's inputs.
 */
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Check, Project } from '../project/index.js';
import { FailureNames } from '../run/index.js';
import { compilePathWildcard, DqError, describeFileError, prepareFile, unique } from '../support/index.js';

/** Creates the folder, and refuses one that cannot be written. */
export async function prepareFailuresDir(dir: string | undefined): Promise<void> {
  if (dir === undefined) return;
  await prepareFile(join(dir, 'failures.csv')).catch((error: unknown) => {
    throw new DqError(`Cannot write failing rows to ${dir}: ${describeFileError(error)}.`, {
      code: 'file_unwritable',
      hint: 'Give --failures-dir a folder that dq may write.',
    });
  });
}

/** A check replaces or deletes the file of its name, which must not be one of the project's data files or seeds. */
export async function refuseFailuresOverInputs(
  dir: string | undefined,
  project: Project,
  checks: readonly Check[],
): Promise<void> {
  if (dir === undefined) return;
  const names = await FailureNames.of(project);
  const existing = checks.map((check) => join(dir, names.file(check))).filter((path) => existsSync(path));
  if (existing.length === 0) return;
  const { nodes } = await project.inputs();
  const patterns = unique([...nodes.values()].flatMap(({ files, dataPaths }) => [...files, ...dataPaths]));
  const matchers = patterns.flatMap(realPaths).map((pattern) => {
    const matches = compilePathWildcard(pattern.toLowerCase());
    return (path: string): boolean => path === pattern || matches(path.toLowerCase());
  });
  const input = existing.find((path) => matchers.some((matches) => matches(realpathSync(path))));
  if (input === undefined) return;
  throw new DqError(`Cannot write failing rows to ${input}: the project reads that file.`, {
    code: 'would_overwrite_input',
    hint: 'Give --failures-dir a folder of its own.',
  });
}

/** The pattern with its symbolic links resolved, and the targets of the links that its last part matches. */
function realPaths(pattern: string): string[] {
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
