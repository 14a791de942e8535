import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Problems } from '../support/errors.js';
import { Fields } from '../yaml/fields.js';
import { readYamlFile } from '../yaml/parse.js';
import type { CheckType } from './declaration.js';
import { readCheckType } from './read.js';

const FOLDER = fileURLToPath(new URL('../../checks/', import.meta.url));

let loaded: ReadonlyMap<string, CheckType> | undefined;

/** The check types in the package's `checks/` folder, by name. */
export function builtinCheckTypes(): ReadonlyMap<string, CheckType> {
  loaded ??= readFolder();
  return loaded;
}

function readFolder(): Map<string, CheckType> {
  const problems = new Problems();
  const types = new Map<string, CheckType>();
  for (const file of readdirSync(FOLDER)
    .filter((name) => name.endsWith('.yml'))
    .sort()) {
    const root = readYamlFile(join(FOLDER, file));
    for (const node of root ? new Fields(root, 'a file of check types', problems).list('check_types') : []) {
      const type = readCheckType(node, problems);
      if (type) types.set(type.name, type);
    }
  }
  problems.throwIfAny();
  return types;
}
