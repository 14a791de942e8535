/**
 * Looks up a project's tables for `dq profile` and `dq init`, without loading its checks: where each is stored, and
 * which of its columns are hidden.
 */

import type { CheckConfig, ProjectOptions, Runtime, Table, TableNode } from '../project/index.js';
import {
  type Config,
  configFromJson,
  hiddenColumnsOf,
  hidesAll,
  readGenericTests,
  readProjectContext,
  Target,
} from '../project/index.js';
import { DqError, Problems } from '../support/index.js';
import type { Relation } from '../warehouse/index.js';

/** Reads the project for its first target, without its checks. */
export async function readTarget(options: ProjectOptions): Promise<Target> {
  const problems = new Problems();
  let target: Target | undefined;
  try {
    const context = await readProjectContext(options, problems);
    const warehouse = await context.warehouses.get(context.warehouses.targets[0] ?? '');
    target = warehouse && (await Target.read(context, warehouse));
  } catch (error) {
    problems.absorb(error);
  }
  problems.throwIfAny();
  if (!target) throw new Error('No project was read, and no problem says why.');
  return target;
}

/** Resolves a model or source to a table: in the target's warehouse if it exists there, and otherwise in its own. */
export async function resolveTable(node: TableNode, target: Target, runtime: Runtime): Promise<Table> {
  const resolver = await target.resolverFor(target.defaultResolver.warehouseFor(node, [target.warehouse.name]));
  target.context.problems.throwIfAny();
  return (resolver ?? target.defaultResolver).table(node, runtime);
}

/** The relation of each of the project's tables in one warehouse. A table that cannot be resolved is left out. */
export async function resolveRelations(
  target: Target,
  warehouse: string,
  runtime: Runtime,
): Promise<Map<TableNode, Relation>> {
  const stored = new Map<TableNode, Relation>();
  const resolver = await target.resolverFor(warehouse);
  for (const node of target.tables.filter((each) => !each.query && target.warehouseNamesOf(each).includes(warehouse))) {
    try {
      const table = await resolver?.table({ ...node, enabled: true }, runtime);
      if (table?.relation) stored.set(node, table.relation);
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
    }
  }
  return stored;
}

/** Whether two relations could be the same table. Letter case is ignored, and a missing schema matches any. */
export function mayBeSameRelation(a: Relation, b: Relation): boolean {
  const agree = (one?: string, other?: string): boolean => !one || !other || one.toLowerCase() === other.toLowerCase();
  return agree(a.name, b.name) && agree(a.schema, b.schema);
}

/** The columns hidden by these tables, by the tables that their queries select from, or by any of their checks. */
export async function findHiddenColumns(
  nodes: readonly TableNode[],
  target: Target,
): Promise<CheckConfig['hiddenColumns']> {
  const tables = new Set(nodes);
  const configs: Config[] = [];
  for (const table of tables) {
    // A `Set` also iterates over items that are added during the loop.
    for (const parent of table.query ? table.parents : []) tables.add(parent);
    const hiddenColumns = table.specs.flatMap(({ columns }) => columns.filter(({ config }) => hidesAll(config)));
    const checks = await readGenericTests(table, target);
    configs.push(
      table.config,
      configFromJson({ hide_values: hiddenColumns.map(({ name }) => `"${name}"`) }, table.location),
      ...checks.map(({ config }) => config),
    );
  }
  target.context.problems.throwIfAny();
  return hiddenColumnsOf(configs);
}
