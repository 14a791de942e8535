import { DqError } from '../../support/errors.js';
import { suggestOrList } from '../../support/suggest.js';
import { plural } from '../../support/wording.js';
import { numberOf } from './compare.js';
import {
  type Awaitable,
  type Call,
  type Dict,
  TemplateFunction,
  TemplateObject,
  type Value,
  wrongType,
} from './values.js';

export const REQUIRED = Symbol('required');

/** Parameters in order, each with its default or `REQUIRED`. */
export type Signature = Readonly<Record<string, Value | typeof REQUIRED>>;
export type Arguments<Of extends Signature> = Record<keyof Of, Value>;
export type Method<Self> = (self: Self, call: Call) => Awaitable<Value>;
export type Methods<Self> = ReadonlyMap<string, Method<Self>>;

export const NO_KWARGS: ReadonlyMap<string, Value> = new Map();

/** `defineFunction('pad', { text: REQUIRED, width: 8n }, ({ text, width }) => …)` */
export function defineFunction<Of extends Signature>(
  name: string,
  signature: Of,
  body: (args: Arguments<Of>, call: Call) => Awaitable<Value>,
): TemplateFunction {
  return new TemplateFunction(name, (call) => body(bindArguments(`${name}()`, signature, call), call));
}

export function method<Self, Of extends Signature>(
  signature: Of,
  body: (self: Self, args: Arguments<Of>, call: Call) => Awaitable<Value>,
): Method<Self> {
  return (self, call) => body(self, bindArguments('This call', signature, call), call);
}

/** A table that holds these names and no inherited one. */
export function methods<Self>(entries: Record<string, Method<Self>>): Methods<Self> {
  return new Map(Object.entries(entries));
}

export function boundMethod<Self>(table: Methods<Self>, self: Self, name: string): TemplateFunction | undefined {
  const found = table.get(name);
  return found && new TemplateFunction(name, (call) => found(self, call));
}

export function bindArguments<Of extends Signature>(callee: string, signature: Of, call: Call): Arguments<Of> {
  const names = Object.keys(signature);
  checkArguments(callee, names, call);
  const bound: Record<string, Value> = {};
  names.forEach((name, at) => {
    const given = at < call.args.length ? call.args[at] : call.kwargs.get(name);
    const value = given === undefined ? signature[name] : given;
    if (value === REQUIRED || value === undefined) throw new DqError(`${callee} needs the argument "${name}".`);
    bound[name] = value;
  });
  return bound as Arguments<Of>;
}

export function checkArguments(
  callee: string,
  names: readonly string[],
  call: Call,
  extra: { readonly varargs?: boolean; readonly kwargs?: boolean } = {},
): void {
  if (call.args.length > names.length && !extra.varargs) {
    throw new DqError(`${callee} takes at most ${plural(names.length, 'argument')}, but got ${call.args.length}.`);
  }
  for (const name of call.kwargs.keys()) {
    const at = names.indexOf(name);
    if (at < 0 && !extra.kwargs) {
      throw new DqError(`${callee} has no argument "${name}".`, { hint: suggestOrList(name, names) });
    }
    if (at >= 0 && at < call.args.length) throw new DqError(`${callee} got the argument "${name}" twice.`);
  }
}

/** Calls a template's value from native code, as part of the call `from`. */
export function callValue(
  callee: Value,
  from: Call,
  args: readonly Value[],
  kwargs: ReadonlyMap<string, Value> = NO_KWARGS,
): Awaitable<Value> {
  if (!(callee instanceof TemplateFunction)) throw wrongType(callee, 'a macro or a function');
  return callee.invoke({ ...from, args, kwargs });
}

/** An object with a fixed set of attributes, such as a module. */
export class RecordObject extends TemplateObject {
  readonly fields: Map<string, Value>;

  constructor(
    readonly typeName: string,
    fields: Record<string, Value>,
  ) {
    super();
    this.fields = new Map(Object.entries(fields));
  }

  attribute(name: string): Value | undefined {
    return this.fields.get(name);
  }
}

/** Functions under their own names, to spread into a scope or a `RecordObject`. */
export function byName(...functions: TemplateFunction[]): Record<string, TemplateFunction> {
  return Object.fromEntries(functions.map((each) => [each.name, each]));
}

export function asText(value: Value): string {
  if (typeof value !== 'string') throw wrongType(value, 'text');
  return value;
}

export function asInteger(value: Value): number {
  const number = numberOf(value);
  if (typeof number !== 'bigint') throw wrongType(value, 'a whole number');
  return Number(number);
}

export function asFloat(value: Value): number {
  const number = numberOf(value);
  if (number === undefined) throw wrongType(value, 'a number');
  return Number(number);
}

export function asDict(value: Value): Dict {
  if (!(value instanceof Map)) throw wrongType(value, 'a dict');
  return value;
}
