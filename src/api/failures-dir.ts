/**
 * Checks the `--failures-dir` before a run starts: it must be writable, and its files must not be the project's inputs.
 */
import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import type { Check, Project } from '../project/index.js';
import { FailureNames } from '../run/index.js';
import { DqError, describeFileError, prepareFile, unique } from '../support/index.js';
import { realPaths, refuseOutputsInTables } from './table-files.js';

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

/** A check replaces or deletes the file of its name, which must not be, or become, a data file or a seed. */
export async function refuseFailuresOverInputs(
  dir: string | undefined,
  project: Project,
  checks: readonly Check[],
): Promise<void> {
  if (dir === undefined) return;
  const names = await FailureNames.of(project);
  const files = checks.map((check) => join(dir, names.file(check)));
  await refuseToReplaceInputs(files, project);
  await refuseOutputsInTables(files, project);
}

async function refuseToReplaceInputs(files: readonly string[], project: Project): Promise<void> {
  const existing = files.filter((path) => existsSync(path));
  if (existing.length === 0) return;
  const { nodes } = await project.inputs();
  const patterns = unique([...nodes.values()].flatMap(({ files, dataPaths }) => [...files, ...dataPaths]));
  const inputs = patterns.flatMap(realPaths);
  const input = existing.find((path) => inputs.includes(realpathSync(path)));
  if (input === undefined) return;
  throw new DqError(`Cannot write failing rows to ${input}: the project reads that file.`, {
    code: 'would_overwrite_input',
    hint: 'Give --failures-dir a folder of its own.',
  });
}
