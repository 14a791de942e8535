/** The form in which a table, test or operation is handed to templates. `nodes/` turns it into dbt's fields. */
import { type JsonValue, toJson } from '../../yaml/index.js';
import type { TableNode } from '../graph/index.js';
import type { Config, GraphNode } from '../model/index.js';

export type JsonObject = Record<string, JsonValue>;

type TableDetails = 'specs' | 'code' | 'references' | 'configCalls' | 'isFromManifest' | 'error';

/** The fields needed to present a node to a template. A `GraphNode` has them all. */
export type TemplateNode = Pick<GraphNode, 'id' | 'name' | 'package' | 'fqn' | 'file' | 'packageDir' | 'config'> &
  Partial<Pick<GraphNode, 'tags' | 'parents' | 'version' | 'sourceName' | 'check' | 'checkCode'>> &
  Partial<Pick<TableNode, TableDetails>> & {
    readonly kind: GraphNode['kind'] | 'operation' | 'analysis';
    readonly generic?: GenericTestCall;
    /** A hook's event, and its place among its package's hooks of that event. */
    readonly hook?: { readonly event: string; readonly index: number };
  };

/** A generic test as its spec calls it. */
export interface GenericTestCall {
  readonly package?: string;
  readonly type: string;
  /** As written, with any templates unrendered. */
  readonly arguments: Config;
  /** The table that it is under, and the call that names it: `ref('orders')`. */
  readonly attachedTo: TableNode;
  readonly tableCall: string;
}

export function jsonOfConfig(config: Config): JsonObject {
  return Object.fromEntries([...config].map(([key, { value }]) => [key, toJson(value)]));
}
