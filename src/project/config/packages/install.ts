/** Installs local packages as symlinks and git packages as checkouts, in the project's `dbt_packages/`. */
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, realpathSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { promisify } from 'node:util';
import { DqError, messageOf, nativeErrorCode, Problems, redact, registerSecret } from '../../../support/index.js';
import type { Scope } from '../../../template/index.js';
import type { Package } from '../../model/index.js';
import { isWithin, statIfExists } from '../file-finder.js';
import { BUILT_IN_PACKAGE, type Dependency, likelyName, readDependencies } from './declared.js';
import { readPackageAt } from './installed.js';

type GitDependency = Dependency & { kind: 'git' };

const GIT_TIMEOUT_MS = 300_000;

/** Installs the local and git packages that `root` lists, and those that they list. Failures are thrown together. */
export async function installDependencies(
  root: Package,
  scope: Scope,
  env: NodeJS.ProcessEnv,
  log: (line: string) => void,
): Promise<void> {
  const problems = new Problems();
  const installDir = resolve(root.dir, root.installPath);
  if (isWithin(installDir, root.dir)) {
    throw new DqError('"packages-install-path" must be a folder of its own.', {
      code: 'invalid_setting',
      location: { file: root.dir },
    });
  }
  const queue = await readDependencies(root.dir, scope, problems);
  problems.throwIfAny();
  if (queue.length === 0) log('There is no package to install.');
  const names = new Set([root.name]);
  const addresses = new Set<string>();
  const dbtOnly: (Dependency & { kind: 'other' })[] = [];

  /** Puts the package at `source` in the install folder with `put`, and queues its own dependencies. */
  async function placePackage(
    source: string,
    dependency: Dependency,
    put: (target: string) => void,
    origin: string,
  ): Promise<void> {
    const found = statIfExists(source) && (await readPackageAt(source, scope, problems));
    const { location } = dependency;
    if (!found) throw new DqError(`${origin} holds no dbt_project.yml or dq.yml.`, { code: 'package_error', location });
    if (!/^\w+$/.test(found.name))
      throw new DqError(`"${found.name}" cannot be the name of a package.`, { code: 'package_error', location });
    if (names.has(found.name)) return;
    names.add(found.name);
    const target = join(installDir, found.name);
    if (!isWithin(target, source)) {
      rmSync(target, { recursive: true, force: true });
      put(target);
    }
    log(`Installed ${found.name} from ${origin}.`);
    queue.push(...(await readDependencies(dependency.kind === 'local' ? source : target, scope, problems)));
  }

  async function install(dependency: Dependency): Promise<void> {
    if (dependency.kind === 'other') {
      dbtOnly.push(dependency);
      return;
    }
    mkdirSync(installDir, { recursive: true });
    if (dependency.kind === 'local') {
      const link = (target: string): void =>
        symlinkSync(relative(realpathSync(installDir), realpathSync(dependency.dir)), target, 'junction');
      return placePackage(dependency.dir, dependency, link, relative(root.dir, dependency.dir));
    }
    const address = `${dependency.url}#${dependency.subdirectory}`;
    if (addresses.has(address)) return;
    addresses.add(address);
    const scratch = mkdtempSync(join(installDir, '.fetch-'));
    try {
      const commit = await checkOut(dependency, scratch, root.dir, env);
      const source = resolve(scratch, dependency.subdirectory ?? '.');
      if (statIfExists(source) && !isWithin(realpathSync(scratch), realpathSync(source))) {
        throw new DqError('"subdirectory" leads out of the repository.', {
          code: 'package_error',
          location: dependency.location,
        });
      }
      const move = (target: string): void =>
        source === scratch
          ? renameSync(source, target)
          : cpSync(source, target, { recursive: true, verbatimSymlinks: true });
      await placePackage(
        source,
        dependency,
        move,
        `${redact(dependency.url)} at ${dependency.revision ?? 'its default branch'} (${commit})`,
      );
      if (dependency.revision === undefined)
        log(`It is not pinned. Add "revision: ${commit}" to get the same code every time.`);
    } finally {
      rmSync(scratch, { recursive: true, force: true });
    }
  }

  for (const dependency of queue) {
    try {
      await install(dependency);
    } catch (error) {
      const isSystemError = !(error instanceof DqError) && nativeErrorCode(error) !== undefined;
      if (isSystemError) {
        problems.add(
          `Cannot install this package: ${messageOf(error)}.`,
          dependency.location,
          undefined,
          'package_error',
        );
      } else {
        problems.absorb(error);
      }
    }
  }
  for (const dependency of dbtOnly) {
    const name = likelyName(dependency);
    if (name === BUILT_IN_PACKAGE) log(`${dependency.label} is built in, so it needs no install.`);
    else if (statIfExists(join(installDir, name))) log(`${dependency.label} is already there, and is left as it is.`);
    else {
      const hint = 'Run "dbt deps", or give its git URL: "- git: https://…" with a "revision:".';
      problems.add(
        `dq installs only local and git packages, and ${dependency.label} is neither.`,
        dependency.location,
        hint,
        'package_error',
      );
    }
  }
  problems.throwIfAny();
}

/** Checks the revision out into `dir`, and returns its commit. `.git` is deleted, since its config may hold a token. */
async function checkOut(
  dependency: GitDependency,
  dir: string,
  projectDir: string,
  env: NodeJS.ProcessEnv,
): Promise<string> {
  const { url, revision = 'HEAD', location } = dependency;
  if (revision.startsWith('-'))
    throw new DqError(`"${revision}" is not a git revision.`, { code: 'package_error', location });
  registerSecret(/^https?:\/\/([^/@]+)@/.exec(url)?.[1] ?? '');
  const git = async (...args: string[]): Promise<string> => {
    const options = {
      cwd: projectDir,
      timeout: GIT_TIMEOUT_MS,
      env: { ...process.env, ...env, GIT_TERMINAL_PROMPT: '0' },
    };
    return (await promisify(execFile)('git', ['-c', 'protocol.ext.allow=never', ...args], options)).stdout.trim();
  };
  try {
    await git('clone', '--quiet', '--no-checkout', '--', url, dir);
    const commitOf = (name: string): Promise<string> =>
      git('-C', dir, 'rev-parse', '--verify', '--quiet', `${name}^{commit}`);
    const commit = await commitOf(revision)
      .catch(() => commitOf(`origin/${revision}`))
      .catch(() => undefined);
    if (!commit)
      throw new DqError(`${redact(url)} has no tag, branch or commit "${revision}".`, {
        code: 'package_error',
        location,
      });
    await git('-C', dir, 'checkout', '--quiet', '--detach', commit);
    rmSync(join(dir, '.git'), { recursive: true, force: true });
    return commit;
  } catch (error) {
    if (error instanceof DqError) throw error;
    const cause =
      nativeErrorCode(error) === 'ENOENT'
        ? 'git is not installed'
        : (/^fatal: (.*)/m.exec(messageOf(error))?.[1] ?? 'git failed');
    throw new DqError(redact(`Cannot fetch ${url}: ${cause}.`), {
      code: 'package_error',
      location,
      hint: 'Check the URL and your access to it.',
    });
  }
}
