import { DqError, type Location } from '../../support/errors.js';
import { readTime, type TimeColumn } from '../../time/index.js';
import type { Dialect } from '../../warehouse/dialect.js';
import type { ResultColumn, Rows } from '../../warehouse/rows.js';
import type { JsonValue } from '../../yaml/nodes.js';
import type { ColumnSpec } from '../specs/tables.js';

/** What dq knows of the tables that one loader writes. */
export interface Preset {
  readonly name: string;
  /** Where a loader writes tables of several forms, the `mode:` that chooses this one. */
  readonly mode?: string;
  /** Without a key, the table's current rows cannot be told. */
  readonly needsKey: boolean;
  /** Whether its current rows have the stored table's columns. */
  readonly keepsColumns: boolean;
  /** The timestamps of `loaded` between which the lag is measured. Freshness goes by the end. */
  readonly times: { readonly start?: string; readonly end: string };
  /** Bounds for a table that has no `freshness` of its own. */
  readonly freshness?: { readonly warnAfterSeconds: number; readonly errorAfterSeconds: number };
  /** Its checks besides freshness and lag, by the word in their names. They read `loaded`, unless they have `rows`. */
  checks(key: readonly string[]): Readonly<Record<string, PresetCheck>>;
  /** A query for all that was loaded, with the loader's own columns in a fixed form. */
  loaded(table: RawLoadedTable): Promise<string>;
  /** A query for the rows that the origin holds now, unless that is the table as it stands. */
  current(table: RawLoadedTable): Promise<string | undefined>;
}

export interface PresetCheck {
  readonly type: string;
  readonly description: string;
  readonly arguments: Record<string, JsonValue>;
  readonly config?: Record<string, JsonValue>;
  /** A query for the rows that it checks. */
  readonly rows?: (table: RawLoadedTable) => string;
}

/** The check that no key stands twice, if there is a key. */
export function uniqueKeyCheck(
  key: readonly string[],
  description: string,
  rows?: PresetCheck['rows'],
): Record<string, PresetCheck> {
  if (key.length === 0) return {};
  const type = 'unique_combination_of_columns';
  return { unique_key: { type, description, rows, arguments: { combination_of_columns: [...key] } } };
}

/** A table as its loader left it. */
export interface RawLoadedTable {
  readonly label: string;
  readonly location: Location;
  readonly dialect: Dialect;
  /** SQL for what follows `from`. */
  readonly from: string;
  readonly columns: readonly ResultColumn[];
  readonly key: readonly string[];
  readonly declared: readonly ColumnSpec[];
  readonly measure: TimeColumn['measure'];
  query(sql: string): Promise<Rows>;
}

/** Letter case and the number of underscores vary between a loader's versions and destinations. */
export function isSameColumn(a: string, b: string): boolean {
  const plain = (name: string): string => name.trim().toLowerCase().replace(/_+/g, '_');
  return plain(a) === plain(b);
}

export function findColumn({ columns }: RawLoadedTable, name: string): ResultColumn | undefined {
  return columns.find((column) => isSameColumn(column.name, name));
}

export function needColumn(table: RawLoadedTable, name: string): ResultColumn {
  const column = findColumn(table, name);
  if (column) return column;
  throw new DqError(`${table.label} has no column ${name}, which its loader should have written.`, {
    location: table.location,
    hint: 'If something else loads this table, give it "loader: null".',
  });
}

/** SQL for the times in one of the loader's own columns. */
export async function readLoaderTime(
  table: RawLoadedTable,
  name: string,
  { isUtc }: { isUtc: boolean },
): Promise<string> {
  const { dialect, measure } = table;
  const column = needColumn(table, name);
  const label = `${column.name} in ${table.label}`;
  const sql = dialect.quote(column.name);
  return (await readTime({ ...column, sql, label, dialect, measure, isUtc, isEpoch: true })).sql;
}

/** The table with some columns computed, and without those that they replace or that are `dropped`. */
export function selectWith(
  table: RawLoadedTable,
  computed: Record<string, string>,
  dropped: readonly string[] = [],
): string {
  const { quote, fold } = table.dialect;
  const gone = [...Object.keys(computed), ...dropped];
  const kept = table.columns.filter(({ name }) => !gone.some((other) => isSameColumn(name, other)));
  const columns = [
    ...kept.map(({ name }) => quote(name)),
    ...Object.entries(computed).map(([name, sql]) => `${sql} as ${quote(fold(name))}`),
  ];
  return `select ${columns.join(', ')}\nfrom ${table.from}`;
}
