/**
 * The two sides of a cross-warehouse check. It looks up the types of the compared values in each warehouse, and chooses
 * how both sides encode them as text.
 */

import type { CrossWarehouseSpec, RowSet, Source } from '../compile/index.js';
import {
  allOf,
  columnName,
  fetchSourceColumns,
  fetchTypeNames,
  typeProbeSql,
  withCondition,
} from '../compile/index.js';
import type { Runtime } from '../project/index.js';
import { DqError } from '../support/index.js';
import type { Dialect, RowSink, Rows, Warehouse } from '../warehouse/index.js';
import { describeIfPossible, WarehouseError } from '../warehouse/index.js';
import { keyNumberSql } from './buckets.js';
import { type CanonicalForm, canonicalText, formOf, rowText, type TypedValue } from './canonical-text.js';
import { chooseHash, type HashName } from './hash.js';
import { roundValue } from './rounding.js';
import { findSpecialType, toPlainValue } from './special-types.js';

/** One of the two relations. Errors from its queries name its warehouse. */
export class Side {
  readonly dialect: Dialect;
  readonly warehouse: Warehouse;

  constructor(
    readonly source: Source,
    private readonly runtime: Runtime,
  ) {
    this.warehouse = runtime.warehouse(source.table.warehouse);
    this.dialect = this.warehouse.dialect;
  }

  query(sql: string): Promise<Rows> {
    return this.withWarehouseName(this.warehouse.query(sql));
  }

  stream(sql: string, sink: RowSink): Promise<void> {
    return this.withWarehouseName(this.warehouse.stream(sql, sink));
  }

  async estimatedRows(): Promise<number | undefined> {
    return (await describeIfPossible(this.warehouse, this.source.table.relation))?.estimatedRows;
  }

  /** The keys that the warehouse enforces on the table, in lower case. */
  async enforcedKeys(): Promise<string[][]> {
    const table = await describeIfPossible(this.warehouse, this.source.table.relation);
    return table?.enforcedKeys.map((key) => key.map((name) => name.toLowerCase())) ?? [];
  }

  /** Looks up the types of columns or expressions, without reading a row. */
  async fetchTypes(expressions: readonly string[]): Promise<TypedValue[]> {
    if (expressions.length === 0) {
      await this.withWarehouseName(this.warehouse.ready());
      return [];
    }
    const { source, dialect } = this;
    const listed = await this.withWarehouseName(fetchSourceColumns(source, this.runtime));
    const names = listed.map(({ name }) => name);
    const values = expressions.map((sql) => this.inOwnCase(sql, names));
    const { columns } = await this.query(typeProbeSql(source, values));
    const kinds = values.map((_, index) => columns[index]?.kind ?? 'other');
    const types = kinds.includes('other')
      ? await fetchTypeNames(source, values, dialect, (sql) => this.query(sql))
      : [];
    return values.map((sql, index) => {
      const kind = kinds[index] ?? 'other';
      const type = kind === 'other' ? types[index] : undefined;
      const listedType = listed.find(({ name }) => name === columnName(sql, dialect))?.type;
      return { sql, kind, type, special: findSpecialType(type ?? columns[index]?.type ?? listedType, dialect) };
    });
  }

  /** Respells a column in this side's letter case. The spec gives one name for both sides, whose case may differ. */
  private inOwnCase(sql: string, names: readonly string[]): string {
    const name = columnName(sql, this.dialect);
    if (name === undefined || names.includes(name)) return sql;
    const [only, ...others] = names.filter((known) => known.toLowerCase() === name.toLowerCase());
    return only !== undefined && others.length === 0 ? this.dialect.quote(only) : sql;
  }

  private withWarehouseName<Result>(work: Promise<Result>): Promise<Result> {
    return work.catch((error: unknown) => {
      if (!(error instanceof WarehouseError)) throw error;
      const { kind, message, hint, location } = error;
      throw new WarehouseError(kind, `In ${this.source.table.warehouse}: ${message}`, { hint, location, cause: error });
    });
  }
}

/** The rows of one side that are compared, and the SQL that encodes them. */
export interface EncodedSide {
  readonly side: Side;
  readonly rows: RowSet;
  /** SQL for each compared value, before it is encoded. */
  readonly values: readonly string[];
  /** SQL for all of them as one canonical text. */
  readonly text: string;
  readonly hash: HashName;
  /** SQL for a number from the row's integer key. Both sides have it, or neither. */
  readonly keyNumber?: string;
  /** The positions of the values that are JSON. Their text has the engine's own layout until it is staged. */
  readonly jsonPositions: readonly number[];
}

