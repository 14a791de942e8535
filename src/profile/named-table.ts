/**
 * The entry point of `dq profile` and the library's `profile()`: finds the table that a name refers to, and profiles
 * it.
 */

import { parse } from 'node:path';
import type { ProjectOptions, Runtime, Table, Target } from '../project/index.js';
import { type WarehousesOptions, withWarehouses } from '../run/index.js';
import { DqError, suggestOrList, unique } from '../support/index.js';
import type { Relation } from '../warehouse/index.js';
import { profileTable, type TableProfile } from './profile.js';
import { findHiddenColumns, mayBeSameRelation, readTarget, resolveRelations, resolveTable } from './project-tables.js';

export type ProfileOptions = ProjectOptions & Omit<WarehousesOptions, 'allowWrites'>;

/** `name` is a model, `source.table`, or else a table of the warehouse, with or without its schema. */
export async function profile(name: string, options: ProfileOptions = {}): Promise<TableProfile> {
  if ((options.targets?.length ?? 0) > 1) {
    throw new DqError('Only one warehouse can be profiled at a time.', {
      code: 'invalid_option',
      hint: 'Give --target once.',
    });
  }
  const target = await readTarget(options);
  const { signal, queryTimeoutSeconds, trace, log } = options;
  const warehouseOptions: WarehousesOptions = { signal, queryTimeoutSeconds, trace, log };
  return withWarehouses(target.context.warehouses.configured, warehouseOptions, async (runtime) => {
    const node = target.tables.find(({ label, enabled }) => enabled && label === name);
    const table = node ? await resolveTable(node, target, runtime) : await findInWarehouse(name, target, runtime);
    // However the table was named, the hidden columns of every spec that describes it apply.
    const { relation } = table;
    const stored = relation ? [...(await resolveRelations(target, table.warehouse, runtime))] : [];
    const nodesOfRelation = stored.flatMap(([each, storedAs]) =>
      relation && mayBeSameRelation(storedAs, relation) ? [each] : [],
    );
    return profileTable(table, runtime, await findHiddenColumns([...(node ? [node] : []), ...nodesOfRelation], target));
  });
}

/**
 * Finds a table that has no spec. Among several, it prefers the default schema, and then an exact match of letter case.
 */
async function findInWarehouse(name: string, { warehouse: config, tables }: Target, runtime: Runtime): Promise<Table> {
  const listed = (await runtime.warehouse(config.name).list({})).map(({ relation }) => relation);
  const qualifiedName = ({ schema, name: tableName }: Relation): string => `${schema}.${tableName}`;
  const isInDefaultSchema = ({ schema }: Relation): boolean => schema?.toLowerCase() === config.schema?.toLowerCase();
  const named = listed.filter((each) =>
    [each.name, qualifiedName(each)].some((spelling) => spelling.toLowerCase() === name.toLowerCase()),
  );
  const narrowIfAny = (relations: Relation[], wanted: (relation: Relation) => boolean): Relation[] =>
    relations.some(wanted) ? relations.filter(wanted) : relations;
  const isExact = (each: Relation): boolean => each.name === name || qualifiedName(each) === name;
  const found = narrowIfAny(narrowIfAny(named, isInDefaultSchema), isExact);
  const [relation] = found;
  if (relation && found.length === 1) return { label: relation.name, warehouse: config.name, relation };
  if (relation) {
    throw new DqError(`More than one table is named "${name}".`, {
      code: 'invalid_option',
      hint: `Name one of ${found.map(qualifiedName).join(', ')}.`,
    });
  }
  const nearbyNames = narrowIfAny(listed, isInDefaultSchema).map((each) => each.name);
  const suggestion = suggestOrList(
    config.files?.find(parse(name).name)?.name ?? name,
    unique([...tables.map(({ label }) => label), ...nearbyNames]),
  );
  throw new DqError(`There is no table "${name}" in the project or in ${config.address}.`, {
    code: 'unknown_table',
    hint: [suggestion, config.files?.describeUnread(name)].filter(Boolean).join(' ') || undefined,
  });
}
