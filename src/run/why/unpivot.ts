/**
 * Turns many columns into one: each row is repeated once for each of them, with its number and its value as text. One
 * `group by` then counts the values of every column in a single scan, in SQL that all engines have.
 */
import { select, subquery } from '../../compile/index.js';
import type { Cell, Dialect, Rows } from '../../warehouse/index.js';
import { isEquatable, isTime, MAX_VALUE_LENGTH, type TermColumn } from './terms.js';

/** The number of the copy of a row, from 0. */
export const COPY = 'dq_copies.dq_copy';

/** `from`, with each row `count` times. */
export function withCopies(from: string, count: number): string {
  // Two short lists are multiplied, since engines limit how many queries a union may have.
  const base = Math.ceil(Math.sqrt(count));
  const digits = Array.from({ length: base }, (_, digit) => `select ${digit} as dq_digit`).join(' union all ');
  const number = `dq_high.dq_digit * ${base} + dq_low.dq_digit`;
  const numbers = select({
    columns: [`${number} as dq_copy`],
    from: `(${digits}) dq_high cross join (${digits}) dq_low`,
    where: `${number} < ${count}`,
  });
  return `${from}\ncross join ${subquery(numbers, 'dq_copies')}`;
}

/** In each copy of a row, the expression with that copy's number. */
export function pickByCopy(expressions: readonly string[]): string {
  return `case ${expressions.map((sql, copy) => `when ${COPY} = ${copy} then ${sql}`).join('\n    ')} end`;
}

/** A column's value as text of one collation. It is empty for a value that no term can name. */
export function valueKeySql(column: TermColumn, dialect: Dialect): string {
  return dialect.functions.exactKey(valueTextSql(column, dialect));
}

function valueTextSql(column: TermColumn, dialect: Dialect): string {
  const name = dialect.quote(column.name);
  if (!isEquatable(column)) return `case when ${name} is not null then '' end`;
  if (column.kind === 'boolean') return `case when ${name} then 'true' when not ${name} then 'false' end`;
  return `substr(${dialect.toText(name)}, 1, ${MAX_VALUE_LENGTH})`;
}

/** The hour of a time, as `2025-02-20 09`, or the day that a text starts with, in the form of `valueKeySql`. */
export function timeKeySql(column: TermColumn, dialect: Dialect): string {
  const name = dialect.quote(column.name);
  const time = isTime(column)
    ? `substr(${dialect.toText(dialect.toTimestamp(name))}, 1, 13)`
    : `case when ${startsWithDaySql(column, dialect)} then substr(${dialect.toText(name)}, 1, 10) end`;
  return dialect.functions.exactKey(time);
}

/** Whether a text starts as `2025-02-20` does, and so sorts by time. */
export function startsWithDaySql({ name }: TermColumn, dialect: Dialect): string {
  const text = dialect.toText(dialect.quote(name));
  return [5, 8].map((position) => `substr(${text}, ${position}, 1) = '-'`).join(' and ');
}

/** The first columns of a query that `readKeys` reads. The key of the empty text shows what the engine adds to a key. */
export function keyColumns(dialect: Dialect): string[] {
  return ['dq_copy', 'dq_value', `${dialect.functions.exactKey("''")} as dq_suffix`];
}

export interface KeyRow {
  readonly copy: number;
  readonly value: Cell;
  /** The columns after `keyColumns`. */
  readonly numbers: readonly number[];
}

export function readKeys({ columns, rows }: Rows): KeyRow[] {
  const textOf = (cell: string, at: number): string =>
    columns[at]?.kind === 'binary' ? Buffer.from(cell.slice('\\x'.length), 'hex').toString() : cell;
  return rows.map(([copy, key = null, suffix, ...numbers]) => {
    const text = key === null ? null : textOf(key, 1);
    const value = text === null ? null : text.slice(0, text.length - textOf(suffix ?? '', 2).length);
    return { copy: Number(copy), value, numbers: numbers.map(Number) };
  });
}
