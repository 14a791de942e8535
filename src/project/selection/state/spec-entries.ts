/**
 * Finds a node's whole entry in its spec file, both as written and rendered. dbt compares keys that no check needs, so
 * the project's own model does not keep them.
 */
import { Problems } from '../../../support/index.js';
import { settingsScope } from '../../../template/index.js';
import { entriesOf, itemsOf, type YamlNode } from '../../../yaml/index.js';
import { RENDERED_LATER, renderTree, targetVariableOf } from '../../config/index.js';
import { type Config, NO_CONFIG, textIn } from '../../model/index.js';
import type { Target } from '../../render/index.js';

export interface SpecEntry {
  readonly written: Config;
  readonly rendered: Config;
}

/** The entry of each spec file's top level, by path. */
export type SpecFiles = ReadonlyMap<string, SpecEntry>;

const NO_ENTRY: SpecEntry = { written: NO_CONFIG, rendered: NO_CONFIG };
/** The keys that are not rendered. `constraints` is rendered, because contracts are compared by their values. */
const LEFT_AS_WRITTEN = new Set([...RENDERED_LATER, 'depends_on']);
LEFT_AS_WRITTEN.delete('constraints');

/** A template that fails stays as written, and so differs from the manifest. */
export async function renderSpecFiles({ context, warehouse }: Target): Promise<SpecFiles> {
  const host = { ...context.host, target: targetVariableOf(warehouse) };
  const files = new Map<string, SpecEntry>();
  for (const { file, root, owner } of context.inventory.specs) {
    const scope = settingsScope(host, { package: owner.name });
    const rendered = await renderTree(root, { scope, problems: new Problems(), skip: LEFT_AS_WRITTEN });
    files.set(file, { written: entriesOf(root), rendered: entriesOf(rendered) });
  }
  return files;
}

/** The item of `parent`'s list that `isWanted` accepts. It is empty if there is none. */
export function findEntry(parent: SpecEntry | undefined, list: string, isWanted: (item: Config) => boolean): SpecEntry {
  const items = (holder: Config | undefined): readonly YamlNode[] => itemsOf(holder?.get(list)?.value);
  const rendered = items(parent?.rendered);
  const at = rendered.findIndex((item) => isWanted(entriesOf(item)));
  return at < 0 ? NO_ENTRY : { written: entriesOf(items(parent?.written)[at]), rendered: entriesOf(rendered[at]) };
}

export function findNamedEntry(parent: SpecEntry | undefined, list: string, name: string | undefined): SpecEntry {
  return findEntry(parent, list, (item) => textIn(item, 'name') === name);
}

/** The entry's `config:` block, with the `flat` keys that dbt moves into it. */
export function configOfEntry({ written, rendered }: SpecEntry, flat: readonly string[] = []): SpecEntry {
  const configOf = (entry: Config): Config =>
    new Map([...[...entry].filter(([key]) => flat.includes(key)), ...entriesOf(entry.get('config')?.value)]);
  return { written: configOf(written), rendered: configOf(rendered) };
}
