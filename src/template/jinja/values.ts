import { DqError, type Location } from '../../support/errors.js';
import { type Budget, checkTextLength, touch } from './limits.js';

/** Python's values: `bigint` is int, `number` is float, an array is a list and a `Map` is a dict. */
export type Value =
  null | boolean | bigint | number | string | Value[] | Dict | Tuple | Undefined | TemplateFunction | TemplateObject;

export type Dict = Map<Value, Value>;
export type Awaitable<Result> = Result | Promise<Result>;

export class Tuple {
  constructor(readonly items: readonly Value[]) {}
}

export class Undefined {
  /** @param reason What was missing. An `if` without `else` gives none, and is never an error to print. */
  constructor(
    readonly reason?: string,
    readonly hint?: string,
  ) {}

  error(): DqError {
    return new DqError(this.reason ?? 'An "if" without "else" gave no value here.', { hint: this.hint });
  }
}

export interface RenderOptions {
  /** Printing an undefined name is an error, rather than nothing. */
  readonly strictUndefined?: boolean;
  /** An attribute or a call of something undefined is undefined too, as while dbt parses. */
  readonly lenientUndefined?: boolean;
}

/** The state of one render, which goes along into every call. */
export interface Run extends RenderOptions {
  readonly budget: Budget;
  readonly depth: number;
}

export interface Call {
  readonly args: readonly Value[];
  readonly kwargs: ReadonlyMap<string, Value>;
  readonly location: Location;
  readonly run: Run;
}

export class TemplateFunction {
  constructor(
    readonly name: string,
    readonly invoke: (call: Call) => Awaitable<Value>,
    readonly attributes?: ReadonlyMap<string, Value>,
  ) {}
}

/** The base of native objects. A template sees only what these methods hand out, never a JavaScript property. */
export abstract class TemplateObject {
  abstract readonly typeName: string;
  /** Whether `is mapping` holds. */
  readonly isMapping: boolean = false;

  abstract attribute(name: string): Value | undefined;

  /** `object[key]`. */
  item(_key: Value): Value | undefined {
    return undefined;
  }

  /** What a loop over it yields, if it can be looped over. */
  elements(): readonly Value[] | undefined {
    return undefined;
  }

  toText(): string {
    return `<${this.typeName}>`;
  }

  repr(): string {
    return this.toText();
  }

  /** The number that it stands for, if it is a kind of number. */
  toNumber(): bigint | number | undefined {
    return undefined;
  }

  isTruthy(): boolean {
    return this.elements()?.length !== 0;
  }

  equals(other: Value): boolean {
    return this === other || this.compare(other) === 0;
  }

  /** Negative, zero or positive; undefined when the two have no order. */
  compare(_other: Value): number | undefined {
    return undefined;
  }

  /** `this <operator> other`, or `other <operator> this` when `reversed`. */
  operate(_operator: string, _other: Value, _reversed: boolean): Value | undefined {
    return undefined;
  }
}

/** Stands in a scope for a value that is costly to make. It is made when a template first uses the name. */
export class Deferred extends TemplateObject {
  readonly typeName = 'deferred';
  private made?: Promise<Value>;

  constructor(private readonly make: () => Awaitable<Value>) {
    super();
  }

  attribute(): undefined {
    return undefined;
  }

  resolve(): Promise<Value> {
    this.made ??= Promise.resolve().then(this.make);
    return this.made;
  }
}

export function isTruthy(value: Value): boolean {
  if (typeof value === 'number') return value !== 0;
  if (value === null || typeof value !== 'object') return Boolean(value);
  if (Array.isArray(value)) return value.length > 0;
  if (value instanceof Map) return value.size > 0;
  if (value instanceof Tuple) return value.items.length > 0;
  if (value instanceof TemplateObject) return value.isTruthy();
  return !(value instanceof Undefined);
}

export function isNone(value: Value | undefined): value is null | undefined | Undefined {
  return value === null || value === undefined || value instanceof Undefined;
}

export function typeName(value: Value): string {
  if (value === null) return 'None';
  if (typeof value === 'string') return 'str';
  if (typeof value === 'boolean') return 'bool';
  if (typeof value === 'bigint') return 'int';
  if (typeof value === 'number') return 'float';
  if (Array.isArray(value)) return 'list';
  if (value instanceof Map) return 'dict';
  if (value instanceof Tuple) return 'tuple';
  if (value instanceof TemplateObject) return value.typeName;
  return value instanceof Undefined ? 'undefined' : 'function';
}

/** The error for a value of the wrong type. For an undefined one, it tells what was missing instead. */
export function wrongType(value: Value, wanted: string): DqError {
  return value instanceof Undefined ? value.error() : new DqError(`Expected ${wanted}, but got ${typeName(value)}.`);
}

/** Python's `str`. */
export function toText(value: Value): string {
  if (typeof value === 'string') return value;
  if (value instanceof Undefined) return '';
  return value instanceof TemplateObject ? value.toText() : repr(value);
}

/** Python's `repr`. */
export function repr(value: Value): string {
  if (value === null) return 'None';
  if (typeof value === 'string') return quoteText(value);
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return floatText(value);
  if (Array.isArray(value)) return `[${joinBounded(value, repr, ', ')}]`;
  if (value instanceof Map) return `{${joinBounded(value, ([key, item]) => `${repr(key)}: ${repr(item)}`, ', ')}}`;
  if (value instanceof Tuple) return `(${joinBounded(value.items, repr, ', ')}${value.items.length === 1 ? ',' : ''})`;
  if (value instanceof TemplateObject) return value.repr();
  return value instanceof Undefined ? 'Undefined' : `<function ${value.name}>`;
}

export function joinBounded<Item>(items: Iterable<Item>, textOf: (item: Item) => string, separator: string): string {
  let joined: string | undefined;
  for (const item of items) {
    touch(4);
    joined = joined === undefined ? textOf(item) : joined + separator + textOf(item);
    checkTextLength(joined.length);
  }
  return joined ?? '';
}

export function floatText(value: number): string {
  if (Number.isNaN(value)) return 'nan';
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const size = Math.abs(value);
  if (size >= 1e16 || size < 1e-4) return value.toExponential().replace(/e([-+])(\d)$/, 'e$10$2');
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\\': '\\\\', ' ': ' ' };

function quoteText(text: string): string {
  touch(text.length / 4);
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'";
  if (/^[ -&(-[\]-~]*$/.test(text)) return `'${text}'`;
  const escaped = text.replace(/[\\\p{C}\p{Z}]/gu, (char) => {
    const code = char.codePointAt(0) ?? 0;
    const [letter, width] = code < 0x100 ? ['x', 2] : code < 0x10000 ? ['u', 4] : ['U', 8];
    return ESCAPES[char] ?? `\\${letter}${code.toString(16).padStart(width, '0')}`;
  });
  return quote + escaped.replaceAll(quote, `\\${quote}`) + quote;
}
