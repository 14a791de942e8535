/**
 * Parses the YAML files in the package's `checks/` folder. The build replaces this module with its result, so that a
 * run parses none of them.
 */

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { findPackageFile, Problems } from '../support/index.js';
import { Fields, readYamlFile, serializeNode } from '../yaml/index.js';
import { readCheckType } from './read-check-type.js';

export interface BuiltinDeclaration {
  readonly name: string;
  readonly package?: string;
  /** The name of its file in `checks/`. */
  readonly file: string;
  /** Its YAML, from `serializeNode`. */
  readonly node: string;
}

/** Throws if any declaration is invalid. */
export function readBuiltinDeclarations(): BuiltinDeclaration[] {
  const folder = findPackageFile('checks');
  const problems = new Problems();
  const declarations: BuiltinDeclaration[] = [];
  const files = readdirSync(folder).filter((name) => name.endsWith('.yml'));
  for (const file of files.sort()) {
    const root = readYamlFile(join(folder, file));
    if (!root) continue;
    for (const node of new Fields(root, 'a file of check types', problems).list('check_types')) {
      const type = readCheckType(node, problems);
      if (type) declarations.push({ name: type.name, package: type.package, file, node: serializeNode(node) });
    }
  }
  problems.throwIfAny();
  return declarations;
}
