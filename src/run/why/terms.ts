/** Writes the terms of a condition, such as `platform = 'android'`, as SQL that a user can read and paste. */
import type { KnownColumn } from '../../compile/index.js';
import { redact } from '../../support/index.js';
import type { Cell, ColumnInfo, Dialect, ValueKind } from '../../warehouse/index.js';
import { RESERVED_WORDS } from './reserved-words.js';

export const MAX_VALUE_LENGTH = 200;

const EQUATABLE_KINDS: readonly ValueKind[] = ['text', 'integer', 'decimal', 'boolean', 'date'];
const TIME_KINDS: readonly ValueKind[] = ['date', 'timestamp', 'timestamptz'];
/** A value that was not valid text, or that would end the raw block of `joinTerms`. */
const UNWRITABLE = /[\0\ufffd]|endraw/;

export type Column = KnownColumn & Pick<ColumnInfo, 'isEnum'>;

export interface Term {
  readonly sql: string;
  /** The name of its column. */
  readonly column: string;
  /** `value` is an equality or `is null`. `start` and `end` bound a time, and an `hour` is one within a day. */
  readonly kind: 'value' | 'start' | 'end';
  readonly isHour?: boolean;
}

/** Whether the column's values are compared. Of any other column, only NULL counts. */
export function isEquatable({ kind, type = '', isEnum }: Column): boolean {
  return EQUATABLE_KINDS.includes(kind) || isEnum === true || /^(\w+\()*uuid\)*$/i.test(type);
}

export function isTime({ kind }: Column): boolean {
  return TIME_KINDS.includes(kind);
}

/** A column's name, without quotes where every engine would read it so. */
export function readableName(name: string, dialect: Dialect): string {
  const lower = name.toLowerCase();
  const bare = dialect.fold(lower) === name ? lower : name;
  const isPlain = /^[a-z]\w*$/i.test(bare) && dialect.fold(bare) === name && !RESERVED_WORDS.has(lower);
  return isPlain ? bare : dialect.quote(name);
}

/** A condition: `sql` has one of these values. Undefined if one of them cannot be written, or holds a secret. */
export function hasValueSql(
  sql: string,
  kind: ValueKind,
  values: readonly Cell[],
  dialect: Dialect,
): string | undefined {
  if (values.length === 1 && values[0] === null) return `${sql} is null`;
  const literals = values.map((value) => (value === null ? undefined : literalOf(value, kind, dialect)));
  if (literals.includes(undefined)) return undefined;
  return literals.length === 1 ? `${sql} = ${literals[0]}` : `${sql} in (${literals.join(', ')})`;
}

function literalOf(value: string, kind: ValueKind, dialect: Dialect): string | undefined {
  if (Buffer.byteLength(value) >= MAX_VALUE_LENGTH || UNWRITABLE.test(value) || redact(value) !== value)
    return undefined;
  if (kind === 'boolean') return value === 'true' ? 'true' : 'false';
  if (kind === 'date' && !isDay(value)) return undefined;
  if (kind !== 'integer' && kind !== 'decimal') return dialect.text(value);
  if (!/^-?\d*\.?\d+$/.test(value)) return undefined;
  return (
    (value.includes('.') ? dialect.decimalLiteral?.(value) : undefined) ?? dialect.typedLiteral?.(value, kind) ?? value
  );
}

/** False for an infinite date, and for one with a zero in place of its month or day. */
function isDay(text: string): boolean {
  return /^\d{4}-\d\d-\d\d$/.test(text) && !text.includes('-00');
}

export function valueTerms(column: Column, values: readonly Cell[], dialect: Dialect): Term[] {
  if (!isEquatable(column) && values.some((value) => value !== null)) return [];
  const sql = hasValueSql(readableName(column.name, dialect), column.kind, values, dialect);
  return sql === undefined ? [] : [{ sql, column: column.name, kind: 'value' }];
}

/** The terms that start or end with an hour, written as `2025-02-20 09`, and with the day of that hour. */
export function timeTerms(column: Column, kind: 'start' | 'end', hour: string, dialect: Dialect): Term[] {
  const day = hour.slice(0, 10);
  if (!isDay(day)) return [];
  const after = (time: string, hours: number): string =>
    new Date(Date.parse(`${time}:00Z`) + (kind === 'end' ? hours * 3_600_000 : 0)).toISOString();
  const termAt = (isoTime: string): Term[] => {
    const isHour = isoTime.slice(11, 13) !== '00';
    const time = isHour ? isoTime.slice(0, 19).replace('T', ' ') : isoTime.slice(0, 10);
    const sql = `${readableName(column.name, dialect)} ${kind === 'start' ? '>=' : '<'} ${dialect.text(time)}`;
    // The end of the year 9999 is in no engine's range.
    return isDay(time.slice(0, 10)) ? [{ sql, column: column.name, kind, isHour }] : [];
  };
  const hasHours = column.kind !== 'date' && /^\d\d$/.test(hour.slice(11));
  return [...termAt(after(`${day}T00`, 24)), ...(hasHours ? termAt(after(`${day}T${hour.slice(11)}`, 1)) : [])];
}

/** A spec's `where` is a template, so a condition with Jinja's braces gets a raw block, in SQL comments. */
export function joinTerms(terms: readonly string[]): string {
  const condition = terms.join(' and ');
  return /\{[{%#]/.test(condition) ? `/*{% raw %}*/ ${condition} /*{% endraw %}*/` : condition;
}
