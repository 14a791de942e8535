/**
 * The second stage of loading: names the columns of a raw table, converts their text to the inferred types, and creates
 * the table's view. In the typed work table, `vN` is the value of column N, and `uN` is its original text where that
 * could not be parsed.
 */

import { formatCount, groupBy, suggestOrList } from '../support/index.js';
import { WarehouseError } from '../warehouse/index.js';
import { excerpt, fileError, setOptionHint } from './errors.js';
import type { Column, ColumnParser } from './inference/column-parser.js';
import { aggregateEach } from './inference/format-counts.js';
import { inferParsers } from './inference/infer-columns.js';
import type { FileLoadContext } from './load-context.js';
import type { RawColumn, RawTable } from './raw-table.js';
import { quoteName } from './sql.js';

interface NamedColumn extends Column, RawColumn {
  /** The file gave it no name. */
  readonly isUnnamed: boolean;
  /** It is the first of several columns with this name, so a check of that name is ambiguous. */
  readonly isRepeated: boolean;
}

/**
 * A value that cannot be parsed does not become NULL. Its cell raises an error in any statement that reads it, so
 * checks of other columns still get a verdict.
 */
export async function createViewWithTypes(context: FileLoadContext, raw: RawTable): Promise<void> {
  const columns = nameColumns(context, raw);
  const parsers = await inferParsers(context, raw, columns);
  const values = parsers.map(({ value }, at) => `${value} as v${at}`);
  // `rN` is column N of the raw table. Only a parser that can fail has `explain`.
  const fallibleText = parsers.flatMap(({ explain }, at) => (explain ? `r${at}` : []));
  const unparsedText = parsers.flatMap(({ explain }, at) =>
    explain ? `case when v${at} is null then case when trim(r${at}) <> '' then r${at} end end as u${at}` : [],
  );
  const parsed = `select ${[...values, ...fallibleText].join(', ')} from ${raw.workTable}`;
  const kept = [...columns.map((_, at) => `v${at}`), ...unparsedText];
  const workTable = await context.createWorkTable(
    unparsedText.length === 0 ? parsed : `select ${kept.join(', ')} from (${parsed})`,
  );
  const parseErrors = await findParseErrors(context, raw, workTable, columns, parsers);
  const mayBeEmpty = [...parsers.keys()].filter((at) => !parsers[at]?.hasValues);
  const counts = await aggregateEach(
    context,
    workTable,
    mayBeEmpty.map((at) => `count(v${at})`),
  );
  const emptyColumns = new Set(mayBeEmpty.filter((_, index) => counts[index] === '0'));

  const select: string[] = [];
  for (const [at, column] of columns.entries()) {
    const parseError = parseErrors.get(at);
    const declaredError = column.declared && (column.error ?? parseError);
    // A value that contradicts `types:` fails the whole table, not only the checks of its column.
    if (declaredError) throw declaredError;
    const isEmpty = emptyColumns.has(at) && !parseError && !column.declared;
    // An empty column with no name, as a trailing delimiter makes, is left out.
    if (isEmpty && column.isUnnamed && columns.some(({ isUnnamed }) => !isUnnamed)) continue;
    // A column with no values has no type either, and a bare NULL compares with anything.
    let value = isEmpty ? 'null' : `v${at}`;
    const columnError = column.isRepeated ? duplicateNameError(raw, column) : column.error;
    // `deferError` gives SQL that throws when it is evaluated. `rowid < 0` is never true: that branch only keeps the
    // column's type, so the error is raised when a row is read.
    if (columnError)
      value = `case when rowid < 0 then ${value} else ${context.reporter.deferError(column.name, columnError)} end`;
    else if (parseError)
      value = `case when u${at} is null then ${value} else ${context.reporter.deferError(column.name, parseError)} end`;
    select.push(`${value} as ${quoteName(column.name)}`);
  }
  await context.createView(`select ${select.join(', ')} from ${workTable}`, workTable);
}

/**
 * Gives every column a unique name and its declared type. Unnamed columns, and later ones with a repeated name, are
 * numbered.
 */
function nameColumns({ options, table }: FileLoadContext, raw: RawTable): NamedColumn[] {
  const namesInFile = raw.columns.map(({ name }) => name.toLowerCase());
  const indexesByName = groupBy(namesInFile.keys(), (at) => namesInFile[at]);
  const taken = new Set(namesInFile);
  const columns = raw.columns.map((column, at): NamedColumn => {
    const indexes = indexesByName.get(namesInFile[at]) ?? [];
    const isUnnamed = column.name === '';
    let name = column.name;
    if (isUnnamed || indexes[0] !== at) {
      name = isUnnamed ? `column${at + 1}` : `${name}_${indexes.indexOf(at) + 1}`;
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
      isRepeated: !isUnnamed && indexes.length > 1 && indexes[0] === at,
    };
  });
  const unknownName = [...(options.types?.keys() ?? [])].find((name) => name !== '*' && !taken.has(name));
  if (unknownName === undefined) return columns;
  throw new WarehouseError(
    'unreadable',
    `"types" names the column "${unknownName}", which ${raw.header.file} does not have.`,
    {
      location: table.location,
      hint: suggestOrList(
        unknownName,
        columns.map(({ name }) => name),
      ),
    },
  );
}

/** For each column with values that could not be parsed, an error that points to the first of them. */
async function findParseErrors(
  context: FileLoadContext,
  raw: RawTable,
  workTable: string,
  columns: readonly Column[],
  parsers: readonly ColumnParser[],
): Promise<Map<number, WarehouseError>> {
  const fallible = [...parsers.keys()].filter((at) => parsers[at]?.explain);
  const counts = await aggregateEach(
    context,
    workTable,
    fallible.map((at) => `count(u${at})`),
  );
  const failed = fallible.flatMap((column, at) =>
    counts[at] === '0' ? [] : { column, others: Number(counts[at]) - 1 },
  );
  const firstFailures = await aggregateEach(
    context,
    workTable,
    failed.flatMap(({ column }) => [
      `arg_min(u${column}, rowid)`,
      `min(case when u${column} is not null then rowid end)`,
    ]),
  );
  const lookups = failed.map((each, at) => ({
    ...each,
    value: firstFailures[2 * at] ?? '',
    row: Number(firstFailures[2 * at + 1]),
  }));
  const locations = lookups.length > 0 ? await raw.locate(lookups) : [];
  return new Map(
    lookups.map(({ column, value, others }, at) => {
      const { file, line, record } = locations[at] ?? { ...raw.header, record: undefined };
      const { cause, hint } = parsers[column]?.explain?.(value) ?? {};
      const where = record === undefined ? '' : ` of record ${formatCount(record)}`;
      const more = others > 0 ? ` ${formatCount(others)} more of its values cannot be read.` : '';
      return [
        column,
        fileError(
          file,
          line,
          `Column "${columns[column]?.name}"${where} holds ${excerpt(value)}, ${cause}.${more}`,
          hint,
        ),
      ];
    }),
  );
}

function duplicateNameError({ header }: RawTable, { name }: Column): WarehouseError {
  return fileError(
    header.file,
    header.line,
    `More than one column is named "${name}", letter case aside.`,
    header.line
      ? `Rename one in the file, or ${setOptionHint('columns')} to a name for each.`
      : 'Spell the key one way.',
  );
}
