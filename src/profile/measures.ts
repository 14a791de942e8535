/**
 * The queries behind a profile: statistics for each column (NULLs, distinct values, ranges, lengths), counts of each
 * value, and a sample of values.
 */

import { countWhereSql, geometricMeanSql, positions, select, subquery } from '../compile/index.js';
import type { Problem } from '../support/index.js';
import { chunks } from '../support/index.js';
import type { ColumnInfo, Dialect, Warehouse } from '../warehouse/index.js';
import { type Cell, isNumeric, type ValueKind, WarehouseError } from '../warehouse/index.js';
import { isIdName } from './words.js';

/** The rows to measure. `from` is SQL. */
export interface ProfiledRows {
  readonly warehouse: Warehouse;
  readonly from: string;
}

/** A column with its statistics. */
export interface ColumnStats extends ColumnInfo {
  readonly nulls: number;
  /** Absent for a type whose values may not be comparable, such as JSON. */
  readonly distinct?: number;
  /** Present for numbers, dates and times. */
  readonly min?: string;
  readonly max?: string;
  /** For numbers: how many are 0, and the geometric mean of the others, without their signs. */
  readonly zeros?: number;
  readonly geometricMean?: number;
  /** The minimum and maximum length of text, in characters. */
  readonly shortest?: number;
  readonly longest?: number;
}

/** A column that could not be queried, and why. */
export interface UnreadableColumn {
  readonly column: ColumnInfo;
  readonly problem: Problem;
}

interface TableStats {
  readonly rows: number;
  readonly columns: readonly ColumnStats[];
  readonly unreadable: readonly UnreadableColumn[];
}

export interface ValueCount {
  readonly value: string;
  readonly rows: number;
}

/** At six statistics a column, this stays within every engine's limit on a select list. */
const MAX_COLUMNS_PER_SCAN = 200;
const MAX_COUNTED_COLUMNS_PER_SCAN = 30;
const SAMPLED_ROWS = 200;

export function isDateKind(kind: ValueKind): boolean {
  return kind === 'date' || kind === 'timestamp' || kind === 'timestamptz';
}

export function isUuid({ type }: ColumnInfo): boolean {
  return /^uuid$/i.test(type);
}

/**
 * Computes the statistics of all columns in as few scans as possible. If a scan fails, it is bisected to find the
 * unreadable columns, and the rest are still measured.
 */
export async function measureColumns(profiled: ProfiledRows, columns: readonly ColumnInfo[]): Promise<TableStats> {
  const parts = columns.length === 0 ? [[]] : chunks(columns, MAX_COLUMNS_PER_SCAN);
  let rowCountScan: Promise<TableStats> | undefined;
  const scanOrBisect = async (batch: readonly ColumnInfo[]): Promise<TableStats> => {
    try {
      return await scan(profiled, batch);
    } catch (error) {
      if (!(error instanceof WarehouseError) || (error.kind !== 'sql' && error.kind !== 'denied')) throw error;
      // If even a bare row count fails, the table itself is unreadable, and that error is thrown.
      rowCountScan ??= scan(profiled, []);
      const { rows } = await rowCountScan;
      if (batch.length > 1) {
        const halves = chunks(batch, Math.ceil(batch.length / 2));
        return mergeStats(await Promise.all(halves.map(scanOrBisect)));
      }
      return { rows, columns: [], unreadable: batch.map((column) => ({ column, problem: error })) };
    }
  };
  return mergeStats(await Promise.all(parts.map(scanOrBisect)));
}

function mergeStats(parts: readonly TableStats[]): TableStats {
  return {
    rows: Math.max(...parts.map(({ rows }) => rows)),
    columns: parts.flatMap(({ columns }) => columns),
    unreadable: parts.flatMap(({ unreadable }) => unreadable),
  };
}

