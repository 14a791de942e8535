/** Works out which columns a `compare` check matches between its two relations, and how they are rounded. */

import type { CompareShape } from '../../check-types/index.js';
import { DqError, didYouMean } from '../../support/index.js';
import type { ResultColumn } from '../../warehouse/index.js';
import { columnName } from '../columns.js';
import type { Renderer } from '../renderer.js';

/** One compared column, as SQL on each side: the check's own table, and the relation that it is compared with. */
export interface ComparedKey {
  readonly own: string;
  readonly other: string;
  /** Rounds the value to the check's `precision`. It applies to both sides. */
  readonly round?: (sql: string) => string;
  /** Whether it is one of the columns that identify a row. */
  readonly isRowKey?: boolean;
}

/** dbt rounds to six places before it rounds to the precision, which decides some ties. */
const DBT_SCALE = 6;

export async function resolveComparedKeys(shape: CompareShape, own: Renderer, other: Renderer): Promise<ComparedKey[]> {
  const columns = await own.list(shape.columns);
  const paired =
    columns[0] === '*'
      ? await pairByName(own, other, await own.texts(shape.exclude))
      : pairByPosition(columns, await other.list(shape.compareColumns ?? shape.columns), own);
  const keys = await withRowKey(paired, shape, own, other, columns[0] === '*');
  const precision = await own.optionalSql(shape.precision);
  if (precision === undefined) return keys;

  const fractional = (await own.columns()).filter(({ kind }) => kind === 'float' || kind === 'decimal').map(lowerName);
  const scale = Number(precision) > DBT_SCALE ? Number(precision) + 2 : DBT_SCALE;
  const round = (sql: string): string =>
    `round(${own.dialect.functions.cast(sql, `decimal(38, ${scale})`)}, ${precision})`;
  return keys.map((key) =>
    fractional.includes(columnName(key.own, own.dialect)?.toLowerCase() ?? '') ? { ...key, round } : key,
  );
}

/** Marks the columns that identify a row. Those that a list of compared columns lacks are added, in front. */
async function withRowKey(
  compared: readonly ComparedKey[],
  shape: CompareShape,
  own: Renderer,
  other: Renderer,
  comparesAll: boolean,
): Promise<ComparedKey[]> {
  const rowKey = pairByPosition(await own.list(shape.rowKey), await other.list(shape.rowKey), own);
  const nameOf = (key: ComparedKey): string => columnName(key.own, own.dialect) ?? key.own;
  const find = (name: string): ComparedKey | undefined =>
    compared.find((key) => nameOf(key) === name) ??
    compared.find((key) => nameOf(key).toLowerCase() === name.toLowerCase());
  const added = rowKey.filter((key) => !find(nameOf(key)));
  const [unknown] = comparesAll ? added.flatMap((key) => columnName(key.own, own.dialect) ?? []) : [];
  if (unknown !== undefined) {
    const isExcluded = (await own.columns()).map(lowerName).includes(unknown.toLowerCase());
    throw new DqError(
      `The key column "${unknown}" is ${isExcluded ? 'excluded' : `not in ${own.source.table.label}`}.`,
      {
        code: isExcluded ? 'invalid_argument' : 'unknown_column',
        location: own.location,
        hint: isExcluded ? 'Take it out of exclude_columns.' : didYouMean(unknown, compared.map(nameOf)),
      },
    );
  }
  const marked = [...added, ...rowKey.map((key) => find(nameOf(key)))];
  return [...added, ...compared].map((key) => (marked.includes(key) ? { ...key, isRowKey: true } : key));
}

function pairByPosition(own: readonly string[], other: readonly string[], { location }: Renderer): ComparedKey[] {
  if (own.length !== other.length) {
    throw new DqError(`The two sides name ${own.length} and ${other.length} columns to compare.`, {
      code: 'invalid_argument',
      location,
    });
  }
  return own.map((column, index) => ({ own: column, other: other[index] ?? column }));
}

/** Pairs the columns of the two sides by name, preferring an exact-case match. Those in `exclude` are left out. */
async function pairByName(own: Renderer, other: Renderer, exclude: readonly string[]): Promise<ComparedKey[]> {
  const [ownAll, otherAll] = await Promise.all([own.columns(), other.columns()]);
  const { location } = own;
  const excluded = exclude.map((name) => name.replace(/^["`]|["`]$/g, '').toLowerCase());
  const known = [...ownAll, ...otherAll].map(lowerName);
  const unknown = excluded.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new DqError(`Neither relation has the column "${unknown}" to exclude.`, {
      code: 'unknown_column',
      location,
      hint: didYouMean(unknown, known),
    });
  }
  const isCompared = (column: ResultColumn): boolean => !excluded.includes(lowerName(column));
  const unpaired = new Set(otherAll.filter(isCompared));
  const onlyOwn: string[] = [];
  const keys = ownAll.filter(isCompared).flatMap((column): ComparedKey[] => {
    const sameName = [...unpaired].filter((candidate) => lowerName(candidate) === lowerName(column));
    const match = sameName.find(({ name }) => name === column.name) ?? sameName[0];
    if (!match) {
      onlyOwn.push(column.name);
      return [];
    }
    unpaired.delete(match);
    return [{ own: own.dialect.quote(column.name), other: other.dialect.quote(match.name) }];
  });
  const onlyOther = [...unpaired].map(({ name }) => name);
  const differences = [...describeExtraColumns(own, onlyOwn), ...describeExtraColumns(other, onlyOther)];
  if (differences.length > 0) {
    throw new DqError(`The two relations have different columns: ${differences.join('; ')}.`, {
      code: 'unknown_column',
      location,
      hint: 'Choose the columns with compare_columns or exclude_columns.',
    });
  }
  if (keys.length === 0)
    throw new DqError('Every column is excluded, so nothing is left to compare.', {
      code: 'invalid_argument',
      location,
    });
  return keys;
}

function describeExtraColumns({ source }: Renderer, names: readonly string[]): string[] {
  return names.length > 0 ? [`only ${source.table.label} has ${names.join(', ')}`] : [];
}

function lowerName({ name }: ResultColumn): string {
  return name.toLowerCase();
}
