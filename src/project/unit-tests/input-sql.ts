/** Writes the rows of a unit test's input as a query with the columns and types of the table that it replaces. */
import { DqError } from '../../support/index.js';
import type { Dialect } from '../../warehouse/index.js';
import { isNumeric, type ResultColumn } from '../../warehouse/index.js';
import { fromJson, isNumberText, type YamlNode } from '../../yaml/index.js';
import type { RowsFixture } from '../model/index.js';
import { findFixtureColumn, fixtureJson, fixtureText, typedFixtureValue } from '../specs/index.js';

/** `type` is the engine's own name. On most engines, describing a query gives just the kind. */
export type InputColumn = ResultColumn & { readonly type?: string };

const MAX_INT = 2 ** 31 - 1;

/** A `union all` of one select for each row, with each value cast to its column's type. An omitted value is NULL. */
export function buildInputSql(
  fixture: RowsFixture,
  columns: readonly InputColumn[],
  label: string,
  dialect: Dialect,
): string {
  const rows = fixture.rows.map(
    (row) => new Map([...row].map(([name, value]) => [findFixtureColumn(name, columns, label, value.location), value])),
  );
  const valueWriters = columns.map((column) => {
    const values = rows.flatMap((row) => row.get(column) ?? []);
    const type = castTypeOf(column, values, dialect);
    return (value: YamlNode | undefined): string => {
      const typed = typedFixtureValue(value ?? fromJson(null, fixture.location), column, dialect);
      if (typed) return typed;
      const literal = value ? literalOf(value, column, fixture, dialect) : 'null';
      const omitted = literal === 'null' && column.type ? dialect.functions.omittedValue?.(column.type) : undefined;
      if (omitted) return omitted;
      if (type !== undefined) return dialect.functions.cast(literal, type);
      if (column.kind === 'timestamptz') return dialect.functions.instantOfText(literal);
      if (literal === 'null') return literal;
      throw new DqError(`The type of ${label}.${column.name} is not known, since ${label} is not in the warehouse.`, {
        code: 'cannot_judge',
        location: value?.location,
        hint: 'Build it first, or give its rows with "format: sql".',
      });
    };
  });
  const select = (row?: ReadonlyMap<InputColumn, YamlNode>): string =>
    `select ${columns.map((column, at) => `${valueWriters[at]?.(row?.get(column))} as ${dialect.quote(column.name)}`).join(', ')}`;
  // No rows are selected with `where 1 = 0`, since MariaDB may drop a `limit 0` when it merges one query into another.
  return rows.length > 0 ? rows.map(select).join('\nunion all\n') : `select * from (${select()}) dq_empty where 1 = 0`;
}

/** Columns made up from the rows alone, to show a test's SQL when the warehouse cannot be asked. */
export function guessInputColumns({ rows }: RowsFixture): InputColumn[] {
  const names = new Set(rows.flatMap((row) => [...row.keys()]));
  return [...(names.size > 0 ? names : ['dq_unknown'])].map((name) => ({ name, kind: 'text' }));
}

function literalOf(value: YamlNode, column: InputColumn, { isSeed }: RowsFixture, dialect: Dialect): string {
  // A `bit` arrives as bytes, and is written as a number.
  const kind = column.kind === 'binary' && /^bit\b/.test(column.type ?? '') ? 'integer' : column.kind;
  if (value.kind !== 'scalar' && kind === 'other' && dialect.hasCollectionLiterals)
    return fixtureJson(value, dialect.text);
  const text = fixtureText(value, kind);
  if (text === null || (isSeed && text === '' && kind !== 'text')) return 'null';
  const needsNoQuotes = isNumeric(kind)
    ? /^-?\d+(\.\d+)?$/.test(text)
    : kind === 'boolean' && /^(true|false)$/.test(text);
  return needsNoQuotes ? text : dialect.text(text);
}

/** The type to cast a column's values to. If only its kind is known, a type of that kind that fits `values`. */
function castTypeOf({ kind, type }: InputColumn, values: readonly YamlNode[], dialect: Dialect): string | undefined {
  const { types, fixtureTextType = types.string } = dialect.functions;
  // A cast to `varchar(3)` would cut a longer value short in silence.
  if (type !== undefined) return kind === 'text' && /\(\d+\)$/.test(type) ? fixtureTextType : type;
  const numbers = values.map((value) => fixtureText(value, kind) ?? '').filter(isNumberText);
  switch (kind) {
    case 'integer':
      return numbers.some((text) => Math.abs(Number(text)) > MAX_INT) ? types.bigint : types.int;
    case 'decimal':
      // The scale is that of the value with the most decimal places, or 2 if none has any.
      return `decimal(28,${Math.max(0, ...numbers.map((text) => /\.(\d*)/.exec(text)?.[1]?.length ?? 0)) || 2})`;
    case 'text':
      return fixtureTextType;
    case 'float':
    case 'boolean':
    case 'timestamp':
      return types[kind];
    case 'date':
    case 'time':
      return kind;
    default:
      return undefined;
  }
}