/**
 * `own` is the table that the check is declared on (the child, in `relationships`), and `other` the one that it is
 * compared with. `forms` has the common type of each compared value.
 */
export interface EncodedSides {
  readonly own: EncodedSide;
  readonly other: EncodedSide;
  readonly forms: readonly CanonicalForm[];
}

/** Chooses a common form for each value. If either warehouse is unreachable, it rejects before any table is read. */
export async function encodeSides(spec: CrossWarehouseSpec, runtime: Runtime): Promise<EncodedSides> {
  const own = new Side(spec.own, runtime);
  const other = new Side(spec.other, runtime);
  const [ownTypes, otherTypes] = await Promise.all([
    own.fetchTypes(spec.values.map((value) => value.own)),
    other.fetchTypes(spec.values.map((value) => value.other)),
  ]);
  const values = spec.values.map(({ round }, index) => {
    const stored = [ownTypes[index], otherTypes[index]] as [TypedValue, TypedValue];
    const isJson = stored.some(({ special }) => special?.family === 'json');
    // Keys are looked up by the hash of their text, which for JSON differs between engines.
    const [ownPlain, otherPlain] =
      isJson && spec.kind === 'orphans'
        ? stored
        : [toPlainValue(stored[0], stored[1], own.dialect), toPlainValue(stored[1], stored[0], other.dialect)];
    const asFloat = stored.some(({ kind }) => kind === 'float');
    const ownValue = round ? roundValue(ownPlain, round, asFloat, own.dialect) : ownPlain;
    const otherValue = round ? roundValue(otherPlain, round, asFloat, other.dialect) : otherPlain;
    const form = formOf(ownValue, otherValue, own.dialect === other.dialect);
    if (form) return { own: ownValue, other: otherValue, form, isJson: isJson && spec.kind === 'counts' };
    throw new DqError(`Cannot compare ${describeValue(stored[0], own)} with ${describeValue(stored[1], other)}.`, {
      code: 'unsupported',
      hint: 'Leave the column out, or give one side a "sql:" that casts it.',
    });
  });
  const hash = chooseHash([own.dialect, other.dialect]);
  const integerKey = spec.kind === 'counts' ? await findIntegerKey(values, own, other) : [];
  const jsonPositions = values.flatMap(({ isJson }, index) => (isJson ? [index] : []));
  const encode = (side: Side, which: 'own' | 'other'): EncodedSide => {
    const { source, dialect } = side;
    const stored = values.map((value) => value[which].sql);
    const texts = values.map((value) => ({ ...value, text: canonicalText(value[which], value.form, dialect) }));
    // A key with a NULL in it is never an orphan, and never a parent.
    const rows =
      spec.kind === 'orphans'
        ? withCondition(source, allOf(stored.map((sql) => `${sql} is not null`)), dialect)
        : source;
    const keyColumns = integerKey.map((value) => value[which].sql);
    const keyNumber = keyColumns.length > 0 ? keyNumberSql(keyColumns, dialect) : undefined;
    return { side, rows, values: stored, text: rowText(texts, dialect), hash, keyNumber, jsonPositions };
  };
  return { own: encode(own, 'own'), other: encode(other, 'other'), forms: values.map(({ form }) => form) };
}

/** One compared value on each side. */
type ValuePair = Readonly<Record<'own' | 'other', TypedValue>>;

/**
 * The compared integer columns that are likely to tell rows apart: a key that either warehouse enforces, or else those
 * named like ids. A poor choice costs one more scan, and never changes a verdict.
 */
async function findIntegerKey(values: readonly ValuePair[], own: Side, other: Side): Promise<ValuePair[]> {
  const integers = values.filter((value) => value.own.kind === 'integer' && value.other.kind === 'integer');
  const nameOf = (value: ValuePair): string => columnName(value.own.sql, own.dialect)?.toLowerCase() ?? '';
  const keys = (await Promise.all([own.enforcedKeys(), other.enforcedKeys()])).flat();
  const key = keys.find((names) => names.every((name) => integers.some((value) => nameOf(value) === name)));
  return integers.filter((value) => (key ? key.includes(nameOf(value)) : /(^|_)id$/.test(nameOf(value))));
}

function describeValue({ sql, kind, type, special }: TypedValue, { source: { table }, dialect }: Side): string {
  const what = special?.type ?? type ?? (kind === 'other' ? 'a nested or special type' : kind);
  return `${table.label}.${columnName(sql, dialect) ?? sql} in ${table.warehouse} (${what})`;
}
