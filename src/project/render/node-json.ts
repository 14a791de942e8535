/** Gives a node's fields as plain JSON, for output. A field that dq cannot give is left out. */
import { DqError } from '../../support/index.js';
import type { LazyFields, LazyJson } from '../../template/index.js';
import type { JsonValue } from '../../yaml/index.js';
import type { GraphNode } from '../model/index.js';
import { NOWHERE, readAnalyses, readGraphResources } from './graph-variable.js';
import type { JsonObject } from './node-fields.js';
import { nodeFields } from './nodes/fields.js';
import type { Target } from './target.js';

export async function describeNodeAsJson(node: GraphNode, target: Target): Promise<JsonObject> {
  const resolver = target.defaultResolver;
  if (node.kind === 'exposure') {
    const { exposures = {} } = await readGraphResources(target, resolver, new Map());
    const found = Object.entries(objectOf({ exposures }).exposures ?? {}).find(([id]) => id === node.id);
    if (found) return found[1];
  }
  const table = target.tables.find((candidate) => candidate === node);
  if (!table) return objectOf(nodeFields(node, await resolver.generatePlace(node), target));
  return objectOf(nodeFields(table, table.error ? NOWHERE : resolver.placeOf(await resolver.stored(table)), target));
}

/** The fields of each analysis, metric, semantic model and saved query. dq lists these, and runs nothing on them. */
export async function describeListedOnlyNodes(target: Target): Promise<JsonObject[]> {
  const { root, packages } = target.context;
  const { exposures, groups, ...semantic } = await readGraphResources(target, target.defaultResolver, new Map());
  const sections = Object.values(objectOf(semantic));
  for (const owner of [root, ...packages])
    sections.push(objectOf(await readAnalyses(owner, target, target.defaultResolver)));
  return sections.flatMap((section): JsonObject[] => Object.values(section ?? {}));
}

/** Computes each lazy field. One that throws a `DqError` is left out. */
function objectOf(fields: LazyFields): JsonObject {
  const object: JsonObject = {};
  for (const [key, field] of Object.entries(fields)) {
    try {
      object[key] = jsonOf(typeof field === 'function' ? field() : field);
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
    }
  }
  return object;
}

function jsonOf(json: LazyJson): JsonValue {
  if (Array.isArray(json)) return json.map(jsonOf);
  return json !== null && typeof json === 'object' ? objectOf(Object.fromEntries(Object.entries(json))) : json;
}
