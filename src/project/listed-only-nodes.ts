/** The graph nodes that no check depends on, and that only `dq ls` needs: analyses, and dbt's semantic layer. */
import { resolve } from 'node:path';
import { isRecord } from '../support/index.js';
import { entriesOf, itemsOf, type JsonValue, scalarText, toJson } from '../yaml/index.js';
import { configFromJson, type GraphNode, LISTED_ONLY_KINDS } from './model/index.js';
import type { Target } from './render/index.js';

type Fields = Record<string, JsonValue>;

/** The keys of a metric's `type_params` that name another metric, and those that name a measure. */
const METRIC_KEYS = ['numerator', 'denominator', 'metrics'];
const MEASURE_KEYS = ['measure', 'base_measure', 'conversion_measure'];

/** Makes a graph node of each set of fields, with its parents. */
export function linkListedOnlyNodes(described: readonly Fields[], target: Target): Map<GraphNode, Fields> {
  const { root, packages } = target.context;
  const nodes = new Map<GraphNode & { parents: GraphNode[] }, Fields>();
  // A metric that is declared comes later, and so replaces one of the same name that a measure creates.
  const all = new Map([...described.flatMap(metricsCreatedBy), ...described].map((each) => [each.unique_id, each]));
  for (const fields of all.values()) {
    const kind = LISTED_ONLY_KINDS.find((each) => each === fields.resource_type);
    if (!kind) continue;
    const owner = packages.find(({ name }) => name === fields.package_name) ?? root;
    const file = resolve(owner.dir, String(fields.original_file_path));
    const config = configFromJson(isRecord(fields.config) ? (fields.config as Fields) : {}, { file });
    const names = { id: String(fields.unique_id), name: String(fields.name), fqn: textsOf(fields.fqn) };
    const place = { package: owner.name, packageDir: owner.dir, file };
    nodes.set({ ...names, ...place, kind, config, tags: textsOf(fields.tags), parents: [] }, fields);
  }
  const byId = new Map<string, GraphNode>([...target.tables, ...nodes.keys()].map((node) => [node.id, node]));
  for (const [node, { depends_on: dependsOn }] of nodes) {
    const listed = isRecord(dependsOn) ? textsOf(dependsOn.nodes).flatMap((id) => byId.get(id) ?? []) : undefined;
    node.parents.push(...(listed ?? findMetricInputs(node, nodes, target)));
  }
  return nodes;
}

/** The metrics of a semantic model's measures that have `create_metric`. */
function metricsCreatedBy(model: Fields): Fields[] {
  const created = [model.measures]
    .flat()
    .flatMap((each) => (isRecord(each) && each.create_metric ? [String(each.name)] : []));
  return created.map((name) => ({
    name,
    resource_type: 'metric',
    package_name: model.package_name ?? null,
    original_file_path: model.original_file_path ?? null,
    unique_id: `metric.${model.package_name}.${name}`,
    fqn: [...textsOf(model.fqn).slice(0, -1), name],
    config: { enabled: true, group: null, meta: {} },
    tags: [],
    depends_on: { macros: [], nodes: [String(model.unique_id)] },
  }));
}

/** The metrics and semantic models that a metric's `type_params` name. */
function findMetricInputs(metric: GraphNode, nodes: ReadonlyMap<GraphNode, Fields>, target: Target): GraphNode[] {
  const spec = target.context.inventory.specs
    .filter(({ file }) => file === metric.file)
    .flatMap(({ root }) => itemsOf(entriesOf(root).get('metrics')?.value).map(entriesOf))
    .find((entries) => scalarText(entries.get('name')?.value) === metric.name);
  const written = spec?.get('type_params')?.value;
  const parameters = written ? toJson(written) : null;
  const metrics = namesUnder(parameters, METRIC_KEYS);
  const measures = namesUnder(parameters, MEASURE_KEYS);
  const isInput = ([{ kind, name }, fields]: [GraphNode, Fields]): boolean =>
    kind === 'metric'
      ? metrics.includes(name)
      : namesUnder(fields, ['measures']).some((each) => measures.includes(each));
  return [...nodes].filter(isInput).map(([node]) => node);
}

/** The names under these keys, at any depth. Each is written as text, or as a mapping with a `name`. */
function namesUnder(holder: unknown, keys: readonly string[]): string[] {
  return Object.entries(isRecord(holder) ? holder : {}).flatMap(([key, value]) =>
    keys.includes(key)
      ? textsOf([value].flat().map((item) => (isRecord(item) ? item.name : item)))
      : namesUnder(value, keys),
  );
}

function textsOf(value: unknown): string[] {
  return Array.isArray(value) ? value.filter((item) => typeof item === 'string') : [];
}
