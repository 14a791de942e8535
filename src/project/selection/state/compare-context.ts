/** What the comparison of each kind of node needs to know about the project and the earlier manifest. */
import type { Package } from '../../model/index.js';
import type { Target } from '../../render/index.js';
import type { Manifest } from './artifacts.js';
import type { MacroChanges } from './compare-macros.js';
import type { SpecFiles } from './spec-entries.js';

export interface CompareContext {
  readonly target: Target;
  readonly specFiles: SpecFiles;
  readonly macros: MacroChanges;
  /** The manifest of `--manifest`. */
  readonly currentManifest?: Manifest;
  /** dbt's flag `state_modified_compare_more_unrendered_values`. */
  readonly comparesUnrendered: boolean;
}

/** The package of this name, and the root project. */
export function packagesOf({ target }: CompareContext, name: string): { owner: Package; root: Package } {
  const { root, packages } = target.context;
  return { root, owner: packages.find((each) => each.name === name) ?? root };
}
