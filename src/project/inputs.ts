import { basename, join, resolve } from 'node:path';
import { unique } from '../support/collections.js';
import { childrenOf, entriesOf, itemsOf, type YamlNode } from '../yaml/nodes.js';
import { textIn } from './config.js';
import type { GraphNode } from './graph/node.js';
import { writtenParts } from './graph/storage.js';
import type { TableNode } from './graph/tables.js';
import type { Hook } from './operations.js';
import type { Target } from './target.js';

/** What a project is made from, for telling which checks a change could affect. All paths are absolute. */
export interface ProjectInputs {
  /** Every folder that dq reads of the project and its packages. */
  readonly folders: readonly string[];
  /** Whether its own models make its tables. Otherwise SQL anywhere might. */
  readonly isDbt: boolean;
  readonly testFolders: readonly string[];
  /** Where packages are installed. */
  readonly installFolder: string;
  /** Files of macros that act without being named: those of hooks, and those that dbt calls by itself. */
  readonly sharedFiles: readonly string[];
  /** The specs, SQL and macros of each table and check. */
  readonly files: ReadonlyMap<GraphNode, readonly string[]>;
  /** For each table that files stand for: wildcards that match those files, and perhaps others. */
  readonly dataFiles: ReadonlyMap<GraphNode, readonly string[]>;
}

const CALLED_BY_DBT = /^(generate_(database|schema|alias)_name|ref|source|get_where_subquery|materialization.*)$|__/;

export function inputsOf(targets: readonly Target[], hooks: readonly Hook[]): ProjectInputs {
  const files = new Map<GraphNode, string[]>();
  const dataFiles = new Map<GraphNode, string[]>();
  for (const target of targets) {
    for (const leaf of target.leaves) files.set(leaf, [leaf.file, ...leaf.macroFiles()]);
    for (const table of target.tables.filter(({ enabled }) => enabled)) {
      const specs = table.specs.flatMap(({ location, source }) => [
        location,
        ...locationsIn(source?.config),
        ...locationsIn(source?.properties),
      ]);
      const written = [table.file, ...specs.map(({ file }) => file), ...table.macroFiles()];
      files.set(table, unique(written.filter((file) => file !== '')));
      const patterns = dataFilesOf(table, target);
      if (patterns) dataFiles.set(table, patterns);
    }
  }
  const [first] = targets;
  if (!first) throw new Error('A project has no target.');
  const { root, packages, host } = first.context;
  const owners = [root, ...packages];
  const unnamed = host.macros.list().filter(({ name }) => CALLED_BY_DBT.test(name));
  const templates = [...hooks.map(({ text }) => text), ...unnamed.map(({ source }) => source)];
  return {
    files,
    dataFiles,
    isDbt: root.isDbt,
    folders: owners.flatMap(({ dir, paths }) => [dir, ...paths.specs.map((path) => resolve(dir, path))]),
    testFolders: owners.flatMap(({ dir, paths }) => paths.tests.map((path) => resolve(dir, path))),
    installFolder: resolve(root.dir, root.installPath),
    sharedFiles: [...unnamed.map(({ location }) => location.file), ...first.macroFiles(templates.join('\n'))],
  };
}

/** A source that overrides a package's has its settings in another file. */
function locationsIn(config: TableNode['config'] | undefined): TableNode['location'][] {
  return [...(config?.values() ?? [])].map(({ location }) => location);
}

/** Undefined if the table is no file in any warehouse that is in use. */
function dataFilesOf(table: TableNode, target: Target): string[] | undefined {
  const { warehouses } = target.context;
  const external = textIn(
    new Map([...entriesOf(table.config.get('meta')?.value), ...table.config]),
    'external_location',
  );
  let patterns: string[] | undefined;
  for (const [warehouse, config] of table.query || table.fault ? [] : warehouses.configured) {
    const name = writtenParts(table, config).identifier.toLowerCase();
    const isHere = table.implicit || target.homesOf(table).includes(warehouse);
    if (!isHere || !config.files || !(config.files.find(name) || table.config.has('file') || external)) continue;
    const { node, baseDir = table.packageDir } = warehouses.filesOf(warehouse) ?? {};
    const paths = [
      ...textsUnder(table.config.get('file')?.value),
      ...(external?.replace(/\{\w+\}|%\(\w+\)s|\$\{?\w+\}?/g, '*').split("'") ?? []),
      ...itemsOf(node).flatMap((item) => offeredPaths(item, name)),
    ];
    patterns = [...(patterns ?? []), ...paths.filter((path) => path !== '').map((path) => resolve(baseDir, path))];
  }
  return patterns;
}

function offeredPaths(item: YamlNode, name: string): string[] {
  if (item.kind === 'list') return item.items.flatMap((each) => offeredPaths(each, name));
  if (item.kind === 'scalar') {
    return [basename(item.text).toLowerCase().startsWith(`${name}.`) ? item.text : join(item.text, `${name}.*`)];
  }
  return [...item.entries].flatMap(([key, { value }]) => (key.toLowerCase() === name ? textsUnder(value) : []));
}

/** The paths of a `file:`, which is a path, a list of them, or options with a `path`. */
function textsUnder(node: YamlNode | undefined): string[] {
  if (node?.kind === 'map') return textsUnder(node.entries.get('path')?.value);
  return node?.kind === 'scalar' ? [node.text] : node ? childrenOf(node).flatMap(textsUnder) : [];
}
