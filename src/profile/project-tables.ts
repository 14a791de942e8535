import { genericTestsOf } from '../project/checks/generic.js';
import { hiddenColumnsOf, hidesAll } from '../project/checks/settings.js';
import { readContext } from '../project/context.js';
import type { TableNode } from '../project/graph/tables.js';
import type { CheckConfig, Runtime, Table } from '../project/model/check.js';
import { type Config, configOf } from '../project/model/config.js';
import type { ProjectOptions } from '../project/model/project.js';
import { Target } from '../project/target.js';
import { DqError, Problems } from '../support/errors.js';
import type { Relation } from '../warehouse/relation.js';

/** The project as its first target sees it, without its checks. */
export async function readTarget(options: ProjectOptions): Promise<Target> {
  const problems = new Problems();
  let target: Target | undefined;
  try {
    const context = await readContext(options, problems);
    const warehouse = await context.warehouses.get(context.warehouses.targets[0] ?? '');
    target = warehouse && (await Target.read(context, warehouse));
  } catch (error) {
    problems.absorb(error);
  }
  problems.throwIfAny();
  if (!target) throw new Error('No project was read, and no problem says why.');
  return target;
}

/** What to select from, in the target's warehouse if the table lives there, and else in its own. */
export async function tableOfNode(node: TableNode, target: Target, runtime: Runtime): Promise<Table> {
  const site = await target.site(target.home.placeOf(node, [target.warehouse.name]));
  target.context.problems.throwIfAny();
  return (site ?? target.home).table(node, runtime);
}

/** Where the project's tables in one warehouse are stored. One whose place cannot be told is left out. */
export async function storedTables(
  target: Target,
  warehouse: string,
  runtime: Runtime,
): Promise<Map<TableNode, Relation>> {
  const stored = new Map<TableNode, Relation>();
  const site = await target.site(warehouse);
  for (const node of target.tables.filter((each) => !each.query && target.homesOf(each).includes(warehouse))) {
    try {
      const table = await site?.table({ ...node, enabled: true }, runtime);
      if (table?.relation) stored.set(node, table.relation);
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
    }
  }
  return stored;
}

/** It errs towards yes: letter case is ignored, and a missing schema could be any. */
export function mayBeSame(a: Relation, b: Relation): boolean {
  const agree = (one?: string, other?: string): boolean => !one || !other || one.toLowerCase() === other.toLowerCase();
  return agree(a.name, b.name) && agree(a.schema, b.schema);
}

/** What these tables, the tables that they are queries of, or any of their checks hide. */
export async function hiddenIn(nodes: readonly TableNode[], target: Target): Promise<CheckConfig['hiddenColumns']> {
  const tables = new Set(nodes);
  const configs: Config[] = [];
  for (const table of tables) {
    for (const parent of table.query ? table.parents : []) tables.add(parent);
    const names = table.specs.flatMap(({ columns }) => columns.filter(({ config }) => hidesAll(config)));
    const checks = await genericTestsOf(table, target);
    configs.push(
      table.config,
      configOf({ hide_values: names.map(({ name }) => `"${name}"`) }, table.location),
      ...checks.map(({ config }) => config),
    );
  }
  target.context.problems.throwIfAny();
  return hiddenColumnsOf(configs);
}
