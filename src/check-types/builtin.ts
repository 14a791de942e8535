/** The built-in check types. A run uses few of them, so each is read from its declaration only when it is used. */

import { join } from 'node:path';
import { findPackageFile, Problems } from '../support/index.js';
import { deserializeNode } from '../yaml/index.js';
import { type BuiltinDeclaration, readBuiltinDeclarations } from './builtin-files.js';
import type { CheckType } from './declaration.js';
import { readCheckType } from './read-check-type.js';

/** The dbt package whose anomaly and schema tests are built in. */
export const ELEMENTARY = 'elementary';
/** The dbt package whose common tests are built in. Its other tests need it installed. */
export const EXPECTATIONS = 'dbt_expectations';

const FOLDER = findPackageFile('checks');

let types: ReadonlyMap<string, CheckType> | undefined;

/** The built-in check types by name. */
export function builtinCheckTypes(): ReadonlyMap<string, CheckType> {
  types ??= new Map(readBuiltinDeclarations().map((declaration) => [declaration.name, lazyType(declaration)]));
  return types;
}

/** A type that reads its declaration on the first use of anything but its name and its package. */
function lazyType({ name, package: packageName, file, node }: BuiltinDeclaration): CheckType {
  let type: CheckType | undefined;
  const read = (): CheckType => {
    type ??= readCheckType(deserializeNode(node, join(FOLDER, file)), new Problems());
    if (!type) throw new Error(`The built-in check type ${name} is invalid`);
    return type;
  };
  return new Proxy({} as CheckType, {
    get: (_, key) => (key === 'name' ? name : key === 'package' ? packageName : Reflect.get(read(), key)),
    has: (_, key) => key in read(),
    ownKeys: () => Reflect.ownKeys(read()),
    getOwnPropertyDescriptor: (_, key) => Reflect.getOwnPropertyDescriptor(read(), key),
  });
}
