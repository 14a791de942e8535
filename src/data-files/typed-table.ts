import { groupBy } from '../support/collections.js';
import { suggestOrList } from '../support/suggest.js';
import { formatCount } from '../support/wording.js';
import { WarehouseError } from '../warehouse/errors.js';
import type { Column, ColumnParser } from './inference/column-parser.js';
import { aggregateEach } from './inference/format-counts.js';
import { inferReadings } from './inference/infer-columns.js';
import { excerpt, type FileLoadContext, setOption, unreadable } from './load-context.js';
import type { RawColumn, RawTable } from './raw-table.js';
import { quoteName } from './sql.js';

interface NamedColumn extends Column, RawColumn {
  /** The file gave it no name. */
  readonly isUnnamed: boolean;
  readonly isRepeated: boolean;
}

/**
 * Gives the columns their names and types. A value that cannot be read does not become NULL: its cell raises the
 * fault in any statement that reads it, so checks of other columns are still judged.
 */
export async function publishTyped(loading: FileLoadContext, raw: RawTable): Promise<void> {
  const columns = nameColumns(loading, raw);
  const readings = await inferReadings(loading, raw, columns);
  const values = readings.map(({ value }, at) => `${value} as v${at}`);
  const checkedText = readings.flatMap(({ complain }, at) => (complain ? `r${at}` : []));
  const unread = readings.flatMap(({ complain }, at) =>
    complain ? `case when v${at} is null then case when trim(r${at}) <> '' then r${at} end end as u${at}` : [],
  );
  const stored = await loading.store(
    `select ${[...columns.map((_, at) => `v${at}`), ...unread].join(', ')}
     from (select ${[...values, ...checkedText].join(', ')} from ${raw.stored})`,
  );
  const faults = await faultsOf(loading, raw, stored, columns, readings);
  const counts = await aggregateEach(
    loading,
    stored,
    columns.map((_, at) => `count(v${at})`),
  );

  const select: string[] = [];
  for (const [at, column] of columns.entries()) {
    const fault = faults.get(at);
    const declaredError = column.declared && (column.error ?? fault);
    if (declaredError) throw declaredError;
    const isEmpty = counts[at] === '0' && !fault && !column.declared;
    if (isEmpty && column.isUnnamed && columns.some(({ isUnnamed }) => !isUnnamed)) continue;
    // A column with no values has no type either, and a bare NULL compares with anything.
    let value = isEmpty ? 'null' : `v${at}`;
    const columnError = column.isRepeated ? repeated(raw, column) : column.error;
    if (columnError) value = `case when rowid < 0 then ${value} else ${loading.spoil(column.name, columnError)} end`;
    else if (fault) value = `case when u${at} is null then ${value} else ${loading.spoil(column.name, fault)} end`;
    select.push(`${value} as ${quoteName(column.name)}`);
  }
  await loading.publish(`select ${select.join(', ')} from ${stored}`, stored);
}

/** Of columns that share a name, the later ones are numbered and the first is of no use. */
function nameColumns({ options, table }: FileLoadContext, raw: RawTable): NamedColumn[] {
  const written = raw.columns.map(({ name }) => name.toLowerCase());
  const namesakes = groupBy(written.keys(), (at) => written[at]);
  const taken = new Set(written);
  const columns = raw.columns.map((column, at): NamedColumn => {
    const places = namesakes.get(written[at]) ?? [];
    const isUnnamed = column.name === '';
    let name = column.name;
    if (isUnnamed || places[0] !== at) {
      name = isUnnamed ? `column${at + 1}` : `${name}_${places.indexOf(at) + 1}`;
      while (taken.has(name.toLowerCase())) name += '_';
      taken.add(name.toLowerCase());
    }
    const declared =
      options.types?.get(name.toLowerCase()) ??
      (isUnnamed && options.header !== false ? undefined : options.types?.get('*'));
    return {
      ...column,
      name,
      sql: `r${at}`,
      declared,
      isUnnamed,
      isRepeated: !isUnnamed && places.length > 1 && places[0] === at,
    };
  });
  const stray = [...(options.types?.keys() ?? [])].find((name) => name !== '*' && !taken.has(name));
  if (stray === undefined) return columns;
  throw new WarehouseError(
    'unreadable',
    `"types" names the column "${stray}", which ${raw.header.file} does not have.`,
    {
      location: table.location,
      hint: suggestOrList(
        stray,
        columns.map(({ name }) => name),
      ),
    },
  );
}

/** For each column with values that could not be read, a fault that tells of the first. */
async function faultsOf(
  loading: FileLoadContext,
  raw: RawTable,
  stored: string,
  columns: readonly Column[],
  readings: readonly ColumnParser[],
): Promise<Map<number, WarehouseError>> {
  const checked = [...readings.keys()].filter((at) => readings[at]?.complain);
  const counts = await aggregateEach(
    loading,
    stored,
    checked.map((at) => `count(u${at})`),
  );
  const failed = checked.flatMap((column, at) =>
    counts[at] === '0' ? [] : { column, others: Number(counts[at]) - 1 },
  );
  const firsts = await aggregateEach(
    loading,
    stored,
    failed.flatMap(({ column }) => [
      `arg_min(u${column}, rowid)`,
      `min(case when u${column} is not null then rowid end)`,
    ]),
  );
  const sought = failed.map((each, at) => ({ ...each, value: firsts[2 * at] ?? '', row: Number(firsts[2 * at + 1]) }));
  const places = sought.length > 0 ? await raw.find(sought) : [];
  return new Map(
    sought.map(({ column, value, others }, at) => {
      const { file, line, record } = places[at] ?? { ...raw.header, record: undefined };
      const { cause, hint } = readings[column]?.complain?.(value) ?? {};
      const where = record === undefined ? '' : ` of record ${formatCount(record)}`;
      const more = others > 0 ? ` ${formatCount(others)} more of its values cannot be read.` : '';
      return [
        column,
        unreadable(
          file,
          line,
          `Column "${columns[column]?.name}"${where} holds ${excerpt(value)}, ${cause}.${more}`,
          hint,
        ),
      ];
    }),
  );
}

function repeated({ header }: RawTable, { name }: Column): WarehouseError {
  return unreadable(
    header.file,
    header.line,
    `More than one column is named "${name}", letter case aside.`,
    header.line ? `Rename one in the file, or ${setOption('columns')} to a name for each.` : 'Spell the key one way.',
  );
}
