/**
 * Works out which columns `hide_values` keeps out of reports, for a table and for all tables of a target. A query
 * inherits the hidden columns of the tables that it reads.
 */

import { groupBy } from '../../support/index.js';
import type { TableNode } from '../graph/index.js';
import { withInlined, writtenParts } from '../graph/index.js';
import type { CheckConfig, Config } from '../model/index.js';
import { configFromJson } from '../model/index.js';
import type { Target } from '../render/index.js';
import { hiddenColumnsOf, hidesAll } from './settings.js';

type HiddenColumns = CheckConfig['hiddenColumns'];

const configsByTable = new WeakMap<TableNode, Config[]>();
const hiddenByTarget = new WeakMap<Target, Map<string, HiddenColumns>>();

/** The configs whose `hide_values` apply to a table: its own, its columns', and those of the tables that it inlines. */
export function hidingConfigsOf(table: TableNode): Config[] {
  let configs = configsByTable.get(table);
  if (!configs) {
    configs = [...withInlined(table)].flatMap(({ config, specs, location }) => {
      const columns = specs.flatMap((spec) => spec.columns).filter((column) => hidesAll(column.config));
      return [config, configFromJson({ hide_values: columns.map(({ name }) => `"${name}"`) }, location)];
    });
    configsByTable.set(table, configs);
  }
  return configs;
}

/** The hidden columns of each stored table, by its lower-case name and by its lower-case identifier. */
export function listHiddenByTable(target: Target): ReadonlyMap<string, HiddenColumns> {
  let hidden = hiddenByTarget.get(target);
  if (!hidden) {
    const tables = target.tables.filter((table) => !table.query && hiddenColumnsOf(hidingConfigsOf(table)).length > 0);
    const named = tables.flatMap((table) =>
      [table.name, writtenParts(table, target.warehouse).identifier].map((name) => ({ name, table })),
    );
    hidden = new Map();
    for (const [name, group] of groupBy(named, (each) => each.name.toLowerCase())) {
      hidden.set(name, hiddenColumnsOf(group.flatMap(({ table }) => hidingConfigsOf(table))));
    }
    hiddenByTarget.set(target, hidden);
  }
  return hidden;
}
