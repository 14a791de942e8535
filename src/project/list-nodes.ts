/** Lists a project's nodes as `dbt ls` does: the tables, tests and exposures that dbt has, in the order of their ids. */
import { entriesOf } from '../yaml/index.js';
import type { GraphNode, NodeListing } from './model/index.js';
import type { Target } from './render/index.js';

/** The sections of a property file whose nodes dq does not read. */
const UNREAD_SECTIONS = ['metrics', 'semantic_models', 'saved_queries', 'functions'];

export function listNodes(
  target: Target,
  picked: Omit<NodeListing, 'nodes'> & { readonly nodes: readonly GraphNode[] },
): NodeListing {
  const { inventory, unknownTables } = target.context;
  // A table that only stale YAML names, and its tests, are not nodes of dbt's.
  const missing = new Set<GraphNode>(target.tables.filter(({ error }) => error && unknownTables.includes(error)));
  const isListed = (node: GraphNode): boolean =>
    !node.isFreshness && !missing.has(node) && !(node.check && node.parents.some((parent) => missing.has(parent)));
  const byId = new Map(picked.nodes.filter(isListed).map((node) => [node.id, node]));
  const unread = UNREAD_SECTIONS.filter((key) => inventory.specs.some(({ root }) => entriesOf(root).has(key)));
  return {
    nodes: [...byId.values()]
      .sort((a, b) => (a.id < b.id ? -1 : 1))
      .map((node) => ({
        node,
        fields: async () => (await import('./render/node-json.js')).describeNodeAsJson(node, target),
      })),
    notices: [
      ...picked.notices,
      ...(unread.length > 0 ? [`dq does not list the project's ${unread.join(', ')}.`] : []),
    ],
    unmatched: picked.unmatched,
  };
}
