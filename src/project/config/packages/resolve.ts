/** Pins the packages that a project lists, and those that they list in turn, each to one version. It installs nothing. */
import { mkdtempSync, realpathSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { DqError, type Location, type Problems, redact, relativePath, unique } from '../../../support/index.js';
import type { Scope } from '../../../template/index.js';
import { entriesOf } from '../../../yaml/index.js';
import { type Package, textIn } from '../../model/index.js';
import { isWithin, statIfExists } from '../file-finder.js';
import { unpackArchive } from './archive.js';
import { BUILT_IN_PACKAGE, type Dependency, likelyName, readDependencies, readDependencyItems } from './declared.js';
import { DownloadError, downloadBytes } from './download.js';
import { checkOutPackage, type GitDependency } from './git.js';
import { Hub, type HubDependency } from './hub.js';
import { readPackageAt } from './installed.js';

/** A package at one version. */
export interface PinnedPackage {
  /** The name of its folder among the installed packages. */
  readonly name: string;
  readonly location: Location;
  /** Where it comes from, for messages. */
  readonly origin: string;
  /**
   * Its item in the lock file, without the name. A package that dq does not install has none: a private one that is
   * already there, or the built-in dbt-utils without a release. Its `origin` is then a sentence that says why.
   */
  readonly pin?: Readonly<Record<string, string>>;
  /** The folder of a local package, which is linked to. */
  readonly linkTo?: string;
  /** Returns a scratch folder that holds its files. */
  fetch?(): Promise<string>;
  listDependencies?(): Promise<Dependency[]>;
}

interface ResolverOptions {
  readonly root: Package;
  readonly installDir: string;
  /** An empty folder for downloads. */
  readonly scratchDir: string;
  readonly scope: Scope;
  readonly env: NodeJS.ProcessEnv;
  readonly problems: Problems;
  /** The dependencies come from a lock file, which lists the indirect ones too. */
  readonly isLocked: boolean;
  readonly checksDbtVersion: boolean;
  log(line: string): void;
}

export class PackageResolver {
  private readonly hub: Hub;
  /** The items that ask for each package, and the version chosen for it so far. Both are keyed by `addressOf`. */
  private readonly requests = new Map<string, Dependency[]>();
  private readonly pinned = new Map<string, PinnedPackage>();

  constructor(private readonly options: ResolverOptions) {
    this.hub = new Hub(options.env, options.log);
  }

  /**
   * Pins the declared packages, then their dependencies, and so on. As in dbt, it does not backtrack: it never tries an
   * older version of a package to settle a conflict among that package's dependencies.
   */
  async resolve(declared: readonly Dependency[]): Promise<PinnedPackage[]> {
    const { root, problems, isLocked } = this.options;
    for (let level = declared; level.length > 0; ) {
      const wanted = level.filter((each) => each.kind !== 'local' || each.dir !== root.dir);
      for (const each of wanted)
        this.requests.set(addressOf(each), [...(this.requests.get(addressOf(each)) ?? []), each]);
      const next: Dependency[] = [];
      for (const address of unique(wanted.map(addressOf))) {
        try {
          const earlier = this.pinned.get(address);
          const pinned = await this.pin(this.requests.get(address) ?? [], earlier);
          if (pinned.origin === earlier?.origin) continue;
          if (!/^\w[\w-]*$/.test(pinned.name))
            throw packageError(`"${pinned.name}" cannot be the name of a package.`, pinned);
          this.pinned.set(address, pinned);
          if (!isLocked) next.push(...((await pinned.listDependencies?.()) ?? []));
        } catch (error) {
          problems.absorb(error);
        }
      }
      level = next;
    }
    return this.listDistinct();
  }

  /** The pinned packages. Two of the same name are a problem. */
  private listDistinct(): PinnedPackage[] {
    const { root, problems } = this.options;
    const all = [...this.pinned.values()];
    // A package that dq does not install (it has no `pin`) gives way to one of the same name that it does.
    const distinct = all.filter((each) => each.pin || !all.some((other) => other.pin && other.name === each.name));
    const origins = new Map([[root.name, 'the project itself']]);
    for (const { name, origin, location } of distinct) {
      const other = origins.get(name);
      if (other)
        problems.add(`Both ${other} and ${origin} are named ${name}.`, location, 'Keep one of them.', 'package_error');
      origins.set(name, origin);
    }
    return distinct;
  }

  /** Chooses a version for the `requests`, which all name one package. `earlier` is the choice of an earlier level. */
  private async pin(requests: readonly Dependency[], earlier: PinnedPackage | undefined): Promise<PinnedPackage> {
    const [first] = requests;
    if (!first) throw new Error('A package was pinned that nothing asks for.');
    if (first.kind === 'hub')
      return this.pinFromHub([first, ...requests.slice(1).filter((each) => each.kind === 'hub')]);
    if (first.kind === 'git') {
      const revisions = unique(requests.flatMap((each) => (each.kind === 'git' ? (each.revision ?? []) : [])));
      if (revisions.length > 1) {
        throw packageError(
          `${redact(first.url)} is wanted at ${revisions.join(' and at ')}.`,
          first,
          'Keep one revision.',
        );
      }
      return earlier ?? this.pinFromGit({ ...first, revision: revisions[0] });
    }
    if (earlier) return earlier;
    const { location } = first;
    if (first.kind === 'local') return this.pinLocal(first.dir, location);
    if (first.kind === 'tarball') {
      const dir = await this.unpack(first.url, first.label, location);
      const pin = { tarball: writtenText(first, 'tarball') };
      return { ...(await this.describeFolder(dir, `the tarball ${first.label}`, location, first.label)), pin };
    }
    const name = likelyName(first);
    if (statIfExists(join(this.options.installDir, name))) {
      return { name, location, origin: `${first.label} is already there, and is left as it is.` };
    }
    const hint = 'Give its git URL instead: "- git: https://…" with a "revision:".';
    throw packageError(`Only dbt's hosted service can fetch the private package ${first.label}.`, first, hint);
  }

  private async pinFromHub(requests: readonly [HubDependency, ...HubDependency[]]): Promise<PinnedPackage> {
    const { root, problems, checksDbtVersion, isLocked } = this.options;
    const [first] = requests;
    const { label, location } = first;
    const isBuiltIn = likelyName(first) === BUILT_IN_PACKAGE;
    const builtIn = { name: BUILT_IN_PACKAGE, location, origin: `${label} is built in, so it needs no install.` };
    // dq has dbt-utils built in, so that package needs no version, and a failed download from the hub is no error.
    const bounded = requests.filter(({ versions }) => !isBuiltIn || versions.length > 0);
    if (!bounded[0]) return builtIn;
    try {
      const release = await this.hub.choose([bounded[0], ...bounded.slice(1)], checksDbtVersion && !isLocked);
      const origin = `${label} ${release.version.text}`;
      return {
        name: release.name,
        location,
        origin,
        pin: { package: label, version: release.version.text },
        fetch: async () => {
          const dir = await this.unpack(release.tarball, origin, location);
          await this.readName(dir, origin, location);
          return dir;
        },
        // What the hub says is not rendered, so it cannot read a variable of this machine.
        listDependencies: () => readDependencyItems(release.packages, root.dir, undefined, problems),
      };
    } catch (error) {
      if (!isBuiltIn || !(error instanceof DownloadError)) throw error;
      return { ...builtIn, origin: `${error.message} ${builtIn.origin}` };
    }
  }

  private async pinFromGit(dependency: GitDependency): Promise<PinnedPackage> {
    const { root, env, log } = this.options;
    const { url, revision, subdirectory, location } = dependency;
    const checkout = this.makeFolder();
    const commit = await checkOutPackage(dependency, checkout, root.dir, env);
    const dir = resolve(checkout, subdirectory ?? '.');
    if (!isWithin(checkout, dir) || (statIfExists(dir) && !isWithin(realpathSync(checkout), realpathSync(dir)))) {
      throw packageError('"subdirectory" leads out of the repository.', dependency);
    }
    const origin = `${redact(url)} at ${revision ?? 'its default branch'} (${commit})`;
    if (revision === undefined) log(`${redact(url)} is not pinned. Add "revision: ${commit}" to keep to this code.`);
    const pin = { git: writtenText(dependency, 'git'), revision: commit, ...(subdirectory && { subdirectory }) };
    return { ...(await this.describeFolder(statIfExists(dir) ? realpathSync(dir) : dir, origin, location)), pin };
  }

  private async pinLocal(linkTo: string, location: Location): Promise<PinnedPackage> {
    const { root, installDir, scope, problems } = this.options;
    const origin = relativePath(root.dir, linkTo);
    // The path may lead into another package's folder under `installDir`, which is not in place yet. It is then read
    // from that package's scratch folder.
    const [holder, ...inside] = relative(installDir, linkTo).split(sep);
    const fetched = await [...this.pinned.values()].find(({ name }) => name === holder)?.fetch?.();
    const dir = fetched === undefined ? linkTo : join(fetched, ...inside);
    return {
      name: await this.readName(dir, origin, location),
      location,
      origin,
      pin: { local: origin },
      linkTo,
      listDependencies: () => readDependencies(dir, scope, problems, linkTo),
    };
  }

  /**
   * A package whose files are already in the scratch folder `dir`. `givenName` replaces the name in its project file.
   */
  private async describeFolder(
    dir: string,
    origin: string,
    location: Location,
    givenName?: string,
  ): Promise<PinnedPackage> {
    const { installDir, scope, problems } = this.options;
    const declaredName = await this.readName(dir, origin, location);
    const name = givenName ?? declaredName;
    return {
      name,
      location,
      origin,
      fetch: async () => dir,
      listDependencies: () => readDependencies(dir, scope, problems, join(installDir, name)),
    };
  }

  private async readName(dir: string, origin: string, location: Location): Promise<string> {
    const found = statIfExists(dir) && (await readPackageAt(dir, this.options.scope, this.options.problems));
    if (!found) throw packageError(`${origin} holds no dbt_project.yml or dq.yml.`, { location });
    return found.name;
  }

  private async unpack(url: string, label: string, location: Location): Promise<string> {
    return unpackArchive(
      await downloadBytes(url, location, this.options.env),
      this.makeFolder(),
      { label, location },
      this.options.log,
    );
  }

  private makeFolder(): string {
    return mkdtempSync(join(this.options.scratchDir, 'package_'));
  }
}

/** What makes two items the same package. */
function addressOf(dependency: Dependency): string {
  if (dependency.kind === 'local')
    return `local ${statIfExists(dependency.dir) ? realpathSync(dependency.dir) : dependency.dir}`;
  if (dependency.kind === 'git') return `git ${dependency.url.replace(/\.git$/, '')} ${dependency.subdirectory ?? ''}`;
  return `${dependency.kind} ${dependency.label}`;
}

/** The lock file holds an address as it was written, so that a secret from a variable stays out of it. */
function writtenText({ written }: Dependency, key: string): string {
  return textIn(entriesOf(written), key) ?? '';
}

function packageError(message: string, { location }: { readonly location: Location }, hint?: string): DqError {
  return new DqError(message, { code: 'package_error', location, hint });
}
