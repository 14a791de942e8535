/** Implements `--defer`: a `ref()` gives the relation in an earlier manifest in place of the target's own. */
import type { RelationTarget } from '../../../template/index.js';
import type { Relation } from '../../../warehouse/index.js';
import { storedRelation, type TableNode, withInlined } from '../../graph/index.js';
import type { DeferredTable, Runtime } from '../../model/index.js';
import type { Deferral, RelationResolver, Target } from '../../render/index.js';
import type { Manifest } from './artifacts.js';
import { asObject } from './json.js';

interface DeferredReads {
  /** The relation that was read in place of each deferred table. */
  readonly relations: Map<TableNode, string>;
  /** The deferred tables by the id of the node whose template read them. The graph may lack that edge. */
  readonly byReader: Map<string, Set<TableNode>>;
}

/**
 * dbt defers a table that the target lacks, and with `--favor-state` any table that is not selected. A run of tests
 * selects no table, so the selection plays no part here.
 */
export function createDeferral(manifest: Manifest, favorState: boolean, target: Target): Deferral {
  const readsByRun = new WeakMap<Runtime, DeferredReads>();
  const { name: warehouse, dialect } = target.warehouse;

  const exists = async (table: TableNode, inTarget: RelationTarget, runtime: Runtime): Promise<boolean> => {
    if (target.defaultResolver.declareFile(table)) return true;
    const [found] = await runtime
      .warehouse(warehouse)
      .describe([storedRelation(inTarget.relation, inTarget.quoting, dialect)]);
    return found !== undefined;
  };

  return {
    async locate(table, resolver: RelationResolver, runtime, readerId) {
      const inTarget = await resolver.stored(table);
      const relation = resolver === target.defaultResolver ? earlierRelationOf(table, manifest) : undefined;
      if (!relation || (!favorState && (await exists(table, inTarget, runtime)))) return inTarget;
      const reads = readsByRun.get(runtime) ?? { relations: new Map(), byReader: new Map() };
      readsByRun.set(runtime, reads);
      reads.relations.set(table, [relation.database, relation.schema, relation.name].filter(Boolean).join('.'));
      if (readerId) reads.byReader.set(readerId, (reads.byReader.get(readerId) ?? new Set()).add(table));
      return { ...inTarget, relation };
    },

    listDeferred(id, parents, runtime): DeferredTable[] {
      const reads = readsByRun.get(runtime);
      if (!reads) return [];
      const tables = new Set([
        ...parents.flatMap((parent) => [...withInlined(parent)]),
        ...(reads.byReader.get(id) ?? []),
      ]);
      return [...tables].flatMap((table) => {
        const relation = reads.relations.get(table);
        return relation === undefined ? [] : { table: table.label, relation };
      });
    },
  };
}

/** Sources are never deferred, and a model that was ephemeral has no relation. */
function earlierRelationOf({ id, kind }: TableNode, { nodes }: Manifest): Relation | undefined {
  const earlier = nodes.get(id);
  if (!earlier || kind === 'source' || asObject(earlier.config).materialized === 'ephemeral') return undefined;
  const { database, schema, alias, name } = earlier;
  return { database: database?.toString(), schema: schema?.toString(), name: String(alias ?? name) };
}
