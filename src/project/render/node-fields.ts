/** Converts a table, test or operation to the plain object that dbt's templates see as a node. */
import { relativePath } from '../../support/index.js';
import { type JsonValue, toJson } from '../../yaml/index.js';
import type { TableNode } from '../graph/index.js';
import type { Config, GraphNode } from '../model/index.js';

export type JsonObject = Record<string, JsonValue>;
/** The fields needed to present a node to a template. A `GraphNode` has them all. */
export type TemplateNode = Pick<GraphNode, 'id' | 'name' | 'package' | 'fqn' | 'file' | 'packageDir' | 'config'> &
  Partial<Pick<GraphNode, 'tags' | 'parents' | 'version' | 'sourceName'> & Pick<TableNode, 'specs' | 'code'>> & {
    readonly kind: GraphNode['kind'] | 'operation';
  };

export function jsonOfConfig(config: Config): JsonObject {
  return Object.fromEntries([...config].map(([key, { value }]) => [key, toJson(value)]));
}

/** A node as dbt's templates see it in `model`, `graph` and `results`. `describe` fills in `doc()` calls. */
export function nodeFields(node: TemplateNode, describe = (text?: string): string | undefined => text): JsonObject {
  const config: JsonObject = { meta: {}, schema: null, database: null, alias: null, ...jsonOfConfig(node.config) };
  const path = relativePath(node.packageDir, node.file);
  const columns = (node.specs ?? []).flatMap((spec) => spec.columns);
  const number = (text: string | undefined): JsonValue => {
    if (text === undefined) return null;
    return String(Number(text)) === text ? Number(text) : text;
  };
  return {
    name: node.name,
    unique_id: node.id,
    resource_type: node.kind,
    package_name: node.package,
    fqn: [...node.fqn],
    path: node.kind === 'source' ? path : path.slice(path.indexOf('/') + 1),
    original_file_path: path,
    description: describe(node.specs?.findLast((spec) => spec.description)?.description) ?? '',
    tags: [...(node.tags ?? [])],
    meta: config.meta ?? {},
    config: { ...config, tags: [...(node.tags ?? [])] },
    version: number(node.version?.v),
    latest_version: number(node.version?.latest),
    depends_on: { nodes: (node.parents ?? []).map(({ id }) => id), macros: [] },
    columns: Object.fromEntries(
      columns.map(({ name, description, dataType, config }) => [
        name,
        {
          name,
          description: describe(description) ?? '',
          data_type: dataType ?? null,
          meta: {},
          tags: [],
          ...jsonOfConfig(config),
        },
      ]),
    ),
    ...(path.endsWith('.py')
      ? { language: 'python' }
      : node.code && { language: 'sql', raw_code: node.code.text.trim() }),
    ...(node.sourceName !== undefined && { source_name: node.sourceName }),
  };
}
