import { columnName } from '../compile/columns.js';
import type { CrossWarehouseSpec, RowSet, Source } from '../compile/compiled.js';
import { columnsOf } from '../compile/source.js';
import { narrowed, select, subquery } from '../compile/sql.js';
import { onlyRow } from '../plan/step.js';
import type { Runtime } from '../project/model/check.js';
import { DqError } from '../support/errors.js';
import { describeIfPossible } from '../warehouse/described.js';
import type { Dialect } from '../warehouse/dialect.js';
import type { RowSink } from '../warehouse/driver.js';
import { WarehouseError } from '../warehouse/errors.js';
import type { Rows } from '../warehouse/rows.js';
import type { Warehouse } from '../warehouse/warehouse.js';
import { canonicalText, type Form, formOf, rowText, type Typed } from './forms.js';
import { chooseHash, type HashName } from './hash.js';
import { roundValue } from './rounding.js';

/** One of the two relations. Its faults name its warehouse. */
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
    return this.named(this.warehouse.query(sql));
  }

  stream(sql: string, sink: RowSink): Promise<void> {
    return this.named(this.warehouse.stream(sql, sink));
  }

  async estimatedRows(): Promise<number | undefined> {
    return (await describeIfPossible(this.warehouse, this.source.table.relation))?.estimatedRows;
  }

  /** Asks the warehouse what these columns or expressions are, without reading a row. */
  async typesOf(written: readonly string[]): Promise<Typed[]> {
    if (written.length === 0) {
      await this.named(this.warehouse.ready());
      return [];
    }
    const names = (await this.named(columnsOf(this.source, this.runtime))).map(({ name }) => name);
    const values = written.map((sql) => this.inOwnCase(sql, names));
    const probe = select({ ...this.source, columns: values.map((sql, at) => `${sql} as dq_${at}`), limit: 0 });
    const { columns } = await this.query(probe);
    const typed = values.map((sql, at): Typed => ({ sql, kind: columns[at]?.kind ?? 'other' }));
    const { typeName } = this.dialect.canonical;
    if (!typeName || typed.every(({ kind }) => kind !== 'other')) return typed;
    const from = `(select 1 as dq_one) dq_one left join ${subquery(probe, 'dq_probe')} on true`;
    const types = onlyRow(await this.query(select({ from, columns: typed.map((_, at) => typeName(`dq_${at}`)) })));
    return typed.map((one, at) => (one.kind === 'other' ? { ...one, type: types[at] ?? undefined } : one));
  }

  /** One name has to serve on both sides, and a copy may well have it in another letter case. */
  private inOwnCase(sql: string, names: readonly string[]): string {
    const name = columnName(sql, this.dialect);
    if (name === undefined || names.includes(name)) return sql;
    const [only, ...others] = names.filter((known) => known.toLowerCase() === name.toLowerCase());
    return only !== undefined && others.length === 0 ? this.dialect.quote(only) : sql;
  }

  private named<Result>(work: Promise<Result>): Promise<Result> {
    return work.catch((error: unknown) => {
      if (!(error instanceof WarehouseError)) throw error;
      const { kind, message, hint, location } = error;
      throw new WarehouseError(kind, `In ${this.source.table.warehouse}: ${message}`, { hint, location, cause: error });
    });
  }
}

/** The rows of a side that take part, and how it writes what is compared. */
export interface Written {
  readonly side: Side;
  readonly rows: RowSet;
  /** Each compared value, as it is stored. */
  readonly values: readonly string[];
  /** All of them as one canonical text. */
  readonly text: string;
  readonly hash: HashName;
}

export interface Pair {
  readonly own: Written;
  readonly other: Written;
  readonly forms: readonly Form[];
}

/** Agrees on a form for each value. It rejects if either warehouse is out of reach, before any table is read. */
export async function pairOf(across: CrossWarehouseSpec, runtime: Runtime): Promise<Pair> {
  const [own, other] = [new Side(across.own, runtime), new Side(across.other, runtime)];
  const [ownTypes, otherTypes] = await Promise.all([
    own.typesOf(across.values.map((value) => value.own)),
    other.typesOf(across.values.map((value) => value.other)),
  ]);
  const values = across.values.map(({ round }, at) => {
    const stored = [ownTypes[at], otherTypes[at]] as [Typed, Typed];
    const asFloat = stored.some(({ kind }) => kind === 'float');
    const mine = round ? roundValue(stored[0], round, asFloat, own.dialect) : stored[0];
    const theirs = round ? roundValue(stored[1], round, asFloat, other.dialect) : stored[1];
    const form = formOf(mine, theirs, own.dialect === other.dialect);
    if (form) return { own: mine, other: theirs, form };
    throw new DqError(`Cannot compare ${described(stored[0], own)} with ${described(stored[1], other)}.`, {
      hint: 'Leave the column out, or give one side a "sql:" that casts it.',
    });
  });
  const hash = chooseHash([own.dialect, other.dialect]);
  const written = (side: Side, which: 'own' | 'other'): Written => {
    const { source, dialect } = side;
    const stored = values.map((value) => value[which].sql);
    const texts = values.map((value) => ({ ...value, text: canonicalText(value[which], value.form, dialect) }));
    const rows = across.kind === 'orphans' ? narrowed(source, `${stored[0]} is not null`, dialect) : source;
    return { side, rows, values: stored, text: rowText(texts, dialect), hash };
  };
  return { own: written(own, 'own'), other: written(other, 'other'), forms: values.map(({ form }) => form) };
}

function described({ sql, kind, type }: Typed, { source: { table }, dialect }: Side): string {
  const what = type ?? (kind === 'other' ? 'a nested or special type' : kind);
  return `${table.label}.${columnName(sql, dialect) ?? sql} in ${table.warehouse} (${what})`;
}
