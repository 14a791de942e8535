import { type Arguments, bindArguments, callValue, REQUIRED, type Signature } from '../jinja/native.js';
import type { Scope } from '../jinja/scope.js';
import {
  type Awaitable,
  type Call,
  type Dict,
  type TemplateFunction,
  Tuple,
  toText,
  type Value,
} from '../jinja/values.js';
import type { ContextOptions, DbtHost, DbtNode, Recording, RelationTarget } from './host.js';
import type { RelationObject } from './relation.js';
import type { Session } from './session.js';

/** What built-in macros and objects know of the context that they serve. */
export interface Environment {
  readonly host: DbtHost;
  readonly node: DbtNode;
  readonly options: ContextOptions;
  readonly recording: Recording;
  readonly session: Session;
  readonly scope: Scope;
  /** What `statement` blocks have stored, by name. */
  readonly results: Map<string, Value>;
  /** The node's config, with what `config()` calls have added. */
  config(): Dict;
  /** Adds a name to the context, or replaces one. */
  define(name: string, value: Value): void;
  relation(target: RelationTarget): RelationObject;
  macro(packageName: string, name: string): TemplateFunction | undefined;
  dispatch(name: string, namespace?: string): TemplateFunction;
}

/** A macro of dbt or dbt-utils, written in TypeScript. */
export interface BuiltinMacro {
  readonly signature: Signature;
  /** Dispatch takes it even over the `default__` form of the installed package. */
  readonly replacesInstalledDefault?: boolean;
  invoke(environment: Environment, call: Call, name: string): Awaitable<Value>;
}

export type BuiltinMacros = Readonly<Record<string, BuiltinMacro>>;

/** The default of a parameter that takes a list. It is a tuple, so that no macro can change it for the next. */
export const NOTHING = new Tuple([]);

/** What a built-in macro's body works with. */
export class MacroCall {
  constructor(
    readonly environment: Environment,
    readonly call: Call,
  ) {}

  get dialect(): DbtHost['dialect'] {
    return this.environment.host.dialect;
  }

  /** Calls another macro through dispatch, so that a project's override of that one counts here too. */
  async value(qualifiedName: string, ...args: Value[]): Promise<Value> {
    const [packageName = '', name = ''] = qualifiedName.split('.');
    return callValue(this.environment.macro(packageName, name) ?? null, this.call, args);
  }

  async sql(qualifiedName: string, ...args: Value[]): Promise<string> {
    return toText(await this.value(qualifiedName, ...args));
  }

  /** Calls a function of the context, such as `var`. */
  async context(name: string, ...args: Value[]): Promise<Value> {
    return callValue(this.environment.scope.lookup(name) ?? null, this.call, args);
  }
}

export function macro<Of extends Signature>(
  signature: Of,
  body: (args: Arguments<Of>, using: MacroCall) => Awaitable<Value>,
): BuiltinMacro {
  return {
    signature,
    invoke: (environment, call, name) =>
      body(bindArguments(`${name}()`, signature, call), new MacroCall(environment, call)),
  };
}

/** A macro all of whose arguments are required pieces of SQL. */
export function sqlMacro<const Name extends string>(
  names: readonly Name[],
  body: (args: Record<Name, string>, using: MacroCall) => Awaitable<Value>,
): BuiltinMacro {
  return macro(Object.fromEntries(names.map((name) => [name, REQUIRED])), (args, using) => {
    const texts = Object.entries(args).map(([name, value]) => [name, sqlOf(value)]);
    return body(Object.fromEntries(texts), using);
  });
}

/** An argument as SQL. Text that ends in a line comment gets a line end, so that what follows it stays code. */
export function sqlOf(value: Value): string {
  const sql = toText(value).trim();
  return sql.includes('--', sql.lastIndexOf('\n')) ? `${sql}\n` : sql;
}
