/** Builds dbt's `graph` variable. This file is loaded only when a template reads it. */
import { readTextFile, relativePath } from '../../support/index.js';
import {
  type LazyFields,
  parseTemplate,
  settingsScope,
  unavailableField,
  type Value,
  valueOfJson,
} from '../../template/index.js';
import { entriesOf, itemsOf, scalarText } from '../../yaml/index.js';
import { fileStemOf, targetVariableOf } from '../config/index.js';
import { scanReferences } from '../graph/index.js';
import type { Package, ProjectFile } from '../model/index.js';
import { mergeConfigs, textIn, textsIn } from '../model/index.js';
import type { TemplateNode } from './node-fields.js';
import { type NodePlace, nodeFields } from './nodes/fields.js';
import { descriptionFields, mappingIn, mappingsIn } from './nodes/node-source.js';
import { readResources } from './nodes/resources.js';
import { hookNodeOf } from './operations.js';
import { collectParseResult } from './parse-result.js';
import type { RelationResolver, ResolverContext } from './relation-resolver.js';

/** A placeholder for the relation of a table whose template fails. It is never seen: reading those fields throws. */
export const NOWHERE: NodePlace = { database: null, schema: null, identifier: '', relationName: null };

/** The enabled nodes of the target, with each table's relation in the resolver's warehouse. */
export async function buildGraphVariable(target: ResolverContext, resolver: RelationResolver): Promise<Value> {
  const { root, packages, unknownTables } = target.context;
  const owners = [root, ...packages];
  const places = new Map<string, NodePlace>();
  const nodes: Record<string, LazyFields | (() => LazyFields)> = {};
  const sources: typeof nodes = {};
  // A spec of a model that does not exist makes no node.
  const tables = target.tables.filter(({ enabled, error }) => enabled && !(error && unknownTables.includes(error)));
  for (const table of tables) {
    const place = table.error ? NOWHERE : resolver.placeOf(await resolver.stored(table));
    places.set(table.id, place);
    (table.kind === 'source' ? sources : nodes)[table.id] = () => nodeFields(table, place, target);
  }
  const tests = target.leaves.filter(({ kind, isFreshness }) => kind === 'test' && !isFreshness);
  for (const node of [...tests, ...owners.flatMap(listHookNodes)]) {
    const place = await resolver.generatePlace(node);
    nodes[node.id] = () => nodeFields(node, place, target);
  }
  for (const owner of owners) Object.assign(nodes, await readAnalyses(owner, target, resolver));
  const resources = await readGraphResources(target, resolver, places);
  const hasFunctions = owners.some((owner) => findFiles(owner, 'function-paths', 'functions', ['.sql', '.py']).length);
  const functions = hasFunctions ? unavailableField('graph.functions', 'it does not read functions') : {};
  return valueOfJson({ ...resources, functions, nodes, sources });
}

/** The sections of `graph` that only spec files declare, such as exposures and metrics. `places` is by table id. */
export function readGraphResources(
  target: ResolverContext,
  resolver: RelationResolver,
  places: ReadonlyMap<string, NodePlace>,
): Promise<LazyFields> {
  const settings = { ...target.context.host, target: targetVariableOf(resolver.warehouse) };
  return readResources(target, places, (owner) => settingsScope(settings, { package: owner.name }));
}

/** The files in the folders that `dbt_project.yml` lists under `key`, which default to `folder`. */
function findFiles(owner: Package, key: string, folder: string, extensions: string[]): ProjectFile[] {
  if (!owner.isDbt) return [];
  return owner.files.find(owner.dbt.has(key) ? textsIn(owner.dbt, key) : [folder], extensions);
}

function listHookNodes(owner: Package): TemplateNode[] {
  return ['on-run-start', 'on-run-end'].flatMap((event) =>
    itemsOf(owner.dbt.get(event)?.value).map((item, index) => {
      const text = scalarText(item) ?? textIn(entriesOf(item), 'sql') ?? '';
      return hookNodeOf({ text, location: item.location }, { event, index }, owner);
    }),
  );
}

/** The fields of each of the package's enabled analyses, by id. An analysis is SQL that dbt compiles and never runs. */
export async function readAnalyses(
  owner: Package,
  target: ResolverContext,
  resolver: RelationResolver,
): Promise<LazyFields> {
  const analyses: Record<string, LazyFields> = {};
  const specFiles = target.context.inventory.specs.filter((from) => from.owner === owner);
  const specs = specFiles.flatMap(({ file, root }) =>
    mappingsIn(entriesOf(root), 'analyses').map((spec) => ({ spec, file })),
  );
  for (const { file, folders } of owner.files.find(owner.paths.analyses, ['.sql'])) {
    const name = fileStemOf(file);
    const code = { text: readTextFile(file), location: { file, line: 1 } };
    const described = specs.find(({ spec }) => textIn(spec, 'name') === name);
    const unparsed: TemplateNode = {
      id: `analysis.${owner.name}.${name}`,
      kind: 'analysis',
      name,
      fqn: [owner.name, 'analysis', ...folders, name],
      package: owner.name,
      packageDir: owner.dir,
      file,
      code,
      config: mappingIn(described?.spec, 'config'),
    };
    const context = resolver.parseOnlyContext({ node: unparsed, owner, warehouseNames: [] });
    const parsed = await collectParseResult(context, () => context.render(parseTemplate(code.text, code.location)));
    const config = mergeConfigs(unparsed.config, ...parsed.layers);
    if (textIn(config, 'enabled') === 'false') continue;
    const references = parsed.error ? scanReferences(code) : parsed.references;
    const node = { ...unparsed, config, references, configCalls: parsed.layers };
    analyses[node.id] = {
      ...nodeFields(node, await resolver.generatePlace(node), target),
      ...descriptionFields(described && textIn(described.spec, 'description'), owner.name, target),
      patch_path: described ? `${owner.name}://${relativePath(owner.dir, described.file)}` : null,
    };
  }
  return analyses;
}
