/** Puts into words and records what a result says of its keys: the missing ones, and the rows that differ by key. */

import type { MissingKeys, RowChange, RowDifferences, SampleValue } from '../results/index.js';
import { formatCount, plural, unique } from '../support/index.js';
import { clip, formatSampleValue, oneLine } from './text.js';
import type { TextTable } from './text-table.js';

type Row = Readonly<Record<string, SampleValue>>;

const MAX_NAMED_KEYS = 5;
const MAX_NAMED_COLUMNS = 10;
const MAX_KEY_LENGTH = 60;

/** Such as "3 keys: 7 (12 rows), 9 (2 rows), and 1 more". */
export function describeMissingKeys({ count, commonest }: MissingKeys): string {
  const named = commonest.slice(0, MAX_NAMED_KEYS).map(({ key, rows }) => {
    const values = Object.values(key).map((value) => clip(formatSampleValue(value), MAX_KEY_LENGTH));
    return `${values.length > 1 ? `(${values.join(', ')})` : values[0]} (${plural(rows, 'row')})`;
  });
  return named.length > 0 ? `${plural(count, 'key')}: ${withOthers(named, count)}` : plural(count, 'key');
}

/** Such as "by id: 1 added, 0 removed, 3 changed (amount in 2, status in 1)". */
export function describeDifferences(differences: RowDifferences): string {
  const { key_columns: keys, added, removed, changed } = differences;
  const columns = Object.entries(differences.changed_columns).sort(([, a], [, b]) => b - a);
  const named = columns.slice(0, MAX_NAMED_COLUMNS).map(([name, rows]) => `${oneLine(name)} in ${formatCount(rows)}`);
  const counts = `${formatCount(added)} added, ${formatCount(removed)} removed, ${formatCount(changed)} changed`;
  const byColumn = named.length > 0 ? ` (${withOthers(named, columns.length)})` : '';
  return `by ${oneLine(keys.join(', '))}: ${counts}${byColumn}`;
}

function withOthers(named: readonly string[], count: number): string {
  return [...named, ...(count > named.length ? [`and ${formatCount(count - named.length)} more`] : [])].join(', ');
}

/**
 * The sample rows of a comparison by key. A changed row takes two lines: the other table's row, then those values of
 * the checked table that differ. `toTable` lays out records, and keeps the columns in `focus`.
 */
export function tabulateChanges(
  { key_columns: keys, samples }: RowDifferences,
  maxRows: number,
  toTable: (records: readonly Row[], focus: readonly string[]) => TextTable,
): TextTable {
  const shown = samples.slice(0, maxRows);
  const lines = shown.flatMap(linesOf);
  const table = toTable(
    lines.map(({ row }) => row),
    unique([...keys, ...shown.flatMap(({ columns = [] }) => columns)]),
  );
  return {
    ...table,
    columns: [{ name: 'change', pinned: true }, ...table.columns],
    rows: lines.map(({ label, only }, index) => [
      label,
      ...(table.rows[index] ?? []).map((cell, at) =>
        !only || only.includes(table.columns[at]?.name ?? '') ? cell : '',
      ),
    ]),
  };
}

/** The lines of one sample. `only` has the headings of the columns to fill, if not all. */
function linesOf({ change, row, compare_row: other, columns = [] }: RowChange): {
  label: string;
  row: Row;
  only?: string[];
}[] {
  if (!row || !other) return [{ label: change, row: row ?? other ?? {} }];
  return [
    { label: 'changed', row: other },
    { label: '     to', row, only: columns.map((name) => oneLine(name, 100)) },
  ];
}
