import { parse } from 'node:path';
import type { Runtime, Table } from '../project/model/check.js';
import type { ProjectOptions } from '../project/model/project.js';
import type { Target } from '../project/target.js';
import { type WarehousesOptions, withWarehouses } from '../run/warehouses.js';
import { unique } from '../support/collections.js';
import { DqError } from '../support/errors.js';
import { suggestOrList } from '../support/suggest.js';
import type { Relation } from '../warehouse/relation.js';
import { profileTable, type TableProfile } from './profile.js';
import { hiddenIn, mayBeSame, readTarget, storedTables, tableOfNode } from './project-tables.js';

export type ProfileOptions = ProjectOptions & Omit<WarehousesOptions, 'allowWrites'>;

/** `name` is a model, `source.table`, or else a table of the warehouse, with or without its schema. */
export async function profile(name: string, options: ProfileOptions = {}): Promise<TableProfile> {
  if ((options.targets?.length ?? 0) > 1) {
    throw new DqError('A profile is of one warehouse.', { hint: 'Give --target once.' });
  }
  const target = await readTarget(options);
  return withWarehouses(target.context.warehouses.configured, options, async (runtime) => {
    const node = target.tables.find(({ label, enabled }) => enabled && label === name);
    const table = node ? await tableOfNode(node, target, runtime) : await findStored(name, target, runtime);
    // However the table was named, each spec of it has its say on what is hidden.
    const { relation } = table;
    const stored = relation ? [...(await storedTables(target, table.warehouse, runtime))] : [];
    const specified = stored.flatMap(([each, place]) => (relation && mayBeSame(place, relation) ? [each] : []));
    return profileTable(table, runtime, await hiddenIn([...(node ? [node] : []), ...specified], target));
  });
}

async function findStored(name: string, { warehouse: config, tables }: Target, runtime: Runtime): Promise<Table> {
  const listed = (await runtime.warehouse(config.name).list({})).map(({ relation }) => relation);
  const inFull = ({ schema, name: own }: Relation): string => `${schema}.${own}`;
  const isHome = ({ schema }: Relation): boolean => schema?.toLowerCase() === config.schema?.toLowerCase();
  const named = listed.filter((each) =>
    [each.name, inFull(each)].some((as) => as.toLowerCase() === name.toLowerCase()),
  );
  const preferring = (some: Relation[], wanted: (relation: Relation) => boolean): Relation[] =>
    some.some(wanted) ? some.filter(wanted) : some;
  const found = preferring(preferring(named, isHome), (each) => each.name === name || inFull(each) === name);
  const [relation] = found;
  if (relation && found.length === 1) return { label: relation.name, warehouse: config.name, relation };
  if (relation) {
    throw new DqError(`More than one table is named "${name}".`, {
      hint: `Name one of ${found.map(inFull).join(', ')}.`,
    });
  }
  const near = preferring(listed, isHome).map((each) => each.name);
  const suggestion = suggestOrList(
    config.files?.find(parse(name).name)?.name ?? name,
    unique([...tables.map(({ label }) => label), ...near]),
  );
  throw new DqError(`There is no table "${name}" in the project or in ${config.address}.`, {
    hint: [suggestion, config.files?.describeUnread(name)].filter(Boolean).join(' ') || undefined,
  });
}
