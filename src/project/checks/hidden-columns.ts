/**
 * Works out which columns `hide_values` keeps out of reports, for a table and for all tables of a target. A query
 * inherits the hidden columns of the tables that it reads.
 */

import { basename } from 'node:path';
import { groupBy, unique } from '../../support/index.js';
import type { TableNode } from '../graph/index.js';
import { withInlined, writtenParts } from '../graph/index.js';
import type { CheckConfig, Config } from '../model/index.js';
import { configFromJson, textsIn } from '../model/index.js';
import type { Target } from '../render/index.js';
import { hiddenColumnsOf, hidesAll } from './settings.js';

type HiddenColumns = CheckConfig['hiddenColumns'];

const configsByTable = new WeakMap<TableNode, Config[]>();
const hidingByTarget = new WeakMap<Target, readonly TableNode[]>();
const hiddenByTarget = new WeakMap<Target, Map<string, HiddenColumns>>();

/**
 * The configs whose `hide_values` apply to a table: those of the table, of the tables that it inlines, and of every
 * other name that the project has for one of them.
 */
export function hidingConfigsOf(table: TableNode, target: Target): Config[] {
  let configs = configsByTable.get(table);
  if (!configs) {
    const tables = [...withInlined(table)];
    const others = listHidingTables(target).filter((other) => tables.some((own) => mayBeSameTable(own, other, target)));
    configs = unique([...tables, ...others]).flatMap(ownConfigsOf);
    configsByTable.set(table, configs);
  }
  return configs;
}

function ownConfigsOf({ config, specs, location }: TableNode): Config[] {
  const columns = specs.flatMap((spec) => spec.columns).filter((column) => hidesAll(column.config));
  return [config, configFromJson({ hide_values: columns.map(({ name }) => `"${name}"`) }, location)];
}

/** The stored tables that hide anything. */
function listHidingTables(target: Target): readonly TableNode[] {
  let tables = hidingByTarget.get(target);
  if (!tables) {
    tables = target.tables.filter((table) => !table.query && hiddenColumnsOf(ownConfigsOf(table)).length > 0);
    hidingByTarget.set(target, tables);
  }
  return tables;
}

/**
 * Whether two tables name the same file, or have the same stored name and are not known to be in different schemas.
 * A schema is not known where dbt's macros choose it, and means nothing among files.
 */
function mayBeSameTable(one: TableNode, other: TableNode, { warehouse }: Target): boolean {
  if (one.query) return false;
  const [a, b] = [writtenParts(one, warehouse), writtenParts(other, warehouse)];
  const otherFiles = fileNamesOf(other, b.identifier);
  if (a.identifier.toLowerCase() !== b.identifier.toLowerCase()) {
    return fileNamesOf(one, a.identifier).some((name) => otherFiles.includes(name));
  }
  if (one.built || other.built || warehouse.files || !a.schema || !b.schema) return true;
  return a.schema.toLowerCase() === b.schema.toLowerCase();
}

/** The names of the files in its `file` setting, without folders and extensions; or else its stored name. */
function fileNamesOf({ config }: TableNode, identifier: string): string[] {
  const file = config.get('file')?.value;
  const paths = file?.kind === 'map' ? textsIn(file.entries, 'path') : textsIn(config, 'file');
  const names = paths.map((path) => (path.includes('*') ? path : basename(path).replace(/\..*/, '')));
  return (names.length > 0 ? names : [identifier]).map((name) => name.toLowerCase());
}

/** The hidden columns of each stored table, by its lower-case name and by its lower-case identifier. */
export function listHiddenByTable(target: Target): ReadonlyMap<string, HiddenColumns> {
  let hidden = hiddenByTarget.get(target);
  if (!hidden) {
    const named = listHidingTables(target).flatMap((table) =>
      [table.name, writtenParts(table, target.warehouse).identifier].map((name) => ({ name, table })),
    );
    hidden = new Map();
    for (const [name, group] of groupBy(named, (each) => each.name.toLowerCase())) {
      hidden.set(name, hiddenColumnsOf(group.flatMap(({ table }) => ownConfigsOf(table))));
    }
    hiddenByTarget.set(target, hidden);
  }
  return hidden;
}
