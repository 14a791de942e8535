/** Loads the packages that are already on disk, and reports those that are listed and missing. */

import { realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ELEMENTARY, EXPECTATIONS } from '../../../check-types/index.js';
import { type Location, Problems } from '../../../support/index.js';
import type { Scope } from '../../../template/index.js';
import type { Package } from '../../model/index.js';
import { findYaml, listFolderNames, statIfExists } from '../file-finder.js';
import { readDbtFile, readDqFile, readPackage } from '../package.js';
import { BUILT_IN_PACKAGE, likelyName, readDependencies } from './declared.js';

/**
 * Loads local packages from where they are, and everything in `dbt_packages/`. A package that is not installed is a
 * problem, or a notice if `notices` is given.
 */
export async function loadPackages(
  root: Package,
  scope: Scope,
  problems: Problems,
  notices?: string[],
): Promise<Package[]> {
  const packages = new Map<string, Package>();
  const seenDirs = new Set([realpathSync(root.dir)]);
  // The listed packages that have to be fetched, by their likely names.
  const remote = new Map<string, Location>();
  const missingLocals: { readonly dir: string; readonly location: Location }[] = [];

  /** Loads the local packages that the package in `dir` lists, and notes the others in `remote`. */
  async function addDependenciesOf(dir: string, isRoot: boolean): Promise<void> {
    // Problems are dropped: an address may use a variable, such as a token, that is set only for `dq deps`.
    const quiet = new Problems();
    for (const dependency of await readDependencies(dir, scope, quiet)) {
      if (dependency.kind !== 'local') remote.set(likelyName(dependency), dependency.location);
      else if (statIfExists(dependency.dir)) await add(dependency.dir, dependency.location);
      else if (isRoot) missingLocals.push(dependency);
    }
  }

  /** Loads the package in `dir`, and returns whether it is new. Only a listed local package has a `location`. */
  async function add(dir: string, location?: Location): Promise<boolean> {
    if (seenDirs.has(realpathSync(dir))) return false;
    seenDirs.add(realpathSync(dir));
    const found = await readPackageAt(dir, scope, problems);
    if (!found && location)
      problems.add(`${dir} holds no dbt_project.yml or dq.yml.`, location, undefined, 'package_error');
    if (!found || packages.has(found.name) || found.name === root.name) return false;
    packages.set(found.name, found);
    if (location) await addDependenciesOf(dir, false);
    return true;
  }

  await addDependenciesOf(root.dir, true);
  const installDir = resolve(root.dir, root.installPath);
  const folders: string[] = [];
  // dq has the tests of these, or says which one it lacks. dbt_date has no tests, and comes with dbt_expectations.
  const optional = [BUILT_IN_PACKAGE, ELEMENTARY, EXPECTATIONS, ...(remote.has(EXPECTATIONS) ? ['dbt_date'] : [])];
  const neededByOthers = new Set(optional);
  for (const name of statIfExists(installDir)?.isDirectory() ? listFolderNames(installDir) : []) {
    const dir = join(installDir, name);
    if (name.startsWith('.') || !statIfExists(dir)?.isDirectory() || !(await add(dir))) continue;
    folders.push(name);
    for (const dependency of await readDependencies(dir, scope, new Problems()))
      if (dependency.kind !== 'local') neededByOthers.add(likelyName(dependency));
  }
  for (const name of optional) remote.delete(name);
  // A package that is there only because another needs it must not make up for a listed one that is missing.
  const installedCount = folders.filter((name) => remote.has(name) || !neededByOthers.has(name)).length;
  // A name guessed from an address may be wrong, so missing packages are reported only if too few are installed. A
  // missing local package may have an installed copy, too.
  if (installedCount < remote.size + missingLocals.length) {
    for (const { dir, location } of missingLocals)
      problems.add(`The local package ${dir} does not exist.`, location, undefined, 'package_error');
  }
  for (const [name, location] of installedCount < remote.size ? remote : []) {
    if (packages.has(name) || packages.has(name.replace(/^dbt_/, ''))) continue;
    const hint = 'Run `dq deps`.';
    const message = `The package ${name} is not installed, so any tests of its own would not run.`;
    if (notices) notices.push(message);
    else problems.add(message, location, hint, 'package_error');
  }
  return [...packages.values()];
}

export async function readPackageAt(dir: string, scope: Scope, problems: Problems): Promise<Package | undefined> {
  const [dbtFile, dqFile] = [findYaml(dir, 'dbt_project'), findYaml(dir, 'dq')];
  if (!dbtFile && !dqFile) return undefined;
  const dbt = dbtFile === undefined ? undefined : readDbtFile(dbtFile, new Problems());
  return readPackage(
    { dir, dbt, dq: dqFile === undefined ? undefined : readDqFile(dqFile, problems), isInstalled: true },
    scope,
    problems,
  );
}
