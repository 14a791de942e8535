/**
 * The interface between a `DbtContext` and the built-in macros and objects, and the helpers that define a built-in
 * macro.
 */

import type { Scope } from '../jinja/index.js';
import {
  type Awaitable,
  type BoundArguments,
  bindCallArguments,
  type Call,
  callValue,
  type Dict,
  REQUIRED,
  type Signature,
  type TemplateFunction,
  Tuple,
  toText,
  type Value,
} from '../jinja/index.js';
import type { ContextOptions, DbtHost, DbtNode, Recording, RelationTarget } from './host.js';
import type { RelationObject } from './relation.js';
import type { TemplateSession } from './session.js';

/** The parts of a `DbtContext` that built-in macros and objects use. */
export interface Environment {
  readonly host: DbtHost;
  readonly node: DbtNode;
  readonly options: ContextOptions;
  readonly recording: Recording;
  readonly session: TemplateSession;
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
  /** Dispatch prefers it even to the `default__` macro of the installed package. */
  readonly replacesInstalledDefault?: boolean;
  invoke(environment: Environment, call: Call, name: string): Awaitable<Value>;
}

export type BuiltinMacros = Readonly<Record<string, BuiltinMacro>>;

/** The default of a list parameter. It is a tuple, so that one call cannot change it for the next. */
export const EMPTY_LIST = new Tuple([]);

/** One call of a built-in macro. The macro's body uses it to reach the dialect, the context and other macros. */
export class MacroCall {
  constructor(
    readonly environment: Environment,
    readonly call: Call,
  ) {}

  get dialect(): DbtHost['dialect'] {
    return this.environment.host.dialect;
  }

  /** Calls another macro through dispatch, so that a project's override of that macro applies here too. */
  async callMacro(qualifiedName: string, ...args: Value[]): Promise<Value> {
    const [packageName = '', name = ''] = qualifiedName.split('.');
    return callValue(this.environment.macro(packageName, name) ?? null, this.call, args);
  }

  /** Like `callMacro`, for a macro that returns SQL. */
  async sql(qualifiedName: string, ...args: Value[]): Promise<string> {
    return toText(await this.callMacro(qualifiedName, ...args));
  }

  /** Calls a function of the context, such as `var`. */
  async callContextFunction(name: string, ...args: Value[]): Promise<Value> {
    return callValue(this.environment.scope.lookup(name) ?? null, this.call, args);
  }
}

/** Defines a built-in macro. */
export function macro<Of extends Signature>(
  signature: Of,
  body: (args: BoundArguments<Of>, using: MacroCall) => Awaitable<Value>,
): BuiltinMacro {
  return {
    signature,
    invoke: (environment, call, name) =>
      body(bindCallArguments(`${name}()`, signature, call), new MacroCall(environment, call)),
  };
}

/** Defines a built-in macro whose arguments are all required pieces of SQL. */
export function sqlMacro<const Name extends string>(
  names: readonly Name[],
  body: (args: Record<Name, string>, using: MacroCall) => Awaitable<Value>,
): BuiltinMacro {
  return macro(Object.fromEntries(names.map((name) => [name, REQUIRED])), (args, using) => {
    const texts = Object.entries(args).map(([name, value]) => [name, toSql(value)]);
    return body(Object.fromEntries(texts), using);
  });
}

/**
 * An argument as SQL. If it ends in a `--` comment it gets a line break, so that the SQL after it is not commented out.
 */
export function toSql(value: Value): string {
  const sql = toText(value).trim();
  return sql.includes('--', sql.lastIndexOf('\n')) ? `${sql}\n` : sql;
}
