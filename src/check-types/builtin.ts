/** Loads the built-in check types from the YAML files in the package's `checks/` folder. */

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { findPackageFile, Problems } from '../support/index.js';
import { Fields, readYamlFile } from '../yaml/index.js';
import type { CheckType } from './declaration.js';
import { readCheckType } from './read-check-type.js';

/** The dbt package whose anomaly and schema tests are built in. */
export const ELEMENTARY = 'elementary';

const FOLDER = findPackageFile('checks');

let loaded: ReadonlyMap<string, CheckType> | undefined;

/** The built-in check types by name. The files are read on the first call. */
export function builtinCheckTypes(): ReadonlyMap<string, CheckType> {
  loaded ??= readFolder();
  return loaded;
}

function readFolder(): Map<string, CheckType> {
  const problems = new Problems();
  const types = new Map<string, CheckType>();
  const files = readdirSync(FOLDER).filter((name) => name.endsWith('.yml'));
  for (const file of files.sort()) {
    const root = readYamlFile(join(FOLDER, file));
    if (!root) continue;
    for (const node of new Fields(root, 'a file of check types', problems).list('check_types')) {
      const type = readCheckType(node, problems);
      if (type) types.set(type.name, type);
    }
  }
  problems.throwIfAny();
  return types;
}
