/**
 * Profiles one table: its row count, statistics and frequent values for each column, and how its rows arrive. Values of
 * hidden and personal columns are left out.
 */

import { fetchSourceColumns, sourceOf, withVisibleColumns } from '../compile/index.js';
import type { CheckConfig, Runtime, Table } from '../project/index.js';
import { Lineage, withoutQuotedValues } from '../run/index.js';
import type { ColumnInfo, TableInfo } from '../warehouse/index.js';
import type { ArrivalPattern } from './arrival-pattern.js';
import {
  type ColumnStats,
  countValues,
  measureColumns,
  type ProfiledRows,
  sampleValues,
  type UnreadableColumn,
  type ValueCount,
} from './measures.js';
import { hasPersonalName, hasPersonalValues } from './personal-data.js';
import { holdsTimes } from './time-columns.js';
import { measureTimes, type Timeline } from './timeline.js';
import { isIdName } from './words.js';

export interface ColumnProfile extends ColumnStats {
  /** Every distinct value, most frequent first. Present only if the values are few and short. */
  readonly values?: readonly ValueCount[];
  /** Whether it holds dates or timestamps, in any type. */
  readonly holdsTimes?: boolean;
  /** Why `values`, `min` and `max` are left out, if they are. */
  readonly withheld?: 'hidden' | 'personal';
}

export interface TableProfile {
  readonly table: Table;
  /** The table's catalog entry. Absent if the table is a query. */
  readonly info?: TableInfo;
  readonly rows: number;
  readonly columns: readonly ColumnProfile[];
  readonly unreadable: readonly UnreadableColumn[];
  /** Present if new rows are still arriving. */
  readonly rhythm?: ArrivalPattern;
  /** Present if a column says when each row arrived. */
  readonly timeline?: Timeline;
}

const MAX_LISTED_VALUES = { text: 60, integer: 20 };
const MAX_LISTED_LENGTH = 60;
const MAX_SAMPLED_LENGTH = 2000;

/**
 * Profiles a table. It scans for statistics, value counts and arrival times, and samples the first rows. `hidden` has
 * the columns that `hide_values` marks, and `asOf` replaces the current time.
 */
export async function profileTable(
  table: Table,
  runtime: Runtime,
  hidden: CheckConfig['hiddenColumns'] = [],
  asOf?: Date,
): Promise<TableProfile> {
  const warehouse = runtime.warehouse(table.warehouse);
  const source = await withVisibleColumns(sourceOf(table, undefined, warehouse.dialect), runtime);
  const profiled = { warehouse, from: source.from };
  // The catalog only adds keys and types, so its errors are ignored. A real problem also fails the queries below.
  const [info] = await warehouse.describe(table.relation ? [table.relation] : []).catch(() => []);
  const described =
    info?.columns ??
    (await fetchSourceColumns(source, runtime)).map(
      ({ name, kind }): ColumnInfo => ({ name, kind, type: kind, neverNull: false, comparesByBytes: false }),
    );
  // `Lineage` also hides the columns that the table's query derives from a hidden one.
  const lineage = new Lineage([source.from], warehouse.dialect.syntax);
  if (hidden !== 'all') lineage.hide(hidden);
  const withheldByName = (column: ColumnInfo): ColumnProfile['withheld'] => {
    if (hidden === 'all' || (hidden.length > 0 && lineage.hidesColumn(column.name))) return 'hidden';
    return hasPersonalName(column, table.label) ? 'personal' : undefined;
  };

  const { rows, columns, unreadable } = await measureColumns(profiled, described);
  const shown = columns.filter((column) => !withheldByName(column));
  const inspected = await inspectValues(profiled, table.label, shown);
  const timeColumns = [...inspected.values()].filter((column) => column.holdsTimes);
  return {
    table,
    info,
    rows,
    columns: columns.map((column) => inspected.get(column) ?? withhold(column, withheldByName(column))),
    unreadable: unreadable.map(({ column, problem: { message, location, hint } }) => ({
      column,
      problem: withheldByName(column)
        ? { message: withoutQuotedValues(message, `${column.name} ${source.from}`), location }
        : { message, location, hint },
    })),
    ...(await measureTimes(profiled, timeColumns, rows, asOf)),
  };
}

/** Adds value counts to columns with few values, and withholds text columns whose values look personal. */
async function inspectValues(
  profiled: ProfiledRows,
  label: string,
  columns: readonly ColumnStats[],
): Promise<Map<ColumnStats, ColumnProfile>> {
  const namesOf = (wanted: (column: ColumnStats) => boolean): string[] =>
    columns.filter(wanted).map(({ name }) => name);
  const [counted, sampled] = await Promise.all([
    countValues(profiled, namesOf(hasFewValues)),
    sampleValues(
      profiled,
      namesOf((column) => !hasFewValues(column) && (column.longest ?? Infinity) <= MAX_SAMPLED_LENGTH),
    ),
  ]);
  return new Map(
    columns.map((column) => {
      const values = counted.get(column.name);
      const seen = values?.map(({ value }) => value) ?? sampled.get(column.name) ?? [];
      const isPersonal = column.kind === 'text' && hasPersonalValues(column.name, label, seen);
      return [
        column,
        isPersonal ? withhold(column, 'personal') : { ...column, values, holdsTimes: holdsTimes(column, seen) },
      ];
    }),
  );
}

/** Whether to list a column's values. Ids are not listed, nor are long numbers, which may be phone or card numbers. */
function hasFewValues({ name, kind, distinct = 0, longest = 0, min = '', max = '' }: ColumnStats): boolean {
  if (distinct === 0 || distinct > MAX_LISTED_VALUES.text || isIdName(name)) return false;
  if (kind === 'integer') return distinct <= MAX_LISTED_VALUES.integer && Math.max(min.length, max.length) < 7;
  return kind === 'boolean' || (kind === 'text' && longest <= MAX_LISTED_LENGTH);
}

/** Removes everything that reveals a column's values, including the list in an enum's type name. */
function withhold(column: ColumnStats, withheld: ColumnProfile['withheld']): ColumnProfile {
  const type = column.type.replace(/\(\s*'.*/s, '');
  return { ...column, type, min: undefined, max: undefined, zeros: undefined, geometricMean: undefined, withheld };
}
