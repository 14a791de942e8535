/** What the fields of a node are read from, and small readers of the YAML that describes it. */

import type { LazyFields, LazyJson } from '../../../template/index.js';
import { booleanOf, entriesOf, itemsOf } from '../../../yaml/index.js';
import type { FolderConfig, Reference, SpecWithFile, TableNode } from '../../graph/index.js';
import type { Package } from '../../model/index.js';
import { type Config, NO_CONFIG, textIn } from '../../model/index.js';
import type { ProjectContext } from '../../specs/index.js';
import { expandDocCalls } from '../description.js';
import { type JsonObject, jsonOfConfig, type TemplateNode } from '../node-fields.js';

/** What the fields of a node need from its `Target`. */
export interface NodeSource {
  readonly context: ProjectContext;
  readonly folders: FolderConfig;
  /** The enabled tables among those that `references` name. Unknown ones are left out. */
  known(references: readonly Reference[], from: Package): TableNode[];
  /** The generic tests under a table. */
  testsUnder(tableId: string): readonly TemplateNode[];
  /** The top-level mapping of a spec file. */
  specFileAt(file: string): SpecMapping | undefined;
}

/** A YAML mapping of a spec file, after its templates are rendered and as it was written. */
export interface SpecMapping {
  readonly rendered: Config;
  readonly written: Config;
  /** The mapping that holds it. */
  readonly parent?: SpecMapping;
}

/** The YAML that a table's spec was read from. It has the keys that checks do not need. */
export function findSpecMapping(spec: SpecWithFile, source: NodeSource): SpecMapping | undefined {
  const file = source.specFileAt(spec.from.file);
  const parents = spec.source ? listMappingsNamed(file, 'sources', spec.source.name) : [file];
  const key = spec.source ? 'tables' : `${spec.kind}s`;
  return parents.flatMap((parent) => listMappingsNamed(parent, key, spec.name, spec.location.line))[0];
}

/** The items of the list `key` in `parent` that have this `name`, and that start on `line` if one is given. */
function listMappingsNamed(parent: SpecMapping | undefined, key: string, name: string, line?: number): SpecMapping[] {
  const written = itemsOf(parent?.written.get(key)?.value);
  return itemsOf(parent?.rendered.get(key)?.value).flatMap((item, at) => {
    const isWanted = (line === undefined || item.location.line === line) && textIn(entriesOf(item), 'name') === name;
    return isWanted ? [{ rendered: entriesOf(item), written: entriesOf(written[at]), parent }] : [];
  });
}

/** The keys of a table's spec, and then those of its version, if it has one. */
export function listSpecLayers(spec: SpecWithFile, source: NodeSource): Config[] {
  const rendered = findSpecMapping(spec, source)?.rendered ?? NO_CONFIG;
  return [rendered, ...mappingsIn(rendered, 'versions').filter((each) => textIn(each, 'v') === spec.version?.v)];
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

/** The keys of `defaults`, each with its value in `written` if it has one. A boolean may be written `yes` or `on`. */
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
    // The text is expanded only to find its `doc()` calls.
    expandDocCalls(text, (name, givenPackage) => {
      const candidates = givenPackage
        ? [givenPackage]
        : [host.projectName, packageName, ...packages.map((each) => each.name)];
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
