/** Helpers that the loader presets share, for finding a loader's own columns and building SQL over them. */
import { DqError } from '../../support/index.js';
import { readTime } from '../../time/index.js';
import type { ResultColumn } from '../../warehouse/index.js';
import type { PresetCheck, RawLoadedTable } from '../model/index.js';

/** A check that no key appears twice. With no key, there is no check. */
export function uniqueKeyCheck(
  key: readonly string[],
  description: string,
  rows?: PresetCheck['rows'],
): Record<string, PresetCheck> {
  if (key.length === 0) return {};
  const type = 'unique_combination_of_columns';
  return { unique_key: { type, description, rows, arguments: { combination_of_columns: [...key] } } };
}

/** Letter case and the number of underscores vary between a loader's versions and destinations. */
export function isSameColumn(a: string, b: string): boolean {
  const normalize = (name: string): string => name.trim().toLowerCase().replace(/_+/g, '_');
  return normalize(a) === normalize(b);
}

export function findColumn({ columns }: RawLoadedTable, name: string): ResultColumn | undefined {
  return columns.find((column) => isSameColumn(column.name, name));
}

export function requireColumn(table: RawLoadedTable, name: string): ResultColumn {
  const column = findColumn(table, name);
  if (column) return column;
  throw new DqError(`${table.label} has no column ${name}, which its loader should have written.`, {
    code: 'unknown_column',
    location: table.location,
    hint: 'If something else loads this table, give it "loader: null".',
  });
}

/** SQL for the times in one of the loader's own columns. `isUtc` says that a time with no zone is in UTC. */
export async function readLoaderTime(
  table: RawLoadedTable,
  name: string,
  { isUtc }: { isUtc: boolean },
): Promise<string> {
  const { dialect, measure } = table;
  const column = requireColumn(table, name);
  const label = `${column.name} in ${table.label}`;
  const sql = dialect.quote(column.name);
  return (await readTime({ ...column, sql, label, dialect, measure, isUtc, isEpoch: true })).sql;
}

/** A query of the table plus the `computed` columns, without the columns that those replace or that are `dropped`. */
export function selectWith(
  table: RawLoadedTable,
  computed: Record<string, string>,
  dropped: readonly string[] = [],
): string {
  const { quote, fold } = table.dialect;
  const omitted = [...Object.keys(computed), ...dropped];
  const kept = table.columns.filter(({ name }) => !omitted.some((other) => isSameColumn(name, other)));
  const columns = [
    ...kept.map(({ name }) => quote(name)),
    ...Object.entries(computed).map(([name, sql]) => `${sql} as ${quote(fold(name))}`),
  ];
  return `select ${columns.join(', ')}\nfrom ${table.from}`;
}
