/**
 * The last step of `dq init`: writes `dq.yml`, the specs, and the JSON schemas that give editors completion for both.
 * It never overwrites a file.
 */

import { lstatSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { configSchema, specSchema } from '../schema/index.js';
import { DqError, describeFileError, prepareFile, relativePath } from '../support/index.js';
import type { InitConnection } from './connection.js';
import type { Spec } from './model.js';
import { specLines } from './spec-text.js';
import { yamlComment } from './yaml-text.js';

interface NewFile {
  readonly path: string;
  readonly text: string;
}

export async function writeProject(
  dir: string,
  specs: readonly (Spec & { readonly file: string })[],
  connection: InitConnection,
  { withConfig }: { readonly withConfig: boolean },
): Promise<void> {
  const specSchemaFile = jsonFile(join(dir, '.dq/spec.schema.json'), specSchema());
  const configSchemaFile = jsonFile(join(dir, '.dq/config.schema.json'), configSchema());
  const files = [specSchemaFile, configSchemaFile].filter(({ path }) => !lstatSync(path, { throwIfNoEntry: false }));
  if (withConfig) {
    const heading = yamlComment('Where the data is. The checks are in checks/, and `dq check` runs them.');
    files.push(yamlFile(join(dir, 'dq.yml'), configSchemaFile.path, [heading, ...connection.lines(dir)]));
  }
  for (const spec of specs) {
    files.push(yamlFile(spec.file, specSchemaFile.path, specLines(spec, connection.config.dialect)));
  }
  await writeNewFiles(files);
}

function jsonFile(path: string, value: unknown): NewFile {
  return { path, text: `${JSON.stringify(value)}\n` };
}

/** The first line points the editor's YAML language server to the schema. */
function yamlFile(path: string, schemaPath: string, lines: readonly string[]): NewFile {
  const modeline = `# yaml-language-server: $schema=${relativePath(dirname(path), schemaPath)}`;
  return { path, text: `${[modeline, ...lines].join('\n')}\n` };
}

/** Checks that every path is writable before writing any. A file that has appeared in the meantime is an error. */
async function writeNewFiles(files: readonly NewFile[]): Promise<void> {
  for (const { path } of files) await prepareFile(path).catch((cause: unknown) => throwUnwritable(path, cause));
  for (const { path, text } of files) {
    await writeFile(path, text, { flag: 'wx' }).catch((cause: unknown) => throwUnwritable(path, cause));
  }
}

function throwUnwritable(file: string, cause: unknown): never {
  throw new DqError(`Cannot write this file: ${describeFileError(cause)}.`, {
    code: 'file_unwritable',
    location: { file },
    cause,
  });
}
