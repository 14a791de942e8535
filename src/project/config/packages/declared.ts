/** Reads the dependencies that a package lists in `packages.yml` or `dependencies.yml`, or that a lock file pins. */
import { resolve } from 'node:path';
import type { Location, Problems } from '../../../support/index.js';
import type { Scope } from '../../../template/index.js';
import { entriesOf, Fields, readYamlFile, type YamlNode } from '../../../yaml/index.js';
import { findYaml } from '../file-finder.js';
import { renderTree } from '../render-values.js';

/** An item of `packages.yml`. */
export type Dependency = {
  readonly location: Location;
  /** The item before and after its templates are rendered. */
  readonly written: YamlNode;
  readonly rendered: YamlNode;
} & (
  | { readonly kind: 'local'; readonly dir: string }
  | { readonly kind: 'git'; readonly url: string; readonly revision?: string; readonly subdirectory?: string }
  | { readonly kind: 'hub'; readonly label: string; readonly versions: readonly string[]; readonly prerelease: boolean }
  | { readonly kind: 'tarball'; readonly label: string; readonly url: string }
  /** Only dbt's hosted service can fetch it. */
  | { readonly kind: 'private'; readonly label: string }
);

/** dq implements this package itself, so it need not be installed. */
export const BUILT_IN_PACKAGE = 'dbt_utils';

/** The dependencies of the package in `dir`. Local paths are relative to `baseDir`. */
export async function readDependencies(
  dir: string,
  scope: Scope,
  problems: Problems,
  baseDir = dir,
): Promise<Dependency[]> {
  const files = ['packages', 'dependencies'].flatMap((name) => findYaml(dir, name) ?? []);
  const items = files.flatMap((file) => {
    const root = readYamlFile(file, { onRepeatedKey: () => undefined });
    return root ? new Fields(root, 'a list of packages', problems).list('packages') : [];
  });
  return readDependencyItems(items, baseDir, scope, problems);
}

/** Without a `scope`, templates stay as they are written. */
export async function readDependencyItems(
  items: readonly YamlNode[],
  baseDir: string,
  scope: Scope | undefined,
  problems: Problems,
): Promise<Dependency[]> {
  const dependencies: Dependency[] = [];
  for (const written of items) {
    const rendered = scope ? await renderTree(written, { scope, problems }) : written;
    const dependency = readDependency(written, rendered, baseDir, problems);
    if (dependency) dependencies.push(dependency);
  }
  return dependencies;
}

function readDependency(
  written: YamlNode,
  rendered: YamlNode,
  baseDir: string,
  problems: Problems,
): Dependency | undefined {
  const fields = new Fields(rendered, 'a package', problems);
  const item = { location: fields.location, written, rendered };
  const local = fields.text('local');
  if (local !== undefined) return { ...item, kind: 'local', dir: resolve(baseDir, local) };
  const url = fields.text('git');
  if (url !== undefined) {
    return { ...item, kind: 'git', url, revision: fields.text('revision'), subdirectory: fields.text('subdirectory') };
  }
  const label = fields.text('package');
  if (label !== undefined) {
    const prerelease = fields.boolean('install-prerelease', 'install_prerelease') ?? false;
    return { ...item, kind: 'hub', label, versions: fields.texts('version') ?? [], prerelease };
  }
  if (entriesOf(rendered).has('tarball')) {
    return {
      ...item,
      kind: 'tarball',
      url: fields.requiredText('tarball') ?? '',
      label: fields.requiredText('name') ?? '',
    };
  }
  const hosted = fields.text('private');
  if (hosted !== undefined) return { ...item, kind: 'private', label: hosted };
  problems.add('A package needs "local", "git", "package" or "tarball".', item.location);
  return undefined;
}

/** Guesses the package's name from the last part of its address, which is nearly always right. */
export function likelyName(dependency: Exclude<Dependency, { kind: 'local' }>): string {
  const address = dependency.kind === 'git' ? (dependency.subdirectory ?? dependency.url) : dependency.label;
  const last = address.split(/[/:]/).findLast((part) => part !== '') ?? '';
  return last.replace(/\.git$/, '').replaceAll('-', '_');
}
