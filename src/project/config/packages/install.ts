/**
 * Installs a project's packages in its `dbt_packages/`. Everything is fetched first and then moved into place, so a
 * failure leaves the old packages as they were.
 */
import { lstatSync, mkdirSync, mkdtempSync, realpathSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { DqError, messageOf, nativeErrorCode, Problems, unique } from '../../../support/index.js';
import type { Scope } from '../../../template/index.js';
import type { Package } from '../../model/index.js';
import { findYaml, isWithin, listFolderNames } from '../file-finder.js';
import { type Dependency, readDependencies } from './declared.js';
import { LOCK_FILE, readLockFile, writeLockFile } from './lock-file.js';
import { PackageResolver, type PinnedPackage } from './resolve.js';

export interface InstallOptions {
  /** Chooses the versions anew, whatever the lock file says. */
  readonly upgrade?: boolean;
  /** Writes the lock file, and installs nothing. */
  readonly lock?: boolean;
  /** False takes a hub package that is meant for another version of dbt. */
  readonly versionCheck?: boolean;
}

/** Installs the packages that `root` lists, and those that they list. Failures are thrown together. */
export async function installDependencies(
  root: Package,
  scope: Scope,
  env: NodeJS.ProcessEnv,
  log: (line: string) => void,
  options: InstallOptions,
): Promise<void> {
  const problems = new Problems();
  const installDir = resolve(root.dir, root.installPath);
  if (isWithin(installDir, root.dir)) {
    throw new DqError('"packages-install-path" must be a folder of its own.', {
      code: 'invalid_setting',
      location: { file: root.dir },
    });
  }
  const declared = await readDependencies(root.dir, scope, problems);
  rejectTwoLists(declared, problems);
  const locked = options.upgrade ? undefined : await readLockFile(root.dir, declared, scope, problems);
  problems.throwIfAny();
  if (declared.length === 0) return log('There is no package to install.');
  if (locked && options.lock) return log(`${LOCK_FILE} is up to date.`);

  let scratchDir: string | undefined;
  try {
    // The scratch folder is on the same disk as the packages, so that a move cannot fail half-way through a folder.
    if (!options.lock) mkdirSync(installDir, { recursive: true });
    scratchDir = mkdtempSync(join(options.lock ? root.dir : installDir, '.fetch-'));
    const checks = { isLocked: locked !== undefined, checksDbtVersion: options.versionCheck ?? true };
    const resolver = new PackageResolver({ root, installDir, scratchDir, scope, env, problems, log, ...checks });
    const packages = await resolver.resolve(locked ?? declared);
    problems.throwIfAny();
    if (!options.lock) await replaceInstalled(packages, installDir, scratchDir, problems, log);
    if (locked) return;
    if (packages.every(({ pin }) => pin)) {
      writeLockFile(
        root.dir,
        declared,
        packages.map(({ name, pin }) => ({ ...pin, name })),
      );
      log(`Wrote ${LOCK_FILE}.`);
    } else if (options.lock) {
      const reasons = packages.filter(({ pin }) => !pin).map(({ origin }) => origin);
      throw new DqError(`Not every package can be pinned. ${reasons.join(' ')}`, { code: 'package_error' });
    }
  } catch (error) {
    if (error instanceof DqError || nativeErrorCode(error) === undefined) throw error;
    throw new DqError(`Cannot install the packages: ${messageOf(error)}.`, { code: 'package_error', cause: error });
  } finally {
    if (scratchDir) rmSync(scratchDir, { recursive: true, force: true });
  }
}

function rejectTwoLists(declared: readonly Dependency[], problems: Problems): void {
  if (unique(declared.map(({ location }) => location.file)).length < 2) return;
  const message = 'Both packages.yml and dependencies.yml list packages.';
  problems.add(message, declared.at(-1)?.location, 'dbt takes only one list. Merge them.', 'package_error');
}

/** Fetches or links each package in `scratchDir`, then swaps them all for the old ones and removes unlisted ones. */
async function replaceInstalled(
  packages: readonly PinnedPackage[],
  installDir: string,
  scratchDir: string,
  problems: Problems,
  log: (line: string) => void,
): Promise<void> {
  const staged = new Map<string, string>();
  for (const { name, linkTo, fetch } of packages) {
    if (fetch) staged.set(name, await fetch());
    // A local package that already lies where its link would go needs none.
    if (linkTo === undefined || isWithin(join(installDir, name), linkTo)) continue;
    const link = join(scratchDir, `link_${name}`);
    const target = isWithin(installDir, linkTo)
      ? relative(installDir, linkTo)
      : relative(realpathSync(installDir), realpathSync(linkTo));
    // Windows resolves a junction's target when it is made, so there it is given in full.
    symlinkSync(process.platform === 'win32' ? linkTo : target, link, 'junction');
    staged.set(name, link);
  }
  problems.throwIfAny();

  // A package that is not listed would still be read, and its tests run. Any other file is the user's, and stays.
  const isWanted = (name: string): boolean =>
    packages.some((each) => each.name === name || (each.linkTo && isWithin(join(installDir, name), each.linkTo)));
  const isPackage = (name: string): boolean =>
    ['dbt_project', 'dq'].some((file) => findYaml(join(installDir, name), file));
  const unlisted = listFolderNames(installDir).filter((name) => isPackage(name) && !isWanted(name));
  const old = [...staged.keys(), ...unlisted].filter((name) =>
    lstatSync(join(installDir, name), { throwIfNoEntry: false }),
  );
  moveAllOrNone([
    ...old.map((name) => [join(installDir, name), join(scratchDir, `old_${name}`)] as const),
    ...[...staged].map(([name, path]) => [path, join(installDir, name)] as const),
  ]);
  for (const name of unlisted) log(`Removed ${name}, which is not listed.`);
  for (const { name, origin, pin } of packages) log(pin ? `Installed ${name} from ${origin}.` : origin);
}

function moveAllOrNone(moves: readonly (readonly [from: string, to: string])[]): void {
  const done: (typeof moves)[number][] = [];
  try {
    for (const move of moves) {
      renameSync(...move);
      done.push(move);
    }
  } catch (error) {
    for (const [from, to] of done.reverse()) renameSync(to, from);
    throw error;
  }
}