async function scan({ warehouse, from }: ProfiledRows, columns: readonly ColumnInfo[]): Promise<TableStats> {
  const statistics = columns.map((column) => statisticsSql(column, warehouse.dialect));
  const list = ['count(*)', ...statistics.flatMap(Object.values)].map((sql, at) => `${sql} as dq_${at}`);
  const [[rows, ...cells] = []] = (await warehouse.query(select({ columns: list, from }))).rows;
  // The cells come in the order of `statistics`, so each column takes its own from the front.
  const measured = columns.map((column, at): ColumnStats => {
    const found = new Map(Object.keys(statistics[at] ?? {}).map((name) => [name, cells.shift() ?? undefined]));
    const count = (name: string): number | undefined => (found.get(name) ? Number(found.get(name)) : undefined);
    return {
      ...column,
      nulls: count('nulls') ?? 0,
      distinct: count('distinct'),
      min: found.get('min'),
      max: found.get('max'),
      zeros: count('zeros'),
      geometricMean: count('geometricMean'),
      shortest: count('shortest'),
      longest: count('longest'),
    };
  });
  return { rows: Number(rows), columns: measured, unreadable: [] };
}

function statisticsSql(column: ColumnInfo, dialect: Dialect): Partial<Record<keyof ColumnStats, string>> {
  const { kind, name, comparesByBytes } = column;
  const sql = dialect.quote(name);
  // Sorting text is the most expensive part of the scan, so 64-bit hashes are counted instead where the engine allows.
  // A collision is extremely unlikely.
  const hashedDistinct = comparesByBytes && dialect.tuning.countDistinct([{ sql, column, skipsNull: true }]);
  const length = dialect.functions.length(dialect.toText(sql));
  const aggregate = (name: string, value: string): string => `${name}(${dialect.nullable?.(value) ?? value})`;
  return {
    nulls: countWhereSql(`${sql} is null`),
    ...(((kind !== 'other' && kind !== 'binary') || isUuid(column)) && {
      distinct: hashedDistinct || `count(distinct ${sql})`,
    }),
    ...((isNumeric(kind) || isDateKind(kind) || kind === 'time') && {
      min: aggregate('min', sql),
      max: aggregate('max', sql),
    }),
    ...(isNumeric(kind) &&
      !isIdName(name) && { zeros: countWhereSql(`${sql} = 0`), geometricMean: geometricMeanSql(sql, dialect) }),
    ...(kind === 'text' && { shortest: aggregate('min', length), longest: aggregate('max', length) }),
  };
}

/** Counts the rows with each value, most frequent first, by column name. It is for columns with few distinct values. */
export async function countValues(
  profiled: ProfiledRows,
  names: readonly string[],
): Promise<Map<string, ValueCount[]>> {
  const counted = new Map(names.map((name): [string, ValueCount[]] => [name, []]));
  for (const batch of chunks(names, MAX_COUNTED_COLUMNS_PER_SCAN)) {
    const { rows } = await profiled.warehouse.query(valuesQuery(profiled, batch));
    for (const [at, ...cells] of rows) {
      const count = cells.at(-1);
      const value = cells[Number(at)];
      if (typeof value === 'string') counted.get(batch[Number(at)] ?? '')?.push({ value, rows: Number(count) });
    }
  }
  for (const values of counted.values()) values.sort((a, b) => b.rows - a.rows || (a.value < b.value ? -1 : 1));
  return counted;
}

/**
 * A query whose rows are: a column's index, one cell for each column (only that column's is set), and a row count. One
 * scan groups by all the columns; each column's counts are then summed from the groups, in its own type and collation.
 */
function valuesQuery({ warehouse: { dialect }, from }: ProfiledRows, names: readonly string[]): string {
  const groups = select({
    columns: [...names.map((name, at) => `${dialect.quote(name)} as dq_${at}`), 'count(*) as dq_rows'],
    from,
    groupBy: positions(names.length),
  });
  const indexes = names.map((_, at) => `select ${at} as dq_column`).join(' union all ');
  return select({
    columns: [
      'dq_column',
      ...names.map((_, at) => `case when dq_column = ${at} then dq_${at} end as dq_value_${at}`),
      'sum(dq_rows) as dq_total',
    ],
    from: `${subquery(groups, 'dq_groups')} cross join ${subquery(indexes, 'dq_columns')}`,
    groupBy: positions(names.length + 1),
  });
}

/** Values from the first rows, by column name. */
export async function sampleValues(
  { warehouse, from }: ProfiledRows,
  names: readonly string[],
): Promise<Map<string, string[]>> {
  const columns = names.map((name) => warehouse.dialect.quote(name));
  const rows: readonly (readonly Cell[])[] =
    names.length === 0 ? [] : (await warehouse.query(select({ columns, from, limit: SAMPLED_ROWS }))).rows;
  return new Map(names.map((name, at) => [name, rows.flatMap((row) => row[at] ?? [])]));
}
