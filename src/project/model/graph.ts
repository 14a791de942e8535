/** The project's dependency graph: tables, checks and exposures as nodes, with walks up and down its edges. */

import type { CheckType } from '../../check-types/index.js';
import type { Location } from '../../support/index.js';
import type { Macro } from '../../template/index.js';
import type { JsonValue } from '../../yaml/index.js';
import type { Check } from './check.js';
import type { Config } from './config.js';
import type { Package } from './package.js';

/** The kinds of node that no check depends on. Only the graph of `dq ls` has them. */
export const LISTED_ONLY_KINDS = ['analysis', 'metric', 'semantic_model', 'saved_query'] as const;

/** A table, a check or an exposure, as selection sees it. */
export interface GraphNode {
  /** dbt's `unique_id`. */
  readonly id: string;
  readonly kind: TableKind | 'test' | 'unit_test' | 'exposure' | (typeof LISTED_ONLY_KINDS)[number];
  readonly name: string;
  readonly package: string;
  /** The package, the folders and the name: what folder config and selection by name match against. */
  readonly fqn: readonly string[];
  /** The file that defines it: a model's SQL, a test's spec. */
  readonly file: string;
  /** The spec that describes it, where that is another file. */
  readonly specFile?: string;
  /** Where its package is. */
  readonly packageDir: string;
  readonly tags: readonly string[];
  readonly config: Config;
  readonly parents: readonly GraphNode[];
  /** On a test: the warehouse in which it reads each parent. */
  readonly reads?: readonly string[];
  /** Present on a test. */
  readonly checkCode?: CheckCode;
  readonly sourceName?: string;
  /** For a versioned model: its own version, and the model's latest. */
  readonly version?: { readonly v: string; readonly latest: string };
  /** Present on a test. A test that runs on several warehouses has a node for each. */
  readonly check?: Check;
  /** The check is its table's `freshness`, which runs only when that is asked for. */
  readonly isFreshness?: boolean;
  /** Present on a freshness check: its bounds and filter, as dbt's `sources.json` has them. */
  readonly freshnessCriteria?: JsonValue;
}

/** Everything that a check's SQL is rendered from, unrendered. */
export interface CheckCode {
  readonly owner: Package;
  readonly sql?: Code;
  readonly macro?: Macro;
  readonly type?: CheckType;
  readonly arguments?: Config;
  /** The check's merged config. A generic test's own layers, as written, follow it. */
  readonly configs: readonly Config[];
  /** The files that hold a unit test's rows. */
  readonly files?: readonly string[];
}

/** The enabled nodes of a project as one target sees it, and the edges between them. */
export class Graph {
  private readonly children = new Map<GraphNode, GraphNode[]>();

  constructor(readonly nodes: readonly GraphNode[]) {
    for (const node of nodes) {
      for (const parent of node.parents) {
        const siblings = this.children.get(parent);
        if (siblings) siblings.push(node);
        else this.children.set(parent, [node]);
      }
    }
  }

  descendants(from: Iterable<GraphNode>, depth = Infinity): Set<GraphNode> {
    return reach(from, depth, (node) => this.children.get(node) ?? []);
  }

  ancestors(from: Iterable<GraphNode>, depth = Infinity): Set<GraphNode> {
    return reach(from, depth, (node) => node.parents);
  }
}

/** The nodes within `depth` steps of `from`, breadth first. */
function reach(
  from: Iterable<GraphNode>,
  depth: number,
  next: (node: GraphNode) => readonly GraphNode[],
): Set<GraphNode> {
  const reached = new Set<GraphNode>();
  let frontier = [...from];
  for (let step = 0; step < depth && frontier.length > 0; step++) {
    frontier = [...new Set(frontier.flatMap(next))].filter((node) => !reached.has(node));
    for (const node of frontier) reached.add(node);
  }
  return reached;
}

export type TableKind = 'model' | 'seed' | 'snapshot' | 'source';

/** SQL or a template, and where it was written. */
export interface Code {
  readonly text: string;
  readonly location: Location;
}
