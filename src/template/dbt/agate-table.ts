/**
 * Query results as macros see them. dbt uses the Python library agate for these; this is the part of its API that
 * macros use.
 */

import type { Cell, Rows, ValueKind } from '../../warehouse/index.js';
import {
  asInteger,
  boundMethod,
  distinct,
  equals,
  floatText,
  iterate,
  joinBounded,
  type Method,
  method,
  methods,
  REQUIRED,
  RecordObject,
  repr,
  TemplateObject,
  Tuple,
  templateError,
  toText,
  type Value,
} from '../jinja/index.js';
import { Decimal, Moment } from '../python/index.js';

/** agate's sequence whose items can also be read by name: a row, a column, or the columns of a table. */
class NamedSequence extends TemplateObject {
  constructor(
    readonly typeName: string,
    readonly values: readonly Value[],
    readonly keys: readonly string[] = [],
    /** The column's name, if this is a column. */
    private readonly name?: string,
  ) {
    super();
  }

  attribute(name: string): Value | undefined {
    return (name === 'name' ? this.name : undefined) ?? boundMethod(SEQUENCE_METHODS, this, name);
  }

  override item(key: Value): Value | undefined {
    if (typeof key === 'bigint') return this.values.at(Number(key));
    return typeof key === 'string' ? this.values[this.keys.indexOf(key)] : undefined;
  }

  override elements(): readonly Value[] {
    return this.values;
  }

  override toText(): string {
    return `<agate.${this.typeName}: ${repr(new Tuple(this.values))}>`;
  }

  override equals(other: Value): boolean {
    if (other instanceof NamedSequence) return equals([...this.values], [...other.values]);
    if (other instanceof Tuple) return equals([...this.values], [...other.items]);
    return Array.isArray(other) && equals([...this.values], other);
  }

  pairs(): [Value, Value][] {
    return this.keys.map((key, at) => [key, this.values[at] ?? null]);
  }
}

const SEQUENCE_METHODS = methods<NamedSequence>({
  values: method({}, (self) => new Tuple(self.values)),
  keys: method({}, (self) => new Tuple(self.keys)),
  items: method({}, (self) => new Tuple(self.pairs().map((pair) => new Tuple(pair)))),
  dict: method({}, (self) => new Map(self.pairs())),
  get: method({ key: REQUIRED, default: null }, (self, args) => {
    const found = self.item(args.key);
    return found === undefined ? args.default : found;
  }),
  values_distinct: method({}, (self) => new Tuple(distinct(iterate(self)))),
  values_without_nulls: method({}, (self) => new Tuple(iterate(self).filter((value) => value !== null))),
});

/** What `run_query` returns. */
export class AgateTable extends TemplateObject {
  readonly typeName = 'Table';
  readonly rows: readonly NamedSequence[];
  private columns?: NamedSequence;

  constructor(
    readonly names: readonly string[],
    rows: readonly (readonly Value[])[],
    readonly print?: (text: string) => void,
  ) {
    super();
    this.rows = rows.map((row) => new NamedSequence('Row', row, names));
  }

  static of({ columns, rows }: Rows, print?: AgateTable['print']): AgateTable {
    // As in dbt, a repeated name gets a number.
    const names = columns.map(({ name }, at) => {
      const earlier = columns.slice(0, at).filter((column) => column.name === name).length;
      return earlier > 0 ? `${name}_${earlier + 1}` : name;
    });
    return new AgateTable(
      names,
      rows.map((row) => row.map((cell, at) => valueOfCell(cell, columns[at]?.kind))),
      print,
    );
  }

  column(at: number): Value[] {
    return this.rows.map((row) => row.values[at] ?? null);
  }

  attribute(name: string): Value | undefined {
    if (name === 'rows') return new NamedSequence('MappedSequence', this.rows);
    if (name === 'column_names') return new Tuple(this.names);
    if (name !== 'columns') return boundMethod(TABLE_METHODS, this, name);
    this.columns ??= new NamedSequence(
      'MappedSequence',
      this.names.map((each, at) => new NamedSequence('Column', this.column(at), [], each)),
      this.names,
    );
    return this.columns;
  }

  override item(key: Value): Value | undefined {
    return typeof key === 'bigint' ? this.rows.at(Number(key)) : undefined;
  }

  override elements(): readonly Value[] {
    return this.rows;
  }

  override toText(): string {
    const lines = [this.names, ...this.rows.map((row) => row.values)];
    return joinBounded(lines, (cells) => `| ${cells.map(toText).join(' | ')} |`, '\n');
  }
}

/** Makes `select` (which keeps the given columns) or `exclude` (which drops them). */
const columnFilter = (keep: boolean): Method<AgateTable> =>
  method({ key: REQUIRED }, (self: AgateTable, { key }) => {
    const given = typeof key === 'string' ? [key] : iterate(key).map(toText);
    const unknown = given.find((name) => !self.names.includes(name));
    if (unknown !== undefined) throw templateError(`The result has no column "${unknown}".`);
    const names = keep ? given : self.names.filter((name) => !given.includes(name));
    return new AgateTable(
      names,
      self.rows.map((row) => names.map((name) => row.item(name) ?? null)),
      self.print,
    );
  });

const TABLE_METHODS = methods<AgateTable>({
  // Its arguments only shorten what agate prints.
  print_table: (self) => {
    self.print?.(self.toText());
    return null;
  },
  select: columnFilter(true),
  exclude: columnFilter(false),
  limit: method(
    { stop: REQUIRED },
    (self, { stop }) =>
      new AgateTable(
        self.names,
        self.rows.slice(0, asInteger(stop)).map((row) => row.values),
        self.print,
      ),
  ),
  rename: method({ column_names: REQUIRED }, (self, { column_names }) => {
    const names =
      column_names instanceof Map ? self.names.map((name) => column_names.get(name) ?? name) : iterate(column_names);
    return new AgateTable(
      names.map(toText),
      self.rows.map((row) => row.values),
      self.print,
    );
  }),
});

/** Converts a cell from the warehouse to the Python type that dbt would give it. */
function valueOfCell(cell: Cell, kind: ValueKind | undefined): Value {
  if (cell === null) return null;
  switch (kind) {
    case 'integer':
      return BigInt(cell);
    case 'decimal':
      return Decimal.parse(cell) ?? Number(cell);
    case 'float':
      return Decimal.parse(floatText(Number(cell))) ?? Number(cell);
    case 'boolean':
      return cell === 'true';
    case 'date':
    case 'timestamp':
    case 'timestamptz':
      return Moment.parse(cell, kind === 'date') ?? cell;
    default:
      return cell;
  }
}

/** dbt's `AdapterResponse` for a statement that succeeded. */
export function adapterResponse({ rows }: AgateTable): Value {
  return new RecordObject('AdapterResponse', { _message: 'OK', code: 'OK', rows_affected: BigInt(rows.length) });
}

/** What `load_result` returns. */
export function storedResult(response: Value, table: Value): Value {
  const stored = table instanceof AgateTable ? table : new AgateTable([], []);
  return new Map<Value, Value>([
    ['response', response],
    ['data', stored.rows.map((row) => new Tuple(row.values))],
    ['table', stored],
  ]);
}
