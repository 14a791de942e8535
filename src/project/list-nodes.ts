/** Lists a project's nodes as `dbt ls` does: those that dbt has, in the order of their ids. */
import { entriesOf } from '../yaml/index.js';
import { linkListedOnlyNodes } from './listed-only-nodes.js';
import { Graph, type GraphNode, type NodeListing } from './model/index.js';
import type { Target } from './render/index.js';

type Select = (graph: Graph) => Omit<NodeListing, 'nodes'> & {
  readonly nodes: readonly GraphNode[];
  /** The selection compares with dbt's artifacts. */
  readonly readsState: boolean;
};

export async function listNodes(target: Target, select: Select): Promise<NodeListing> {
  const { inventory, unknownTables } = target.context;
  const { describeListedOnlyNodes, describeNodeAsJson } = await import('./render/node-json.js');
  const others = linkListedOnlyNodes(await describeListedOnlyNodes(target), target);
  const picked = select(
    new Graph([...target.tables.filter(({ enabled }) => enabled), ...target.leaves, ...others.keys()]),
  );
  // A table that only stale YAML names, and its tests, are not nodes of dbt's.
  const missing = new Set<GraphNode>(target.tables.filter(({ error }) => error && unknownTables.includes(error)));
  const isListed = (node: GraphNode): boolean =>
    !node.isFreshness && !missing.has(node) && !(node.check && node.parents.some((parent) => missing.has(parent)));
  const byId = new Map(picked.nodes.filter(isListed).map((node) => [node.id, node]));
  const notices = [...picked.notices];
  if (inventory.specs.some(({ root }) => entriesOf(root).has('functions'))) notices.push('dq does not list functions.');
  if (picked.readsState && others.size > 0)
    notices.push('dq does not compare analyses or the semantic layer by state.');
  return {
    nodes: [...byId.values()]
      .sort((a, b) => (a.id < b.id ? -1 : 1))
      .map((node) => ({ node, fields: async () => others.get(node) ?? describeNodeAsJson(node, target) })),
    notices,
    unmatched: picked.unmatched,
  };
}
