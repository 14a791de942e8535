/** dbt's `Column`: a column's name and type as macros see them, and the `api.Column` class that makes one. */

import type { Dialect } from '../../warehouse/index.js';
import { TYPE_SIZE } from '../../warehouse/index.js';
import {
  asText,
  boundMethod,
  byName,
  defineFunction,
  method,
  methods,
  REQUIRED,
  TemplateFunction,
  TemplateObject,
  templateError,
  toText,
  type Value,
  wrongTypeError,
} from '../jinja/index.js';

const STRING = /^((tiny|medium|long)?text|character( varying)?|(var)?char|string)$/i;
const INTEGER = /^(u?(tiny|small|medium|big|huge)?int(eger|\d+)?|(small|big)?serial[248]?)( unsigned)?$/i;
const FLOAT = /^(real|float\d*|double( precision)?)$/i;
const NUMERIC = /^((big)?numeric|decimal|number)(\(|$)/i;
/** The size that dbt assumes for text that declares none. */
const DEFAULT_STRING_SIZE = 256n;

export class ColumnObject extends TemplateObject {
  readonly typeName = 'Column';
  readonly dtype: string;
  readonly dataType: string;
  /** The numbers in the type's brackets: a length, or a precision and a scale. */
  private readonly sizes: readonly (bigint | null)[];

  /** @param type As the catalog writes it, with its size. */
  constructor(
    private readonly dialect: Dialect,
    readonly name: string,
    type: string,
  ) {
    super();
    const { dtype, dataType } = dialect.functions.columnType(type);
    this.dtype = dtype;
    this.dataType = dataType;
    this.sizes = (TYPE_SIZE.exec(type) ?? []).slice(1).map((size) => (size ? BigInt(size) : null));
  }

  get isString(): boolean {
    return STRING.test(this.dtype);
  }

  get isFractional(): boolean {
    return FLOAT.test(this.dtype) || NUMERIC.test(this.dtype);
  }

  stringSize(): bigint {
    if (!this.isString) throw templateError(`The column "${this.name}" is not text, so it has no string_size().`);
    return this.sizes[0] ?? DEFAULT_STRING_SIZE;
  }

  attribute(name: string): Value | undefined {
    switch (name) {
      case 'name':
      case 'column':
        return this.name;
      case 'quoted':
        return this.dialect.quote(this.name);
      case 'dtype':
        return this.dtype;
      case 'data_type':
      case 'expanded_data_type':
        return this.dataType;
      case 'char_size':
        return this.isString ? (this.sizes[0] ?? null) : null;
      case 'numeric_precision':
      case 'numeric_scale':
        return NUMERIC.test(this.dtype) ? (this.sizes[name === 'numeric_scale' ? 1 : 0] ?? null) : null;
      default:
        return boundMethod(METHODS, this, name) ?? columnClass(this.dialect).attributes?.get(name);
    }
  }

  override toText(): string {
    return `<Column ${this.name} (${this.dataType})>`;
  }

  override equals(other: Value): boolean {
    return other instanceof ColumnObject && other.toText() === this.toText();
  }
}

export function asColumn(value: Value): ColumnObject {
  if (!(value instanceof ColumnObject)) throw wrongTypeError(value, 'a column');
  return value;
}

const METHODS = methods<ColumnObject>({
  is_string: method({}, (self) => self.isString),
  is_integer: method({}, (self) => INTEGER.test(self.dtype)),
  is_float: method({}, (self) => FLOAT.test(self.dtype)),
  is_numeric: method({}, (self) => NUMERIC.test(self.dtype)),
  is_number: method({}, (self) => [INTEGER, FLOAT, NUMERIC].some((kind) => kind.test(self.dtype))),
  string_size: method({}, (self) => self.stringSize()),
  literal: method({ value: REQUIRED }, (self, { value }) => `cast(${toText(value)} as ${self.dataType})`),
  can_expand_to: method({ other_column: REQUIRED }, (self, { other_column }) => {
    const other = asColumn(other_column);
    return self.isString && other.isString && other.stringSize() > self.stringSize();
  }),
});

/** A type with its sizes, such as `numeric(10,2)`. If any size is None, the bare type. */
function typeWithSizes(dtype: Value, ...sizes: Value[]): string {
  return toText(dtype) + (sizes.includes(null) ? '' : `(${sizes.map(toText).join(',')})`);
}

/** `api.Column`. */
export function columnClass(dialect: Dialect): TemplateFunction {
  const translate = (type: Value): string =>
    /^string$/i.test(asText(type)) ? dialect.functions.types.string : asText(type);
  const column = (name: Value, type: string): ColumnObject => new ColumnObject(dialect, toText(name), type);
  const construct = defineFunction(
    'Column',
    { column: REQUIRED, dtype: REQUIRED, char_size: null, numeric_precision: null, numeric_scale: null },
    (args) => {
      const sizes = NUMERIC.test(toText(args.dtype)) ? [args.numeric_precision, args.numeric_scale] : [args.char_size];
      return column(args.column, typeWithSizes(args.dtype, ...sizes));
    },
  );
  const statics = byName(
    defineFunction('translate_type', { dtype: REQUIRED }, ({ dtype }) => translate(dtype)),
    defineFunction('string_type', { size: REQUIRED }, ({ size }) => typeWithSizes('character varying', size)),
    defineFunction('numeric_type', { dtype: REQUIRED, precision: REQUIRED, scale: REQUIRED }, (args) =>
      typeWithSizes(args.dtype, args.precision, args.scale),
    ),
    defineFunction('create', { name: REQUIRED, label_or_dtype: REQUIRED }, (args) =>
      column(args.name, translate(args.label_or_dtype)),
    ),
    defineFunction('from_description', { name: REQUIRED, raw_data_type: REQUIRED }, (args) =>
      column(args.name, asText(args.raw_data_type)),
    ),
  );
  return new TemplateFunction('Column', construct.invoke, new Map(Object.entries(statics)));
}
