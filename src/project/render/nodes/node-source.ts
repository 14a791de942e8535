/** What the fields of a node are read from, and small readers of the YAML that describes it. */
import type { Location } from '../../../support/index.js';
import type { LazyFields, LazyJson } from '../../../template/index.js';
import { booleanOf, entriesOf, itemsOf, type YamlNode } from '../../../yaml/index.js';
import type { FolderConfig, Reference, TableNode } from '../../graph/index.js';
import type { Package } from '../../model/index.js';
import { type Config, NO_CONFIG, textIn } from '../../model/index.js';
import type { ProjectContext } from '../../specs/index.js';
import { expandDocCalls } from '../description.js';
import { type JsonObject, jsonOfConfig, type TemplateNode } from '../node-fields.js';

/** What the fields of a node need from its `Target`. */
export interface NodeSource {
  readonly context: ProjectContext;
  readonly folders: FolderConfig;
  known(references: readonly Reference[], from: Package): TableNode[];
  /** The generic tests under a table. */
  testsUnder(tableId: string): readonly TemplateNode[];
  /** The mapping of a spec file that starts at this location, such as a table's or a column's. */
  specAt(location: Location): SpecMapping | undefined;
}

export interface SpecMapping {
  readonly rendered: Config;
  readonly written: Config;
  /** The mapping that holds it. */
  readonly parent?: SpecMapping;
}

/** Adds to `index` each mapping of a spec file, at any depth. */
export function indexMappings(
  index: Map<Location, SpecMapping>,
  rendered: YamlNode,
  written: YamlNode | undefined,
  parent?: SpecMapping,
): void {
  if (rendered.kind !== 'map') return;
  const mapping = { rendered: rendered.entries, written: entriesOf(written), parent };
  index.set(rendered.location, mapping);
  for (const [key, { value }] of rendered.entries) {
    const writtenItems = itemsOf(mapping.written.get(key)?.value);
    for (const [at, item] of itemsOf(value).entries()) indexMappings(index, item, writtenItems[at], mapping);
  }
}

export function packageOfNode(node: TemplateNode, { context: { root, packages } }: NodeSource): Package {
  return packages.find(({ name }) => name === node.package) ?? root;
}

export function mappingIn(config: Config | undefined, key: string): Config {
  return entriesOf(config?.get(key)?.value);
}

export function mappingsIn(config: Config | undefined, key: string): Config[] {
  return itemsOf(config?.get(key)?.value).map(entriesOf);
}

/** The keys of `defaults`, each with its written value if it has one. A switch may be written `yes` or `on`. */
export function withDefaults(defaults: JsonObject, written: Config = NO_CONFIG): JsonObject {
  const given = jsonOfConfig(written);
  const read = (key: string): JsonObject[string] | undefined =>
    typeof defaults[key] === 'boolean' ? (booleanOf(textIn(written, key) ?? '') ?? given[key]) : given[key];
  return Object.fromEntries(Object.entries(defaults).map(([key, fallback]) => [key, read(key) ?? fallback]));
}

/** An object of these keys, each of them null. */
export function nullFields(...keys: string[]): JsonObject {
  return Object.fromEntries(keys.map((key) => [key, null]));
}

/** The `description` and `doc_blocks` fields. */
export function descriptionFields(text: string | undefined, packageName: string, source: NodeSource): LazyFields {
  const { host, packages } = source.context;
  const listBlocks = (): LazyJson => {
    const ids: string[] = [];
    expandDocCalls(text, (name, named) => {
      const candidates = named ? [named] : [host.projectName, packageName, ...packages.map((each) => each.name)];
      const found = candidates.find((candidate) => host.doc?.(name, candidate) !== undefined);
      if (found) ids.push(`doc.${found}.${name}`);
      return '';
    });
    return ids;
  };
  return { description: () => expandDocCalls(text, host.doc) ?? '', doc_blocks: listBlocks };
}

/** A version as dbt's YAML parser gives it: a number if it is written as one. */
export function versionValueOf(text: string | undefined): LazyJson {
  if (text === undefined) return null;
  return String(Number(text)) === text ? Number(text) : text;
}
