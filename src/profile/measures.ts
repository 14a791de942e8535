import { countWhere, positions, select, subquery } from '../compile/sql.js';
import { chunks } from '../support/collections.js';
import type { Problem } from '../support/errors.js';
import type { ColumnInfo } from '../warehouse/catalog.js';
import type { Dialect } from '../warehouse/dialect.js';
import { WarehouseError } from '../warehouse/errors.js';
import { type Cell, isNumeric, type ValueKind } from '../warehouse/rows.js';
import type { Warehouse } from '../warehouse/warehouse.js';

/** The rows to measure. `from` is SQL. */
export interface Subject {
  readonly warehouse: Warehouse;
  readonly from: string;
}

export interface Measured extends ColumnInfo {
  readonly nulls: number;
  /** Absent for a type whose values may not be comparable, such as JSON. */
  readonly distinct?: number;
  /** Of numbers, dates and times. */
  readonly min?: string;
  readonly max?: string;
  /** Of text, in characters. */
  readonly shortest?: number;
  readonly longest?: number;
}

export interface Unreadable {
  readonly column: ColumnInfo;
  readonly problem: Problem;
}

export interface Measures {
  readonly rows: number;
  readonly columns: readonly Measured[];
  readonly unreadable: readonly Unreadable[];
}

export interface ValueCount {
  readonly value: string;
  readonly rows: number;
}

/** At four measures each, this stays within every engine's limit on a select list. */
const COLUMNS_A_SCAN = 200;
const SETS_A_SCAN = 30;
const SAMPLED_ROWS = 200;

export function isDated(kind: ValueKind): boolean {
  return kind === 'date' || kind === 'timestamp' || kind === 'timestamptz';
}

export function isUuid({ type }: ColumnInfo): boolean {
  return /^uuid$/i.test(type);
}

/** One scan for all columns. If some cannot be read, halving finds them, and the rest are still measured. */
export async function measure(subject: Subject, columns: readonly ColumnInfo[]): Promise<Measures> {
  const parts = columns.length === 0 ? [[]] : chunks(columns, COLUMNS_A_SCAN);
  let readable: Promise<Measures> | undefined;
  const attempt = async (some: readonly ColumnInfo[]): Promise<Measures> => {
    try {
      return await scan(subject, some);
    } catch (error) {
      if (!(error instanceof WarehouseError) || (error.kind !== 'sql' && error.kind !== 'denied')) throw error;
      readable ??= scan(subject, []);
      const { rows } = await readable;
      if (some.length > 1) return joined(await Promise.all(chunks(some, Math.ceil(some.length / 2)).map(attempt)));
      return { rows, columns: [], unreadable: some.map((column) => ({ column, problem: error })) };
    }
  };
  return joined(await Promise.all(parts.map(attempt)));
}

function joined(parts: readonly Measures[]): Measures {
  return {
    rows: Math.max(...parts.map(({ rows }) => rows)),
    columns: parts.flatMap(({ columns }) => columns),
    unreadable: parts.flatMap(({ unreadable }) => unreadable),
  };
}

async function scan({ warehouse, from }: Subject, columns: readonly ColumnInfo[]): Promise<Measures> {
  const wanted = columns.map((column) => measuresOf(column, warehouse.dialect));
  const list = ['count(*)', ...wanted.flatMap(Object.values)].map((sql, at) => `${sql} as dq_${at}`);
  const [[rows, ...cells] = []] = (await warehouse.query(select({ columns: list, from }))).rows;
  const measured = columns.map((column, at): Measured => {
    const found = new Map(Object.keys(wanted[at] ?? {}).map((name) => [name, cells.shift() ?? undefined]));
    const count = (name: string): number | undefined => (found.get(name) ? Number(found.get(name)) : undefined);
    return {
      ...column,
      nulls: count('nulls') ?? 0,
      distinct: count('distinct'),
      min: found.get('min'),
      max: found.get('max'),
      shortest: count('shortest'),
      longest: count('longest'),
    };
  });
  return { rows: Number(rows), columns: measured, unreadable: [] };
}

function measuresOf(column: ColumnInfo, dialect: Dialect): Partial<Record<keyof Measured, string>> {
  const { kind, name, comparesByBytes } = column;
  const sql = dialect.quote(name);
  // Sorting text is the dearest part of the scan. Where 64-bit hashes stand in for it, a collision is all but impossible.
  const quickly = comparesByBytes && dialect.tuning.countDistinct([{ sql, column, skipsNull: true }]);
  const length = dialect.functions.length(dialect.toText(sql));
  return {
    nulls: countWhere(`${sql} is null`),
    ...(((kind !== 'other' && kind !== 'binary') || isUuid(column)) && {
      distinct: quickly || `count(distinct ${sql})`,
    }),
    ...((isNumeric(kind) || isDated(kind) || kind === 'time') && { min: `min(${sql})`, max: `max(${sql})` }),
    ...(kind === 'text' && { shortest: `min(${length})`, longest: `max(${length})` }),
  };
}

/** The values of columns that have few, commonest first, by column name. */
export async function countValues(subject: Subject, names: readonly string[]): Promise<Map<string, ValueCount[]>> {
  const counted = new Map(names.map((name): [string, ValueCount[]] => [name, []]));
  for (const some of chunks(names, SETS_A_SCAN)) {
    const { rows } = await subject.warehouse.query(valuesQuery(subject, some));
    for (const [count, at, ...cells] of rows.map((row) => [row.at(-1), ...row])) {
      const value = cells[Number(at)];
      if (typeof value === 'string') counted.get(some[Number(at)] ?? '')?.push({ value, rows: Number(count) });
    }
  }
  for (const values of counted.values()) values.sort((a, b) => b.rows - a.rows || (a.value < b.value ? -1 : 1));
  return counted;
}

/** One scan groups by all the columns, and each column is then summed from the groups, in its own type and collation. */
function valuesQuery({ warehouse: { dialect }, from }: Subject, names: readonly string[]): string {
  const groups = select({
    columns: [...names.map((name, at) => `${dialect.quote(name)} as dq_${at}`), 'count(*) as dq_rows'],
    from,
    groupBy: positions(names.length),
  });
  const turns = names.map((_, at) => `select ${at} as dq_turn`).join(' union all ');
  return select({
    columns: [
      'dq_turn',
      ...names.map((_, at) => `case when dq_turn = ${at} then dq_${at} end as dq_value_${at}`),
      'sum(dq_rows) as dq_total',
    ],
    from: `${subquery(groups, 'dq_groups')} cross join ${subquery(turns, 'dq_turns')}`,
    groupBy: positions(names.length + 1),
  });
}

/** Values from the first rows, by column name. */
export async function sampleValues(
  { warehouse, from }: Subject,
  names: readonly string[],
): Promise<Map<string, string[]>> {
  const columns = names.map((name) => warehouse.dialect.quote(name));
  const rows: readonly (readonly Cell[])[] =
    names.length === 0 ? [] : (await warehouse.query(select({ columns, from, limit: SAMPLED_ROWS }))).rows;
  return new Map(names.map((name, at) => [name, rows.flatMap((row) => row[at] ?? [])]));
}
