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
const hidingTablesByTarget = new WeakMap<Target, readonly TableNode[]>();
const hiddenColumnsByTarget = new WeakMap<Target, Map<string, HiddenColumns>>();

/**
 * The configs whose `hide_values` apply to a table: its own, those of the tables that it selects from if it is a query,
 * and those of any other entry in the project that may be the same stored table as one of these.
 */
export function hidingConfigsOf(table: TableNode, target: Target): Config[] {
  let configs = configsByTable.get(table);
  if (!configs) {
    const tablesRead = [...withInlined(table)];
    const aliases = listHidingTables(target).filter((candidate) =>
      tablesRead.some((read) => mayBeSameTable(read, candidate, target)),
    );
    configs = unique([...tablesRead, ...aliases]).flatMap(ownConfigsOf);
    configsByTable.set(table, configs);
  }
  return configs;
}

/** The table's config, and a config that lists its columns that have `hide_values: true`. */
function ownConfigsOf({ config, specs, location }: TableNode): Config[] {
  const columns = specs.flatMap((spec) => spec.columns).filter((column) => hidesAll(column.config));
  return [config, configFromJson({ hide_values: columns.map(({ name }) => `"${name}"`) }, location)];
}

/** The stored tables that hide anything. */
function listHidingTables(target: Target): readonly TableNode[] {
  let tables = hidingTablesByTarget.get(target);
  if (!tables) {
    tables = target.tables.filter((table) => !table.query && hiddenColumnsOf(ownConfigsOf(table)).length > 0);
    hidingTablesByTarget.set(target, tables);
  }
  return tables;
}

/**
 * Whether two tables name the same file, or have the same stored name and are not known to be in different schemas. The
 * schema is not known for a table that dbt builds, since macros choose it, and is ignored in a warehouse of files.
 */
function mayBeSameTable(one: TableNode, other: TableNode, { warehouse }: Target): boolean {
  if (one.query) return false;
  const [oneParts, otherParts] = [writtenParts(one, warehouse), writtenParts(other, warehouse)];
  const otherFiles = fileNamesOf(other, otherParts.identifier);
  if (oneParts.identifier.toLowerCase() !== otherParts.identifier.toLowerCase()) {
    return fileNamesOf(one, oneParts.identifier).some((name) => otherFiles.includes(name));
  }
  if (one.built || other.built || warehouse.files || !oneParts.schema || !otherParts.schema) return true;
  return oneParts.schema.toLowerCase() === otherParts.schema.toLowerCase();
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
  let hidden = hiddenColumnsByTarget.get(target);
  if (!hidden) {
    const named = listHidingTables(target).flatMap((table) =>
      [table.name, writtenParts(table, target.warehouse).identifier].map((name) => ({ name, table })),
    );
    hidden = new Map();
    for (const [name, group] of groupBy(named, (each) => each.name.toLowerCase())) {
      hidden.set(name, hiddenColumnsOf(group.flatMap(({ table }) => ownConfigsOf(table))));
    }
    hiddenColumnsByTarget.set(target, hidden);
  }
  return hidden;
}
