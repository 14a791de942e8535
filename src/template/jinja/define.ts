/**
 * Helpers for writing template functions, methods and objects in TypeScript: Python-style argument binding, and checks
 * of argument types.
 */

import { plural, suggestOrList } from '../../support/index.js';
import { numberOf } from './compare.js';
import { templateError } from './errors.js';
import {
  type Awaitable,
  type Call,
  type Dict,
  TemplateFunction,
  TemplateObject,
  type Value,
  wrongTypeError,
} from './values.js';

/** Marks a parameter that has no default. */
export const REQUIRED = Symbol('required');

/** Parameters in order, each with its default or `REQUIRED`. */
export type Signature = Readonly<Record<string, Value | typeof REQUIRED>>;
export type BoundArguments<Of extends Signature> = Record<keyof Of, Value>;
export type Method<Self> = (self: Self, call: Call) => Awaitable<Value>;
export type Methods<Self> = ReadonlyMap<string, Method<Self>>;

export const NO_KWARGS: ReadonlyMap<string, Value> = new Map();

/** Defines a function: `defineFunction('pad', { text: REQUIRED, width: 8n }, ({ text, width }) => …)`. */
export function defineFunction<Of extends Signature>(
  name: string,
  signature: Of,
  body: (args: BoundArguments<Of>, call: Call) => Awaitable<Value>,
): TemplateFunction {
  return new TemplateFunction(name, (call) => body(bindCallArguments(`${name}()`, signature, call), call));
}

/** Defines a method, a filter or a test. `self` is the value that it is applied to. */
export function method<Self, Of extends Signature>(
  signature: Of,
  body: (self: Self, args: BoundArguments<Of>, call: Call) => Awaitable<Value>,
): Method<Self> {
  return (self, call) => body(self, bindCallArguments('This call', signature, call), call);
}

/** A table of methods by name. It is a `Map`, so that templates cannot reach inherited names such as `constructor`. */
export function methods<Self>(entries: Record<string, Method<Self>>): Methods<Self> {
  return new Map(Object.entries(entries));
}

export function boundMethod<Self>(table: Methods<Self>, self: Self, name: string): TemplateFunction | undefined {
  const found = table.get(name);
  return found && new TemplateFunction(name, (call) => found(self, call));
}

/** Matches a call's arguments to the signature, and fills in defaults. `callee` names the function in errors. */
export function bindCallArguments<Of extends Signature>(callee: string, signature: Of, call: Call): BoundArguments<Of> {
  const names = Object.keys(signature);
  checkArguments(callee, names, call);
  const bound: Record<string, Value> = {};
  names.forEach((name, at) => {
    const given = at < call.args.length ? call.args[at] : call.kwargs.get(name);
    const value = given === undefined ? signature[name] : given;
    if (value === REQUIRED || value === undefined) throw templateError(`${callee} needs the argument "${name}".`);
    bound[name] = value;
  });
  return bound as BoundArguments<Of>;
}

/** Throws if the call has too many arguments, an unknown one, or one given twice. */
export function checkArguments(
  callee: string,
  names: readonly string[],
  call: Call,
  extra: { readonly varargs?: boolean; readonly kwargs?: boolean } = {},
): void {
  if (call.args.length > names.length && !extra.varargs) {
    throw templateError(`${callee} takes at most ${plural(names.length, 'argument')}, but got ${call.args.length}.`);
  }
  for (const name of call.kwargs.keys()) {
    const at = names.indexOf(name);
    if (at < 0 && !extra.kwargs) {
      throw templateError(`${callee} has no argument "${name}".`, { hint: suggestOrList(name, names) });
    }
    if (at >= 0 && at < call.args.length) throw templateError(`${callee} got the argument "${name}" twice.`);
  }
}

/** Calls a macro or a function from TypeScript. It runs at the location, and within the limits, of the call `from`. */
export function callValue(
  callee: Value,
  from: Call,
  args: readonly Value[],
  kwargs: ReadonlyMap<string, Value> = NO_KWARGS,
): Awaitable<Value> {
  if (!(callee instanceof TemplateFunction)) throw wrongTypeError(callee, 'a macro or a function');
  return callee.invoke({ ...from, args, kwargs });
}

/** An object with a fixed set of attributes, such as a module. */
export class RecordObject extends TemplateObject {
  readonly fields: Map<string, Value>;

  constructor(
    readonly typeName: string,
    fields: Record<string, Value> | Map<string, Value>,
  ) {
    super();
    this.fields = fields instanceof Map ? fields : new Map(Object.entries(fields));
  }

  attribute(name: string): Value | undefined {
    return this.fields.get(name);
  }
}

/** Indexes functions by name, to spread into a scope or a `RecordObject`. */
export function byName(...functions: TemplateFunction[]): Record<string, TemplateFunction> {
  return Object.fromEntries(functions.map((each) => [each.name, each]));
}

export function asText(value: Value): string {
  if (typeof value !== 'string') throw wrongTypeError(value, 'text');
  return value;
}

export function asInteger(value: Value): number {
  const number = numberOf(value);
  if (typeof number !== 'bigint') throw wrongTypeError(value, 'a whole number');
  return Number(number);
}

export function asFloat(value: Value): number {
  const number = numberOf(value);
  if (number === undefined) throw wrongTypeError(value, 'a number');
  return Number(number);
}

export function asDict(value: Value): Dict {
  if (!(value instanceof Map)) throw wrongTypeError(value, 'a dict');
  return value;
}
