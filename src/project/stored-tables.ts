/** Lists the stored tables that checks read in each warehouse, without connecting. */
import { DqError } from '../support/index.js';
import type { Relation } from '../warehouse/index.js';
import { storedRelation, type TableNode, withInlined } from './graph/index.js';
import { type Check, declaredCheckOf, type GraphNode, type WarehouseTables } from './model/index.js';
import type { RelationResolver, Target } from './render/index.js';

interface Collected {
  readonly resolver: RelationResolver;
  readonly relations: Relation[];
  readsFiles: boolean;
}

/** The checks' own warehouses come first, then those that they only compare with. */
export async function listStoredTables(
  targets: readonly Target[],
  checks: readonly Check[],
): Promise<WarehouseTables[]> {
  const selected = new Set<Check | undefined>(checks.map(declaredCheckOf));
  const byWarehouse = new Map<string, Collected>();
  const collectedFor = async (target: Target, name: string): Promise<Collected> => {
    const collected = byWarehouse.get(name) ?? {
      resolver: await target.resolverFor(name),
      relations: [],
      readsFiles: false,
    };
    byWarehouse.set(name, collected);
    return collected;
  };
  for (const target of targets) {
    const tablesByWarehouse = new Map<string, Set<TableNode>>();
    const add = (name: string, tables: Iterable<TableNode>): void => {
      const known = tablesByWarehouse.get(name) ?? new Set();
      for (const table of tables) known.add(table);
      tablesByWarehouse.set(name, known);
    };
    for (const node of target.leaves) {
      if (!node.check || !selected.has(node.check)) continue;
      add(node.check.warehouse, []);
      // A unit test judges no stored rows.
      if (node.kind === 'unit_test') continue;
      for (const [at, parent] of node.parents.entries()) {
        if (isTable(parent)) add(node.reads?.[at] ?? node.check.warehouse, withInlined(parent));
      }
    }
    for (const [name, tables] of tablesByWarehouse) {
      const collected = await collectedFor(target, name);
      for (const table of tables) await collect(table, await target.resolverFor(name), collected);
    }
  }
  return [...byWarehouse.values()].map(({ resolver: { warehouse: config }, relations, readsFiles }) => {
    const quoted = config.dialect.quotesRelations;
    const written = { database: config.database, schema: config.schema, name: '' };
    const { database, schema } = storedRelation(written, { database: quoted, schema: quoted }, config.dialect);
    return { config, relations, readsFiles, defaultPlace: { database, schema } };
  });
}

async function collect(table: TableNode, resolver: RelationResolver, collected: Collected): Promise<void> {
  if (table.query || table.error) return;
  try {
    if (resolver.declareFile(table)) {
      collected.readsFiles = true;
      return;
    }
    const { relation, quoting } = await resolver.stored(table);
    collected.relations.push(storedRelation(relation, quoting, resolver.warehouse.dialect));
  } catch (error) {
    // The checks that read the table report this.
    if (!(error instanceof DqError)) throw error;
  }
}

function isTable(node: GraphNode): node is TableNode {
  return 'placement' in node;
}
