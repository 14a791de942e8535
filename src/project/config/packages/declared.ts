/** Reads the dependencies that a package lists in `packages.yml` or `dependencies.yml`. */
import { resolve } from 'node:path';
import type { Location, Problems } from '../../../support/index.js';
import type { Scope } from '../../../template/index.js';
import { entriesOf, Fields, readYamlFile } from '../../../yaml/index.js';
import { findYaml } from '../file-finder.js';
import { renderTree } from '../render-values.js';

/** An item of `packages.yml`. */
export type Dependency = { readonly location: Location } & (
  | { readonly kind: 'local'; readonly dir: string }
  | { readonly kind: 'git'; readonly url: string; readonly revision?: string; readonly subdirectory?: string }
  /** From dbt's hub, a tarball or a private provider. Only dbt can fetch these. */
  | { readonly kind: 'other'; readonly label: string }
);

/** dq implements this package itself, so it need not be installed. */
export const BUILT_IN_PACKAGE = 'dbt_utils';

export async function readDependencies(dir: string, scope: Scope, problems: Problems): Promise<Dependency[]> {
  const files = ['packages', 'dependencies'].flatMap((name) => findYaml(dir, name) ?? []);
  const dependencies: Dependency[] = [];
  for (const file of files) {
    const root = readYamlFile(file, { onRepeatedKey: () => undefined });
    for (const item of root ? new Fields(root, 'a list of packages', problems).list('packages') : []) {
      const fields = new Fields(await renderTree(item, { scope, problems }), 'a package', problems);
      const { location } = fields;
      const local = fields.text('local');
      const url = fields.text('git');
      const label =
        fields.text('package', 'private') ?? (entriesOf(item).has('tarball') ? fields.text('name') : undefined);
      if (local !== undefined) dependencies.push({ kind: 'local', dir: resolve(dir, local), location });
      else if (label !== undefined) dependencies.push({ kind: 'other', label, location });
      else if (url === undefined) problems.add('A package needs "local", "git" or "package".', location);
      else
        dependencies.push({
          kind: 'git',
          url,
          revision: fields.text('revision'),
          subdirectory: fields.text('subdirectory'),
          location,
        });
    }
  }
  return dependencies;
}

/** Guesses the package's name from the last part of its address, which is nearly always right. */
export function likelyName(dependency: Dependency & { kind: 'git' | 'other' }): string {
  const address = dependency.kind === 'git' ? (dependency.subdirectory ?? dependency.url) : dependency.label;
  const last = address.split(/[/:]/).findLast((part) => part !== '') ?? '';
  return last.replace(/\.git$/, '').replaceAll('-', '_');
}
