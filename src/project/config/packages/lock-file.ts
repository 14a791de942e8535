/** Reads and writes `package-lock.yml`, in dbt's format and with dbt's hash, so that both tools accept one file. */
import { hash } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dump } from 'js-yaml';
import type { Problems } from '../../../support/index.js';
import { dumpJson, type Scope, toText, type Value } from '../../../template/index.js';
import { entriesOf, itemsOf, readYamlFile } from '../../../yaml/index.js';
import { textIn } from '../../model/index.js';
import { configToDict, valueOfNode } from '../render-values.js';
import { type Dependency, readDependencyItems } from './declared.js';

export const LOCK_FILE = 'package-lock.yml';

/** The keys of each kind of item that dbt hashes, with their defaults. */
const HASHED: Readonly<Record<Dependency['kind'], Readonly<Record<string, Value>>>> = {
  local: { local: null },
  git: { git: null, revision: null, 'warn-unpinned': null, subdirectory: null },
  hub: { package: null, version: null, install_prerelease: false },
  tarball: { tarball: null },
  private: { private: null, provider: null, revision: null, 'warn-unpinned': null, subdirectory: null },
};

/** The pinned packages, if the project has a lock file that was made from these `declared` ones. */
export async function readLockFile(
  dir: string,
  declared: readonly Dependency[],
  scope: Scope,
  problems: Problems,
): Promise<Dependency[] | undefined> {
  const file = join(dir, LOCK_FILE);
  const lock = entriesOf(existsSync(file) ? readYamlFile(file) : undefined);
  if (textIn(lock, 'sha1_hash') !== hashDependencies(declared)) return undefined;
  return readDependencyItems(itemsOf(lock.get('packages')?.value), dir, scope, problems);
}

export function writeLockFile(dir: string, declared: readonly Dependency[], pins: readonly object[]): void {
  const lock = { packages: pins, sha1_hash: hashDependencies(declared) };
  writeFileSync(join(dir, LOCK_FILE), dump(lock, { sortKeys: true, lineWidth: -1 }));
}

function hashDependencies(declared: readonly Dependency[]): string {
  const lines = declared.map(({ kind, written, rendered }) => {
    const given = configToDict(entriesOf(rendered));
    const item = new Map<Value, Value>([['unrendered', valueOfNode(written)]]);
    for (const [key, fallback] of Object.entries(HASHED[kind])) item.set(key, given.get(key) ?? fallback);
    if (given.get('name')) item.set('name', toText(given.get('name') ?? null));
    return dumpJson(item, { sortKeys: true });
  });
  return hash('sha1', lines.sort().join('\n'));
}
